"""NLopt's algorithms without derivatives."""

import contextlib
import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

import nlopt
import numpy as np

from mscbench.adapters.solvers.libraries.shared.attempt import GRADIENTS, ROUNDING, Attempt, SplitConstraints
from mscbench.adapters.solvers.libraries.shared.coordinates import Coordinates
from mscbench.adapters.solvers.libraries.shared.stand_ins import squeezed
from mscbench.arrays import Floats
from mscbench.errors import require

TOLERANCES = ("xtol_rel", "xtol_abs", "ftol_rel", "ftol_abs")
IN_UNITS_OF_X = ("xtol_abs", "initial_step")
LOCAL_TOLERANCE = 1e-12  # without one, a local search would never stop, and so never be restarted
MAX_EVALUATIONS = 2**31 - 1  # NLopt counts in an int
AGS_MAX_DIMENSION = 10
AGS_MAX_CONSTRAINTS = 10

# Regular expressions, each of which is found in the names of one kind of algorithm.
LOCAL = "^L"
WITH_A_LOCAL_SEARCH = "MLSL|AUGLAG"
WITH_CONSTRAINTS = "COBYLA|ISRES|ORIG_DIRECT|AUGLAG|AGS"
WITH_EQUALITIES = "COBYLA|AUGLAG"  # ISRES ranks by violation, so it gets an equality as two inequalities
STEPPING_OUT = "NEWUOA|PRAXIS|COBYLA|AUGLAG"
ON_A_CUBE = "NEWUOA|PRAXIS|MLSL"  # these have one step size, or measure distances
COMPARING_ONLY = "NELDERMEAD|SBPLX|CRS2|ESCH"
TAKING_INF = f"{COMPARING_ONLY}|ISRES|ORIG_DIRECT"
WITHOUT_A_START = "DIRECT|AGS"


def _is(kind: str, name: str) -> bool:
    return bool(re.search(kind, name))


def optimisers() -> dict[str, str]:
    """Return the algorithms. A name begins with G or L for global or local, and D or N for derivatives."""
    obstacles = {}
    for name in dir(nlopt):
        if name.startswith(("GN_", "LN_")):
            obstacles[name] = ""
        elif name.startswith(("GD_", "LD_")):
            obstacles[name] = GRADIENTS
    return obstacles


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


class _Callbacks:
    """The maker of one optimiser's callbacks, which keep their first exception and stop the optimiser.

    Some algorithms call again after an exception, and then raise another in its place.
    """

    def __init__(self, optimiser: Any) -> None:
        self._optimiser = optimiser
        self.error: BaseException | None = None

    def calling(self, function: Callable[[Floats], float]) -> Callable[[Floats, Floats], float]:
        def callback(z: Floats, _gradient: Floats) -> float:
            try:
                if self.error is None:
                    return function(z)
            except BaseException as error:
                self.error = error
                self._optimiser.force_stop()
            return 0.0  # some algorithms crash or hang on inf

        return callback


def run(name: str, attempt: Attempt) -> None:
    space = attempt.own_coordinates()
    if _is(ON_A_CUBE, name):
        space = attempt.cube(unless=IN_UNITS_OF_X)
    optimiser = _optimiser(name, attempt, space)
    callbacks = _Callbacks(optimiser)
    optimiser.set_min_objective(callbacks.calling(_function(name, attempt, space)))

    has_inequalities = False
    if attempt.objective.has_constraints and _is(WITH_CONSTRAINTS, name):
        constraints = _constraints(name, attempt, space)
        _add_constraints(optimiser, constraints, callbacks)
        has_inequalities = constraints.inequalities > 0
    if _is(WITH_A_LOCAL_SEARCH, name):
        optimiser.set_local_optimizer(_local_search(name, attempt, has_inequalities))

    nlopt.srand(attempt.seed)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, nlopt.runtime_error):  # ways to stop
        optimiser.optimize(space.of(attempt.start))
    if callbacks.error is not None:
        raise callbacks.error


def _optimiser(name: str, attempt: Attempt, space: Coordinates) -> Any:
    """Return the optimiser with its box, budget and options."""
    objective = attempt.objective
    lower = objective.lower
    upper = objective.upper
    if _is(WITHOUT_A_START, name):
        lower, upper = attempt.region()
    optimiser = nlopt.opt(getattr(nlopt, name), objective.dimension)
    optimiser.set_lower_bounds(space.of(lower))
    optimiser.set_upper_bounds(space.of(upper))
    optimiser.set_maxeval(min(objective.remaining, MAX_EVALUATIONS))
    _set_options(optimiser, _tolerances(name, attempt) | attempt.options)
    return optimiser


def _set_options(optimiser: Any, options: Mapping[str, Any]) -> None:
    for option, value in options.items():
        getattr(optimiser, f"set_{option}")(value)


def _tolerances(name: str, attempt: Attempt) -> dict[str, float]:
    """Return the tolerances at which the algorithm has converged. NLopt has none by itself."""
    if "CRS2" in name:
        return {"ftol_abs": attempt.value_tolerance(), "ftol_rel": ROUNDING}
    if name == "LN_NEWUOA_BOUND":  # with shorter steps its inner search loops for ever
        return {"xtol_rel": 1e-7}
    if _is(LOCAL, name):
        return {"xtol_rel": LOCAL_TOLERANCE}
    return {}


def _function(name: str, attempt: Attempt, space: Coordinates) -> Callable[[Floats], float]:
    """Return f in the coordinates `space`, with stand-ins for the values that the algorithm cannot take."""
    function = space.calling(attempt.objective, steps_out=_is(STEPPING_OUT, name))
    if name == "LN_NEWUOA_BOUND":  # on an overflow it loops for ever
        function = _without_huge_values(function)
    if _is(TAKING_INF, name):
        return function
    return attempt.finite(function, has_start=_is(LOCAL, name))


def _without_huge_values(function: Callable[[Floats], float]) -> Callable[[Floats], float]:
    return lambda z: squeezed(function(z))


def _constraints(name: str, attempt: Attempt, space: Coordinates) -> SplitConstraints:
    """Return the constraints in the form that the algorithm takes, or refuse too many of them."""
    if _is(TAKING_INF, name):
        return SplitConstraints(space.calling(attempt.objective.constraints), attempt.count_constraints())
    constraints = attempt.split_constraints(space, takes_equalities=_is(WITH_EQUALITIES, name))
    require(
        "AGS" not in name or constraints.inequalities <= AGS_MAX_CONSTRAINTS,
        f"nlopt:{name} takes at most {AGS_MAX_CONSTRAINTS} constraints, not {constraints.inequalities}",
    )
    return constraints


def _add_constraints(optimiser: Any, constraints: SplitConstraints, callbacks: _Callbacks) -> None:
    """Add the constraints one by one, since AGS takes no vector."""

    @functools.lru_cache(maxsize=1)  # each constraint asks for the same point
    def values_at(point: bytes) -> list[float]:
        return list(constraints.values(np.frombuffer(point)).tolist())

    def value_of(index: int, z: Floats) -> float:
        return values_at(z.tobytes())[index]

    for index in range(constraints.inequalities + constraints.equalities):
        callback = callbacks.calling(functools.partial(value_of, index))
        if index < constraints.inequalities:
            optimiser.add_inequality_constraint(callback)
        else:
            optimiser.add_equality_constraint(callback, constraints.tolerance)


def _local_search(name: str, attempt: Attempt, has_inequalities: bool) -> Any:
    """Return the local search for MLSL or AUGLAG."""
    algorithm = nlopt.LN_BOBYQA
    if name.endswith("_EQ") and has_inequalities:  # AUGLAG_EQ leaves the inequalities to its local search
        algorithm = nlopt.LN_COBYLA
    local = nlopt.opt(algorithm, attempt.objective.dimension)
    local.set_xtol_rel(1e-8)
    if "MLSL" in name:  # MLSL has no use for a tolerance itself
        tolerances = {option: value for option, value in attempt.options.items() if option in TOLERANCES}
        _set_options(local, tolerances)
    return local
