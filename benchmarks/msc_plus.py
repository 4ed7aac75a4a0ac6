"""Compare msc-plus with MSC-CMA-ES: the cost of an evaluation, and runs solved on Michalewicz's function.

The other measurements of msc-plus are the experiment files msc_plus_*.toml.
"""

from measuring import logged_run, show, show_machine  # isort: skip

import statistics

import numpy as np

import mscbench
from mscbench.suites.catalog import SUITES

CELLS = [("cec2020", 5, 50_000), ("cec2017", 10, 100_000), ("cec2017", 30, 300_000), ("bbob", 10, 100_000)]
MICHALEWICZ_MINIMUM = -4.687658


def cost(suite: str, dimension: int, budget: int) -> list[object]:
    times = [
        [logged_run(solver, suite, dimension, function, budget, 0) for solver in ("msc-plus", "msc-cma-es")]
        for function in SUITES[suite].default_functions
    ]
    plus, paper = map(statistics.geometric_mean, zip(*times, strict=True))
    return [f"{suite} D={dimension}, {budget} evaluations", plus, paper, plus / paper]


def michalewicz(x: np.ndarray) -> float:
    return -np.sum(np.sin(x) * np.sin(np.arange(1, 6) * x**2 / np.pi) ** 20)


def solved_runs(method: str) -> int:
    settings = {"budget": 20_000, "method": method, "target": MICHALEWICZ_MINIMUM}
    runs = (mscbench.minimize(michalewicz, [(0, np.pi)] * 5, seed=seed, **settings) for seed in range(10))
    return sum(run.fun <= MICHALEWICZ_MINIMUM for run in runs)


if __name__ == "__main__":
    show_machine()
    logged_run("msc-plus", "cec2020", 5, 8, 50_000, 0)  # loads the kernels
    header = ["", "msc-plus", "MSC-CMA-ES", "ratio"]
    show("µs per evaluation, geometric mean over functions", header, (cost(*cell) for cell in CELLS))
    rows = [[method, solved_runs(method)] for method in ("msc-plus", "msc-cma-es")]
    show("Michalewicz's function at D=5, with 20,000 evaluations", ["", "solved of 10"], rows)
