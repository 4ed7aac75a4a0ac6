"""NLopt's algorithms without derivatives."""

import contextlib
import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

import nlopt
import numpy as np

from mscbench.adapters.solvers.libraries.attempt import GRADIENTS, ROUNDING, Attempt, SplitConstraints
from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.adapters.solvers.libraries.undefined import squeezed
from mscbench.arrays import Floats
from mscbench.errors import require

TOLERANCES = ("xtol_rel", "xtol_abs", "ftol_rel", "ftol_abs")
IN_UNITS_OF_X = ("xtol_abs", "initial_step")
# Regular expressions, each of which matches the names of one kind of algorithm.
WITH_CONSTRAINTS = "COBYLA|ISRES|ORIG_DIRECT|AUGLAG|AGS"
WITH_EQUALITIES = "COBYLA|AUGLAG"  # ISRES ranks by violation, so it gets an equality as two inequalities
STEPPING_OUT = "NEWUOA|PRAXIS|COBYLA|AUGLAG"
ON_A_CUBE = "NEWUOA|PRAXIS|MLSL"  # these have one step size, or measure distances
COMPARING_ONLY = "NELDERMEAD|SBPLX|CRS2|ESCH"
TAKING_INF = f"{COMPARING_ONLY}|ISRES|ORIG_DIRECT"
WITHOUT_A_START = "DIRECT|AGS"
# Without a tolerance, a local search would never stop, and so never be restarted.
LOCAL_TOLERANCE = 1e-12
AGS_MAX_DIMENSION = AGS_MAX_CONSTRAINTS = 10


def optimisers() -> dict[str, str]:
    names = (name for name in dir(nlopt) if re.match("[GL][ND]_", name))
    return {name: GRADIENTS * (name[1] == "D") for name in names}


def option_defaults(name: str) -> dict[str, Any]:
    return dict.fromkeys([*TOLERANCES, "initial_step", "population"], 0)


def compares_only(name: str) -> bool:
    return _is(COMPARING_ONLY, name)


def size_obstacle(name: str, dimension: int, budget: int, options: Mapping[str, Any]) -> str:
    if "AGS" in name and dimension > AGS_MAX_DIMENSION:
        return f"it takes at most {AGS_MAX_DIMENSION} variables"
    if "NEWUOA" in name and dimension < 2:
        return "it needs at least 2 variables"
    return ""


def _is(kind: str, name: str) -> bool:
    return bool(re.search(kind, name))


def attempt(name: str, task: Attempt) -> None:
    objective = task.objective
    space = task.cube(unless=IN_UNITS_OF_X) if _is(ON_A_CUBE, name) else Coordinates.unchanged(objective)
    optimiser = nlopt.opt(getattr(nlopt, name), objective.dimension)
    lower, upper = task.region() if _is(WITHOUT_A_START, name) else (objective.lower, objective.upper)
    optimiser.set_lower_bounds(space.of(lower))
    optimiser.set_upper_bounds(space.of(upper))
    optimiser.set_maxeval(min(objective.remaining, 2**31 - 1))
    for option, value in (_tolerances(name, task) | task.options).items():
        getattr(optimiser, f"set_{option}")(value)
    raised: list[BaseException] = []

    def guarded(ask: Callable[[Floats], float]) -> Callable[[Floats, Floats], float]:
        """Return `ask` as a callback that keeps its first exception and stops the optimiser.

        Some algorithms call again after an exception, and then raise another in its place.
        """

        def call(x: Floats, _gradient: Floats) -> float:
            try:
                return 0.0 if raised else ask(x)
            except BaseException as error:
                raised.append(error)
                optimiser.force_stop()
                return 0.0  # some algorithms crash or hang on inf

        return call

    function = space.calling(objective, steps_out=_is(STEPPING_OUT, name))
    if name == "LN_NEWUOA_BOUND":
        function = _without_huge_values(function)
    if not _is(TAKING_INF, name):
        function = task.finite(function, has_start=name.startswith("L"))
    optimiser.set_min_objective(guarded(function))
    inequalities = 0
    if objective.has_constraints and _is(WITH_CONSTRAINTS, name):
        inequalities = _constrain(optimiser, name, task, space, guarded)
    if _is("MLSL|AUGLAG", name):
        optimiser.set_local_optimizer(_local_search(name, task, inequalities))
    nlopt.srand(task.seed)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, nlopt.runtime_error):  # ways to stop
        optimiser.optimize(space.of(task.start))
    if raised:
        raise raised[0]


def _without_huge_values(function: Callable[[Floats], float]) -> Callable[[Floats], float]:
    """Return `function` with its values squeezed. On an overflow NEWUOA_BOUND loops for ever."""
    return lambda z: squeezed(function(z))


def _tolerances(name: str, task: Attempt) -> dict[str, float]:
    """Return the tolerances at which the algorithm has converged. NLopt has none by itself."""
    if "CRS2" in name:
        return {"ftol_abs": task.value_tolerance(), "ftol_rel": ROUNDING}
    if name == "LN_NEWUOA_BOUND":  # with shorter steps its inner search loops for ever
        return {"xtol_rel": 1e-7}
    return {"xtol_rel": LOCAL_TOLERANCE} if name.startswith("L") else {}


def _constrain(
    optimiser: Any, name: str, task: Attempt, space: Coordinates, guarded: Callable[..., Any]
) -> int:
    """Add the constraints one by one, since AGS takes no vector. Return how many are inequalities."""
    if _is(TAKING_INF, name):
        split = SplitConstraints(space.calling(task.objective.constraints), task.count_constraints(), 0, 0.0)
    else:
        split = task.split_constraints(space, takes_equalities=_is(WITH_EQUALITIES, name))
    require(
        "AGS" not in name or split.inequalities <= AGS_MAX_CONSTRAINTS,
        f"nlopt:{name} takes at most {AGS_MAX_CONSTRAINTS} constraints, not {split.inequalities}",
    )

    @functools.lru_cache(maxsize=1)  # each constraint asks for the same point
    def values_at(point: bytes) -> list[float]:
        return list(split.values(np.frombuffer(point)).tolist())

    for index in range(split.inequalities + split.equalities):
        constraint = guarded(lambda z, index=index: values_at(z.tobytes())[index])
        if index < split.inequalities:
            optimiser.add_inequality_constraint(constraint)
        else:
            optimiser.add_equality_constraint(constraint, split.tolerance)
    return split.inequalities


def _local_search(name: str, task: Attempt, inequalities: int) -> Any:
    """Return the local search for MLSL or AUGLAG. AUGLAG_EQ leaves the inequalities to that search."""
    kind = nlopt.LN_COBYLA if name.endswith("_EQ") and inequalities else nlopt.LN_BOBYQA
    local = nlopt.opt(kind, task.objective.dimension)
    local.set_xtol_rel(1e-8)
    if "MLSL" in name:  # MLSL has no use for a tolerance itself
        for option in task.options.keys() & TOLERANCES:
            getattr(local, f"set_{option}")(task.options[option])
    return local
