"""Start-up, two workers against one, and a worker's memory. Needs an idle machine."""

from measuring import command, show, show_machine  # isort: skip

import itertools
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path


def main(scratch: Path) -> None:
    show_machine()
    folders = (scratch / str(number) for number in itertools.count())

    def run(*arguments: object) -> tuple[float, float]:
        return command("run", "--suite", "cec2017", "--dim", 10, *arguments, "--out", next(folders))

    short = ["--functions", 1, "--runs", 1, "--budget", 5000, "--algorithms", "msc-cma-es"]
    run(*short)  # compiles the kernels if need be
    rows = [
        ["--help", statistics.median(command("--help").seconds for _ in range(9))],
        [
            "one short MSC-CMA-ES run, from start to table",
            statistics.median(run(*short)[0] for _ in range(5)),
        ],
    ]
    show("Wall time in seconds", ["", "median"], rows)

    pairs = [
        [run("--functions", "5,15,24", "--runs", 10, "--jobs", jobs)[0] for jobs in (1, 2)] for _ in range(3)
    ]
    show(
        "210 runs of all seven solvers, in seconds",
        ["one worker", "two", "ratio"],
        [[a, b, a / b] for a, b in pairs],
    )

    rows = []
    for solver in ("msc-cma-es", "bipop-cma-es", "jso"):
        peaks = [worker_peak(solver, budget, next(folders)) for budget in (10**6, 10**7)]
        rows.append([solver, *peaks, peaks[1] / peaks[0]])
    show("A worker's peak memory on cec2017 f24, in MiB", ["", "1e6 evaluations", "1e7", "ratio"], rows)


def worker_peak(solver: str, budget: int, out: Path) -> float:
    """From a fresh parent, whose only child is the worker."""
    program = (
        "import mscbench, resource, sys; "
        "mscbench.run(suite='cec2017', dim=10, functions=24, runs=1, full_budget=True, progress=False, "
        "algorithms=sys.argv[1], budget=sys.argv[2], out=sys.argv[3]); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    return float(subprocess.check_output([sys.executable, "-c", program, solver, str(budget), out]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
