"""Times one piece of work with whichever mscbench is imported: a JSON request in, and a JSON answer out."""

import json
import sys
import time
import warnings

import numpy as np

import mscbench
from mscbench.algorithms.catalog import find_builtin
from mscbench.suites.catalog import SUITES

warnings.simplefilter("ignore")


def objective(suite: str, function: int, dimension: int, budget: int) -> mscbench.Objective:
    evaluate = SUITES[suite].problem(function).load(dimension).evaluate
    evaluate([[0.0] * dimension])  # loads the function's data before anything is timed
    return mscbench.Objective(evaluate, [-100] * dimension, [100] * dimension, budget)


def measure(work: str, suite: str, function: int, dimension: int, budget: int) -> dict[str, float]:
    """Return the CPU time, the evaluations, and the best value, by which two versions can be compared."""
    counted = objective(suite, function, dimension, budget)
    points = np.random.default_rng(0).uniform(-100, 100, (1000, dimension))
    arguments = np.split(points, 10)
    if work == "point":
        arguments = list(points)
    started = time.process_time()
    if work in ("point", "batch"):
        for _ in range(budget // len(points)):
            for argument in arguments:
                counted(argument)
    else:
        find_builtin(work)[1].run(counted, 0)
    seconds = time.process_time() - started
    return {"seconds": seconds, "evaluations": counted.evaluations, "best": counted.best_value}


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(measure(*json.loads(line))), flush=True)
