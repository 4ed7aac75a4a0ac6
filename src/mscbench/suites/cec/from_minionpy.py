"""The CEC functions as minionpy evaluates them, for the few points that are not worth compiling for."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mscbench.arrays import BatchFunction, Points
from mscbench.system.minionpy_import import load_minionpy


def minionpy_function(suite: str, function: int, dimension: int) -> BatchFunction:
    """Return minionpy's version of a function, which makes each call in a new thread.

    minionpy caches one function's data per thread, and would confuse the functions of different suites.
    """

    def evaluate(points: Points) -> list[float]:
        compute = getattr(load_minionpy(), f"{suite.upper()}Functions")(function, dimension)
        return list(compute(np.asarray(points).tolist()))

    def in_a_new_thread(points: Points) -> list[float]:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(evaluate, points).result()

    return in_a_new_thread
