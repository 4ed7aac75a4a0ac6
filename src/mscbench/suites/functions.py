"""The test functions themselves: CEC from minionpy, BBOB from cocoex."""

import threading
from typing import NamedTuple

import numpy as np

from mscbench.objective import BatchFunction, Points
from mscbench.suites.catalog import Suite


class BenchmarkFunction(NamedTuple):
    evaluate: BatchFunction  # f with its bias; the caller answers for the length of the rows
    optimum: float


class _Loaded(threading.local):
    function: object = None


_loaded = _Loaded()


def load_function(suite: Suite, function: int, dimension: int, instance: int = 1) -> BenchmarkFunction:
    suite.check(function, dimension, instance)
    if suite.is_cec:
        return BenchmarkFunction(
            _cec(suite, int(function), int(dimension)), float(suite.biases[function - 1])
        )
    import cocoex

    problem = cocoex.BareProblem("bbob", int(function), int(dimension), int(instance))
    return BenchmarkFunction(
        lambda points: np.atleast_1d(problem(np.asarray(points))).tolist(), float(problem.best_value())
    )


def _cec(suite: Suite, function: int, dimension: int) -> BatchFunction:
    """minionpy keeps one set of shifts and rotations per thread, and knows it by number and dimension only.

    Another suite's function of the same number would reuse it, and give wrong values or crash. So on each
    change of function it is displaced by one at D = 2, which no suite of ours has.
    """
    import minionpy

    compute = getattr(minionpy, f"{suite.name.upper()}Functions")(function, dimension).cpp_func

    def evaluate(points: Points) -> list[float]:
        if _loaded.function is not compute:
            minionpy.CEC2014Functions(1, 2)([[0.0, 0.0]])
            _loaded.function = compute
        values: list[float] = compute(points if isinstance(points, list) else points.tolist())
        return values

    return evaluate
