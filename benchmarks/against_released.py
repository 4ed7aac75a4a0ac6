"""Compare the CPU time of the released version with this one's: against_released.py [PART...]

The two versions take turns. Each ratio is the released version's time over this one's.
"""

from measuring import ROOT, released_version, show, show_machine  # isort: skip

import contextlib
import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np

import mscbench
from mscbench.algorithms.catalog import KEYS
from mscbench.experiments.planning.settings import build_experiment, read_preset
from mscbench.suites.catalog import SUITES

Timer = Callable[..., tuple[float, float]]
SUITE = "cec2017"
STUDY_BUDGET = 20_000
SHORT_TURNS = 9  # repeats of a timing that lasts a few milliseconds, since those swing by a third


@contextlib.contextmanager
def both_versions() -> Iterator[Timer]:
    command = [sys.executable, ROOT / "benchmarks/timing_child.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        released_version() as released,
        subprocess.Popen(command, env=released, **pipes) as then,
        subprocess.Popen(command, **pipes) as now,
    ):

        def time_both(*request: object) -> tuple[float, float]:
            answers = []
            for child in (then, now):
                print(json.dumps(request), file=child.stdin, flush=True)
                answers.append(json.loads(child.stdout.readline()))
            assert answers[0][1] == answers[1][1], request
            return answers[0][0], answers[1][0]

        for key in KEYS[:3]:
            time_both(key, SUITE, 1, 10, 10_000)  # compiles the kernels before anything is timed
        yield time_both


def row(time_both: Timer, work: str, suite: str, dimension: int, budget: int, every: int = 1) -> list[object]:
    turns = SHORT_TURNS if work in ("batch", "point") else 1
    times = [
        np.median([time_both(work, suite, f, dimension, budget) for _ in range(turns)], axis=0).tolist()
        for f in SUITES[suite].default_functions[::every]
    ]
    then, now = map(statistics.geometric_mean, zip(*times, strict=True))
    return [f"{work}, {suite} D={dimension}", then, now, then / now]


def objective(time_both: Timer) -> Iterator[list[object]]:
    cells = [(suite, 10) for suite in ("cec2014", "cec2017", "cec2020", "cec2022")]
    for suite, dimension in cells + [(suite, d) for d in (30, 100) for suite in ("cec2014", "cec2017")]:
        yield row(time_both, "batch", suite, dimension, 1000 * (200 // dimension))
    yield from (row(time_both, "point", *cell, 20_000) for cell in cells)


def cma(time_both: Timer) -> Iterator[list[object]]:
    """Yield the rows of the two CMA-ES solvers.

    D=30 and D=100 use every third function, with 10^5 and 3·10^4 evaluations respectively.
    """
    for key in KEYS[:2]:
        yield from (
            row(time_both, key, SUITE, *rest) for rest in ((10, 100_000), (30, 100_000, 3), (100, 30_000, 3))
        )


def de(time_both: Timer) -> Iterator[list[object]]:
    yield from (row(time_both, key, SUITE, 30, 20_000) for key in KEYS[2:])
    yield from (
        row(time_both, "j2020", *cell)
        for cell in (("cec2020", 5, 20_000), (SUITE, 10, 10_000), (SUITE, 100, 3000))
    )


def study(time_both: Timer) -> Iterator[list[object]]:
    """Yield the CPU hours of the paper's study, and the hours that `--dry-run` expects.

    Each solver runs on every function for a short budget, and its time is scaled to the official budget.
    """
    hours, expected = np.zeros(2), 0.0
    for block in build_experiment(read_preset("paper")).blocks:
        for function in block.functions:
            times = time_both(block.algorithm, block.suite, function, block.dimension, STUDY_BUDGET)
            hours += np.array(times) * block.budget * block.runs / 3.6e9
        # The dry run is made block by block, since its estimate follows the machine's current speed.
        cell = {"suite": block.suite, "dim": block.dimension, "algorithms": block.algorithm}
        expected += mscbench.run(**cell, dry_run=True).cpu_seconds / 3600
    yield ["the paper's study, hours", *hours.tolist(), hours[0] / hours[1]]
    yield ["--dry-run says", "", expected, ""]


if __name__ == "__main__":
    show_machine()
    if hasattr(os, "sched_setaffinity"):  # both versions on one core, since virtual cores differ in pace
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with both_versions() as timer:
        for part in (objective, cma, de, study):
            if part.__name__ in (sys.argv[1:] or [part.__name__]):
                show(
                    "µs per evaluation, geometric mean over functions",
                    ["", "released", "now", "ratio"],
                    part(timer),
                )
