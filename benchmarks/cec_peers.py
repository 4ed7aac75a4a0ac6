"""Time the evaluation of CEC2022 in mscbench, minionpy, ioh and opfunu, and of BBOB through cocoex."""

from measuring import microseconds_per_evaluation, show, show_machine  # isort: skip

import functools
import statistics
from collections.abc import Callable
from typing import Any

import cocoex
import ioh
import minionpy
import numpy as np
from opfunu.cec_based import cec2022

import mscbench
from mscbench.suites.catalog import SUITES

TURNS = 3

# A function to time, the arguments to call it with, and how often to go through them.
Call = tuple[Callable[[Any], object], list[Any], int]


def ours(suite: str, number: int, dimension: int) -> mscbench.Objective:
    loaded = SUITES[suite].problem(number).load(dimension)
    return mscbench.Objective(loaded.evaluate, loaded.lower, loaded.upper, 10**12)


def cec_calls(number: int, dimension: int) -> dict[str, Call]:
    """Return the calls to time. Each library gets lists or arrays, whichever it takes faster."""
    points = np.random.default_rng(0).uniform(-100, 100, (1000, dimension))
    batches = np.split(points, 10)
    lists = [batch.tolist() for batch in batches]
    from_ioh = ioh.get_problem(1000 + number, 1, dimension, ioh.ProblemClass.CEC2022)
    from_minionpy = minionpy.CEC2022Functions(number, dimension).cpp_func
    return {
        "mscbench, one point": (ours("cec2022", number, dimension), list(points), 10),
        "ioh, one point": (from_ioh, points.tolist(), 10),
        "minionpy, one point": (from_minionpy, points[:, None].tolist(), 10),
        "opfunu, one point": (getattr(cec2022, f"F{number}2022")(ndim=dimension).evaluate, list(points), 1),
        "mscbench, batch of 100": (ours("cec2022", number, dimension), batches, 10),
        "ioh, batch of 100": (from_ioh, lists, 10),
        "minionpy, batch of 100": (from_minionpy, lists, 10),
    }


def bbob_calls(number: int, dimension: int) -> dict[str, Call]:
    batches = np.split(np.random.default_rng(0).uniform(-5, 5, (1000, dimension)), 10)
    return {
        "mscbench, batch of 100": (ours("bbob", number, dimension), batches, 3),
        "cocoex, batch of 100": (cocoex.BareProblem("bbob", number, dimension, 1), batches, 3),
    }


def call_all(function: Callable[[Any], object], arguments: list[Any], passes: int) -> int:
    for _ in range(passes):
        for argument in arguments:
            function(argument)
    return 1000 * passes


def mean_times(
    calls_of: Callable[[int, int], dict[str, Call]], suite: str, dimension: int
) -> dict[str, float]:
    times: dict[str, list[float]] = {}
    for number in SUITES[suite].functions:
        works = {
            name: functools.partial(call_all, *call) for name, call in calls_of(number, dimension).items()
        }
        turns = [
            {name: microseconds_per_evaluation(work) for name, work in works.items()} for _ in range(TURNS)
        ]
        for name in works:
            times.setdefault(name, []).append(statistics.median(turn[name] for turn in turns))
    return {name: statistics.geometric_mean(each) for name, each in times.items()}


if __name__ == "__main__":
    show_machine()
    for calls, suite in ((cec_calls, "cec2022"), (bbob_calls, "bbob")):
        columns = [mean_times(calls, suite, dimension) for dimension in (10, 20)]
        rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
        show(f"µs per evaluation on {suite}, geometric mean over functions", ["", "D=10", "D=20"], rows)
