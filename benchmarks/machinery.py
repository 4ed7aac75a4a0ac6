"""Measure what three hand-made parts gain over plain code.

The parts are the vector code, the lists in kernels and the report's sheet.
"""

from measuring import show, show_machine  # isort: skip

import io
import statistics
import time
from collections.abc import Callable

import numba
import numpy as np
import polars as pl

from mscbench import analysis
from mscbench.analysis.charts import by_function
from mscbench.analysis.charts.style import function_titles, styles_for
from mscbench.analysis.measures.final_errors.per_function import five_numbers
from mscbench.analysis.report.pictures import picture_of
from mscbench.analysis.runs.choosing.budgets import at_one_budget
from mscbench.analysis.runs.from_frames import as_results
from mscbench.arrays import Floats
from mscbench.compiling.product import product
from mscbench.suites.catalog import SUITES

REPEATS = 2000


def compared(name: str, ours: Callable[[], object], plain: Callable[[], object]) -> list[object]:
    def seconds(work: Callable[[], object]) -> float:
        started = time.process_time()
        work()
        return time.process_time() - started

    return [name, statistics.median([seconds(plain) / seconds(ours) for _ in range(6)][1:])]


@numba.njit
def plain_products(out: Floats, left: Floats, right: Floats) -> None:
    """Multiply two matrices with plain loops.

    Among the orders of loops that keep the order of each sum, numba vectorises this one best.
    """
    for _ in range(REPEATS):
        for row in range(len(left)):
            out[row] = 0
            for term in range(len(right)):
                factor = left[row, term]
                for column in range(len(right)):
                    out[row, column] += factor * right[term, column]


@numba.njit
def our_products(out: Floats, left: Floats, right: Floats) -> None:
    for _ in range(REPEATS):
        product(out, left, right, len(left))


def products(dimension: int) -> list[object]:
    rng = np.random.default_rng(0)
    arguments = np.empty((16, dimension)), rng.random((16, dimension)), rng.random((dimension, dimension))
    name = f"a matrix product at D={dimension}"
    return compared(name, lambda: our_products(*arguments), lambda: plain_products(*arguments))


def lists() -> list[object]:
    evaluate = SUITES["cec2017"].problem(5).load(30).evaluate
    points = np.random.default_rng(0).uniform(-100, 100, (100, 30)).tolist()
    return compared(
        "a batch that minionpy gives as lists, CEC2017 f5 at D=30",
        lambda: [evaluate(points) for _ in range(300)],
        lambda: [evaluate(np.array(points)) for _ in range(300)],
    )


def sheet() -> list[object]:
    rng = np.random.default_rng(0)
    rows = [
        ("cec2017", 10, 100_000, algorithm, function, seed, 10 ** rng.uniform(-8, 3))
        for algorithm in "ABCDEFG"
        for function in SUITES["cec2017"].default_functions
        for seed in range(10)
    ]
    schema = ["suite", "dimension", "budget", "algorithm", "function", "seed", "error"]
    frame = pl.DataFrame(rows, schema, orient="row")
    runs = at_one_budget(as_results(frame), None)

    def on_the_sheet() -> None:
        chart = by_function.final_errors(five_numbers(runs), runs, function_titles(runs))
        picture_of(chart, styles_for("ABCDEFG")).savefig(io.BytesIO())

    return compared(
        "the final errors of 29 functions, as a PNG",
        on_the_sheet,
        lambda: analysis.plot_final_errors(frame).savefig(io.BytesIO()),
    )


if __name__ == "__main__":
    show_machine()
    show("CPU time of the plain way over ours", ["", "ratio"], [products(10), products(30), lists(), sheet()])
