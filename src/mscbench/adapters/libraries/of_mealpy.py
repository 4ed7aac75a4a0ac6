"""mealpy's optimisers. Their schedules run by epochs, so a pilot counts what an epoch spends."""

import functools
import math
from collections.abc import Callable
from typing import Any

import mealpy

from mscbench.adapters.libraries.attempt import Attempt, parameters_of, small_sphere
from mscbench.adapters.user_code.generators import seeded_globals
from mscbench.objective import Floats, Objective

MAX_EPOCHS = 100_000  # mealpy's own limit
PILOT_EPOCHS = 6
TRIAL_OPTIONS = {"epoch": 100}  # which needs no pilot


@functools.cache
def _classes() -> dict[str, Any]:
    return dict(mealpy.get_all_optimizers(verbose=False))


def optimisers() -> dict[str, str]:
    return dict.fromkeys(sorted(_classes()), "")


def option_names(name: str) -> list[str]:
    return parameters_of(_classes()[name])


def attempt(name: str, task: Attempt) -> None:
    objective = task.objective
    if "epoch" not in task.options:
        key = name, objective.dimension, repr(task.options)
        if key not in _pilots:
            with seeded_globals(0):
                _pilots[key] = _pilot(name, objective.dimension, task.options)
        first, per_epoch = _pilots[key]
        task.options["epoch"] = min(max(math.ceil((objective.remaining - first) / per_epoch), 1), MAX_EPOCHS)
    _solve(_made(name, task.options), objective, task.seed, task.in_the_box(objective))


_pilots: dict[tuple[str, int, str], tuple[int, float]] = {}


def _pilot(name: str, dimension: int, options: dict[str, Any]) -> tuple[int, float]:
    """The evaluations before the first epoch, and those of each."""
    model = _made(name, options | {"epoch": PILOT_EPOCHS})
    sphere, counts = small_sphere(dimension, 10**9), []

    class Counting(type(model)):  # type: ignore[misc]
        def evolve(self, epoch: int) -> None:
            counts.append(sphere.evaluations)
            super().evolve(epoch)

    model.__class__ = Counting
    _solve(model, sphere, 0, sphere)
    return counts[0], max((sphere.evaluations - counts[0]) / len(counts), 1)


def _made(name: str, options: dict[str, Any]) -> Any:
    """Some classes refuse few epochs, and get as many more as they need."""
    try:
        return _classes()[name](**options)
    except ValueError:
        if options["epoch"] >= 1000:
            raise
        return _made(name, options | {"epoch": options["epoch"] + 1 + options["epoch"] // 4})


def _solve(model: Any, objective: Objective, seed: int, function: Callable[[Floats], Any]) -> None:
    box = mealpy.FloatVar(lb=objective.lower, ub=objective.upper)
    model.solve({"obj_func": function, "bounds": box, "minmax": "min", "log_to": None}, seed=seed)
