"""Measure how the cost of an evaluation grows with dimension and budget, and what `--dry-run` expects."""

from measuring import logged_run, show, show_machine  # isort: skip

import statistics

import mscbench
from mscbench.algorithms.catalog import BUILT_IN

# Every third function is used, so that each class of functions has its share.
CEC2017 = range(3, 31, 3)
CELLS = [
    ("cec2020", 5, range(1, 11), 50_000),
    *(("cec2017", dim, CEC2017, 100_000) for dim in (10, 30, 50, 100)),
]
CELLS += [("bbob", 10, range(3, 25, 3), 100_000)]
BUDGETS = (10**4, 10**5, 10**6, 10**7)


def measured_and_expected(key: str, suite: str, dim: int, functions: range, budget: int) -> str:
    measured = statistics.mean(logged_run(key, suite, dim, function, budget, 0) for function in functions)
    plan = mscbench.run(
        suite=suite, dim=dim, functions=functions, budget=budget, algorithms=key, dry_run=True
    )
    return f"{measured:.1f} ({plan.cpu_seconds / plan.evaluations * 1e6:.1f})"


def main() -> None:
    show_machine()
    for function in range(1, 11):
        logged_run("msc-plus", "cec2020", 5, function, 20_000, 0)  # loads the kernels
    rows = ([key, *(measured_and_expected(key, *cell) for cell in CELLS)] for key in BUILT_IN)
    header = ["", *(f"{suite} D={dim}" for suite, dim, *_ in CELLS)]
    show("Mean µs per evaluation, and in brackets what --dry-run expects", header, rows)
    keys = ("msc-cma-es", "bipop-cma-es", "jso")
    rows = ([key, *(logged_run(key, "cec2017", 10, 5, budget, 0) for budget in BUDGETS)] for key in keys)
    show("µs per evaluation on cec2017 f5 at D=10", ["", *(f"{budget:.0e}" for budget in BUDGETS)], rows)


if __name__ == "__main__":
    main()
