"""How the cost of an evaluation grows with dimension and budget, and what the whole study would take."""

from measuring import logged_run, show, show_machine  # isort: skip

import mscbench
from mscbench.algorithms.catalog import KEYS
from mscbench.experiments.files import read_preset
from mscbench.experiments.settings import build_experiment
from mscbench.suites.catalog import SUITES

RASTRIGIN = [("cec2020", 5, 3), *(("cec2017", dim, 5) for dim in (10, 30, 50, 100))]
BUDGETS = (10**4, 10**5, 10**6, 10**7)
PROBE_BUDGET = 10_000


def study_hours() -> dict[str, float]:
    """Each solver on every function of the ten cells for a short budget, scaled to the official one."""
    hours = dict.fromkeys(KEYS, 0.0)
    for block in build_experiment(read_preset("paper")).blocks:
        for function in block.functions:
            cost = logged_run(block.algorithm, block.suite, block.dimension, function, PROBE_BUDGET, 0)
            hours[block.algorithm.lower()] += (
                cost * SUITES[block.suite].budgets[block.dimension] * block.runs / 3.6e9
            )
    return hours


def main() -> None:
    show_machine()
    logged_run("msc-cma-es", "cec2017", 10, 5, 10_000, 0)
    rows = ([key, *(logged_run(key, *case, 100_000, 0) for case in RASTRIGIN)] for key in KEYS)
    show(
        "µs per evaluation on a Rastrigin function, at 1e5 evaluations",
        ["", *(f"D={c[1]}" for c in RASTRIGIN)],
        rows,
    )
    rows = ([key, *(logged_run(key, "cec2017", 10, 5, b, 0) for b in BUDGETS)] for key in (*KEYS[:2], "jso"))
    show("µs per evaluation on cec2017 f5 at D=10", ["", *(f"{budget:.0e}" for budget in BUDGETS)], rows)
    hours = study_hours()
    estimate = mscbench.run(preset="paper", dry_run=True).cpu_seconds / 3600
    rows = iter([*map(list, hours.items()), ["all", sum(hours.values())], ["--dry-run says", estimate]])
    show("CPU hours of the paper's study, if no run ended early", ["", "hours"], rows)


if __name__ == "__main__":
    main()
