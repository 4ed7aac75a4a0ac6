"""mealpy's optimisers. Their schedules run by epochs, so a short pilot run counts what an epoch spends."""

import functools
import math
from typing import Any

import mealpy
import numpy as np

from mscbench.adapters.solvers.libraries.attempt import Attempt, small_sphere
from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.adapters.solvers.libraries.mealpy_units import DEPENDING_ON_UNITS
from mscbench.adapters.solvers.libraries.options import defaults_of
from mscbench.adapters.user_code import seeded_globals
from mscbench.objectives.objective import Objective

MAX_EPOCHS = 100_000  # mealpy's own limit
PILOT_EPOCHS = 6
TRIAL_OPTIONS = {"epoch": 1000}  # every class accepts this number, and a given number needs no pilot run


@functools.cache
def _classes() -> dict[str, Any]:
    return dict(mealpy.get_all_optimizers(verbose=False))


def optimisers() -> dict[str, str]:
    return dict.fromkeys(sorted(_classes()), "")


def option_defaults(name: str) -> dict[str, Any]:
    return defaults_of(_classes()[name])


def attempt(name: str, task: Attempt) -> None:
    objective = task.objective
    if "epoch" in task.options:
        model = _classes()[name](**task.options)
    else:
        model = _made(name, task.options | {"epoch": _epochs(name, objective, task.options)})
    _solve(model, _coordinates(name, task), task.seed)


def _coordinates(name: str, task: Attempt) -> Coordinates:
    """Return a cube for an optimiser that needs one, unless an option may be in the units of x."""
    if name not in DEPENDING_ON_UNITS:
        return Coordinates.unchanged(task.objective)
    cube = task.cube(unless=task.options.keys() - {"epoch", "pop_size"})
    # Many of these optimisers are drawn to the origin, so moving the origin would change what they are.
    return cube._replace(origin=np.zeros_like(cube.origin))


def _epochs(name: str, objective: Objective, options: dict[str, Any]) -> int:
    """Return the number of epochs that spend the rest of the budget."""
    key = name, objective.dimension, repr(options)
    if key not in _pilots:
        with seeded_globals(0):
            _pilots[key] = _pilot(name, objective.dimension, options)
    first, per_epoch = _pilots[key]
    return min(max(math.ceil((objective.remaining - first) / per_epoch), 1), MAX_EPOCHS)


_pilots: dict[tuple[str, int, str], tuple[int, float]] = {}


def _pilot(name: str, dimension: int, options: dict[str, Any]) -> tuple[int, float]:
    """Return the evaluations spent before the first epoch, and the mean per epoch, in a run on a sphere."""
    model = _made(name, options | {"epoch": PILOT_EPOCHS})
    sphere, counts = small_sphere(dimension, 10**9), []

    class Counting(type(model)):  # type: ignore[misc]
        def evolve(self, epoch: int) -> None:
            counts.append(sphere.evaluations)
            super().evolve(epoch)

    model.__class__ = Counting
    _solve(model, Coordinates.unchanged(sphere), 0)
    return counts[0], max((sphere.evaluations - counts[0]) / len(counts), 1)


def _made(name: str, options: dict[str, Any]) -> Any:
    """Return the optimiser with these options, raising `epoch` as far as needed: some refuse few epochs."""
    try:
        return _classes()[name](**options)
    except ValueError:
        if options["epoch"] >= 1000:
            raise
        return _made(name, options | {"epoch": options["epoch"] + 1 + options["epoch"] // 4})


def _solve(model: Any, space: Coordinates, seed: int) -> None:
    box, function = mealpy.FloatVar(lb=space.lower, ub=space.upper), space.calling(space.objective)
    model.solve({"obj_func": function, "bounds": box, "minmax": "min", "log_to": None}, seed=seed)
