"""Compare the CPU time of a batch on `classic` with vectorised numpy's, and on `cec2019` with minionpy's.

The two sides take turns. Each ratio is our time, counting included, over theirs.
"""

from measuring import microseconds_per_evaluation, show, show_machine  # isort: skip

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from classic_in_numpy import FUNCTIONS

from mscbench.suites.catalog import get_suite
from mscbench.system.minionpy_import import load_minionpy

SIZES, POINTS, TURNS = (1, 30, 100, 1000), 3000, 7


def ratio(suite: str, function: int, size: int) -> float:
    problem = get_suite(suite).problem(function)
    dimension = problem.dimensions[0] if problem.has_own_dimension else 30
    loaded = problem.load(dimension)
    points = np.random.default_rng(0).uniform(loaded.lower, loaded.upper, (size, dimension))
    objective = loaded.objective(10**12, None)
    theirs = (
        FUNCTIONS[function] if suite == "classic" else load_minionpy().CEC2019Functions(function, dimension)
    )
    given = points if suite == "classic" else points.tolist()  # minionpy is quickest with lists

    def time_of(evaluate: Callable[[Any], Any], batch: Any) -> float:
        evaluate(batch)
        return microseconds_per_evaluation(
            lambda: size * len([evaluate(batch) for _ in range(POINTS // size)])
        )

    ours = points[0] if size == 1 else points
    return statistics.median(time_of(objective, ours) / time_of(theirs, given) for _ in range(TURNS))


def row(suite: str, size: int) -> list[object]:
    ratios = {function: ratio(suite, function, size) for function in get_suite(suite).functions}
    worst = max(ratios, key=ratios.__getitem__)
    return [
        f"{suite}, batches of {size}",
        statistics.geometric_mean(ratios.values()),
        ratios[worst],
        f"f{worst}",
    ]


if __name__ == "__main__":
    show_machine()
    rows = (row(suite, size) for suite in ("classic", "cec2019") for size in SIZES)
    show("Ours over theirs", ["", "geometric mean", "worst", "on"], rows)
