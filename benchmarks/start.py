"""Measure the CPU time of a campaign of one short run, as a ratio to the last release's."""

from measuring import cpu_seconds, released_version, show, show_machine  # isort: skip

import os
import statistics
import tempfile
from pathlib import Path

TURNS = 5
SOLVERS = ("jso", "msc-cma-es", "mine.py:solve")
CAMPAIGN = """
import sys, mscbench
cell = dict(suite="cec2017", dim=10, functions=5, runs=1, budget=5000)
assert mscbench.run(algorithms=sys.argv[1], out="results", progress=False, **cell).done == 1
"""
MINE = """
import numpy as np

def solve(objective, seed):
    rng = np.random.default_rng(seed)
    while not objective.done:
        objective(rng.uniform(objective.lower, objective.upper, (50, objective.dimension)))
"""


def start_seconds(solver: str, environment: dict[str, str]) -> float:
    """Return the CPU time of a new Python and its worker, which make and store one run."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mine.py").write_text(MINE)
        return cpu_seconds(["-c", CAMPAIGN, solver], Path(folder), environment)


def main() -> None:
    show_machine()
    rows = []
    with released_version() as released:
        for solver in SOLVERS:
            turns = []
            for _ in range(1 + TURNS):  # the first may compile
                turns.append((start_seconds(solver, released), start_seconds(solver, dict(os.environ))))
            then, now = map(statistics.median, zip(*turns[1:], strict=True))
            rows.append([solver, then, now, now / then])
    show("CPU seconds until a short run is stored", ["", "released", "now", "ratio"], rows)


if __name__ == "__main__":
    main()
