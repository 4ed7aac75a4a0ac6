"""Measure start-up, two workers against one, and memory, on an idle machine: processes.py [PART...]"""

from measuring import command, show, show_machine  # isort: skip

import statistics
import subprocess
import sys
import tempfile

from mscbench.algorithms.catalog import KEYS

CELL = ["run", "--suite", "cec2017", "--dim", "10"]
ONE_RUN = """
import mscbench, resource, sys
mscbench.run(suite="cec2017", dim=10, functions=24, runs=1, full_budget=True, progress=False,
             algorithms=sys.argv[1], budget=sys.argv[2], out=sys.argv[3])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def start_up() -> None:
    seconds = statistics.median(command("--help").seconds for _ in range(9))
    show("Wall time in seconds", ["", "median"], [["--help", seconds]])


def workers() -> None:
    def seconds(jobs: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            return command(
                *CELL, "--functions", "5,15,24", "--runs", 10, "--jobs", jobs, "--out", out
            ).seconds

    pairs = [(seconds(1), seconds(2)) for _ in range(3)]
    show(
        "210 runs of all seven solvers, in seconds",
        ["one worker", "two", "ratio"],
        [[a, b, a / b] for a, b in pairs],
    )


def memory() -> None:
    def peak(solver: str, budget: str) -> float:
        """Return a worker's peak memory in MiB, as seen by a new parent process that has no other child."""
        with tempfile.TemporaryDirectory() as out:
            return float(subprocess.check_output([sys.executable, "-c", ONE_RUN, solver, budget, out]))

    peaks = {solver: (peak(solver, "1e6"), peak(solver, "1e7")) for solver in KEYS}
    rows = [[solver, small, large, large / small] for solver, (small, large) in peaks.items()]
    show("A worker's peak memory on cec2017 f24, in MiB", ["", "1e6 evaluations", "1e7", "ratio"], rows)


if __name__ == "__main__":
    show_machine()
    for part in (start_up, workers, memory):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
