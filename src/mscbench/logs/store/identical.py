"""Runs that have different seeds and yet the same trace, as when a solver ignores its seed."""

from collections.abc import Iterable

from mscbench.errors import as_ranges, listed, warn_caveat
from mscbench.logs.store.record import Series, Trial

Place = tuple[str, str, int, int]  # an algorithm, a suite, a dimension and a function


def warn_of_identical_runs(places: Iterable[Place]) -> None:
    cells: dict[str, dict[str, list[int]]] = {}
    for algorithm, suite, dimension, function in sorted(places):
        cells.setdefault(algorithm, {}).setdefault(f"{suite} D={dimension}", []).append(function)
    for algorithm, functions in cells.items():
        where = listed(f"{cell} f{as_ranges(numbers)}" for cell, numbers in functions.items())
        warn_caveat(
            f"{algorithm} has runs that are identical in every logged value, on {where}. "
            "It may ignore its seed; tests and intervals take them for independent, and so claim too much"
        )


class IdenticalRuns:
    """A finder of runs with different seeds and the same trace, among a folder's stored and new runs."""

    def __init__(self) -> None:
        self._seeds: dict[int, int] = {}
        self.places: set[Place] = set()

    def add(self, series: Series, trial: Trial, trace: bytes, best_x: list[float]) -> None:
        key = hash((series, trial.instance, trace, *best_x))
        if best_x and self._seeds.setdefault(key, trial.seed) != trial.seed:  # all misses look alike
            self.places.add((series.algorithm, series.suite, series.dimension, series.function))
