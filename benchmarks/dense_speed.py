"""Compare the CPU time of a batch of points on each dense suite with that on its official suite.

The two suites take turns. Each ratio is the dense suite's time over the official one's.
"""

from measuring import microseconds_per_evaluation, show, show_machine  # isort: skip

import statistics

import numpy as np

from mscbench.suites.catalog import get_suite

CELLS = (("cec2014", 10), ("cec2017", 10), ("cec2020", 10), ("cec2022", 10), ("cec2014", 30), ("cec2017", 30))
BATCHES, TURNS = 100, 9


def batch_time(suite: str, function: int, points: np.ndarray) -> float:
    objective = get_suite(suite).problem(function).load(points.shape[1]).objective(10**9, None)
    objective(points)  # loads the function's data before anything is timed

    def work() -> int:
        return sum(len(objective(points)) for _ in range(BATCHES))

    return microseconds_per_evaluation(work)


def row(suite: str, dimension: int) -> list[object]:
    points = np.random.default_rng(0).uniform(-100, 100, (100, dimension))
    ratios = [
        statistics.median(
            batch_time(f"{suite}-dense", function, points) / batch_time(suite, function, points)
            for _ in range(TURNS)
        )
        for function in get_suite(suite).default_functions
    ]
    return [f"{suite} D={dimension}", statistics.geometric_mean(ratios), max(ratios)]


if __name__ == "__main__":
    show_machine()
    show("Dense over official", ["", "geometric mean", "worst function"], (row(*cell) for cell in CELLS))
