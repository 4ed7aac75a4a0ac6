"""Estimate the CPU hours of the paper's study, and show what `--dry-run` expects.

Each solver runs on every function for a short budget, and its time is scaled to the official budget.
"""

from measuring import show, show_machine  # isort: skip

import mscbench
from mscbench.experiments.planning.settings import build_experiment, read_preset

from timing_child import measure

SHORT_BUDGET = 20_000


def main() -> None:
    show_machine()
    blocks = build_experiment(read_preset("paper")).blocks
    for algorithm in {block.algorithm for block in blocks}:
        measure(algorithm, "cec2017", 1, 10, SHORT_BUDGET)  # loads the kernels
    measured = 0.0
    expected = 0.0
    for block in blocks:
        for function in block.functions:
            short = measure(block.algorithm, block.suite, function, block.dimension, SHORT_BUDGET)
            measured += short["seconds"] / short["evaluations"] * block.budget * block.runs
        # Block by block, since the estimate follows the machine's current speed.
        plan = mscbench.run(suite=block.suite, dim=block.dimension, algorithms=block.algorithm, dry_run=True)
        expected += plan.cpu_seconds
    show("CPU hours", ["", "hours"], [["measured", measured / 3600], ["--dry-run", expected / 3600]])


if __name__ == "__main__":
    main()
