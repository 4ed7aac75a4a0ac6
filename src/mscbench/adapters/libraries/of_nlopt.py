"""NLopt's algorithms without derivatives."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any

import nlopt

from mscbench.adapters.libraries.attempt import GRADIENTS, Attempt
from mscbench.objective import Floats

TOLERANCES = ("xtol_rel", "xtol_abs", "ftol_rel", "ftol_abs")
WITH_CONSTRAINTS = "COBYLA|ISRES|ORIG_DIRECT|AUGLAG$|AGS"
STEPPING_OUT = ("NEWUOA", "PRAXIS", "COBYLA", "AUGLAG")
# Without any, a local search would never stop, and so never be restarted.
LOCAL_TOLERANCE = 1e-12


def optimisers() -> dict[str, str]:
    names = (name for name in dir(nlopt) if re.match("[GL][ND]_", name))
    return {name: GRADIENTS * (name[1] == "D") for name in names}


def option_names(name: str) -> list[str]:
    return [*TOLERANCES, "initial_step", "population"]


def attempt(name: str, task: Attempt) -> None:
    objective = task.objective
    optimiser = nlopt.opt(getattr(nlopt, name), objective.dimension)
    lower, upper = task.region() if "DIRECT" in name or "AGS" in name else (objective.lower, objective.upper)
    optimiser.set_lower_bounds(lower)
    optimiser.set_upper_bounds(upper)
    optimiser.set_maxeval(min(objective.remaining, 2**31 - 1))
    if "MLSL" in name or "AUGLAG" in name:
        local = nlopt.opt(nlopt.LN_BOBYQA, objective.dimension)
        local.set_xtol_rel(1e-8)
        optimiser.set_local_optimizer(local)
    defaults = {"xtol_rel": LOCAL_TOLERANCE} if name.startswith("L") else {}
    for option, value in (defaults | task.options).items():
        getattr(optimiser, f"set_{option}")(value)
    function = task.in_the_box(objective) if any(part in name for part in STEPPING_OUT) else objective
    raised: list[BaseException] = []

    def guarded(ask: Callable[[Floats], Any], x: Floats) -> Any:
        """Some algorithms call again after an exception, and then raise another in its place."""
        try:
            return ask(x)
        except BaseException as error:
            raised.append(error)
            optimiser.force_stop()
            return math.inf

    optimiser.set_min_objective(lambda x, _: guarded(function, x))
    if objective.has_constraints and re.search(WITH_CONSTRAINTS, name):
        limits, count = task.in_the_box(objective.constraints), task.count_constraints()
        for index in range(count):  # AGS takes no vector of them
            optimiser.add_inequality_constraint(
                lambda x, _, i=index: guarded(lambda y: float(limits(y)[i]), x)
            )
    nlopt.srand(task.seed)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, nlopt.runtime_error):  # ways to stop
        optimiser.optimize(task.start)
    if raised:
        raise raised[0]
