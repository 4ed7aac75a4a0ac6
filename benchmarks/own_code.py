"""Measure what a user's own code costs in a campaign, now and in mscbench 0.3: own_code.py"""

from measuring import released_version, show, show_machine  # isort: skip

import itertools
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

FEW, MANY, TURNS = 10, 3010, 3
SOLVER = """
import numpy as np
import mscbench
SETTINGS = {"size": 10, "shrink": 0.9}

class Sampler:
    def __init__(self, rng):
        self.rng = rng

    def around(self, centre, width):
        return centre + width * self.rng.normal(size=(SETTINGS["size"], len(centre)))

def solve(objective, rng):
    sampler, centre, width = Sampler(rng), np.zeros(objective.dimension), 1.0
    while not objective.done:
        objective(sampler.around(centre, width))
        centre, width = objective.best_point, width * SETTINGS["shrink"]

def bowl(x):
    return float(x @ x)

suite = mscbench.Suite("s", [mscbench.Problem("p", bowl, [(-5, 5)] * 5)])
"""
RUN = """
import sys, warnings, mscbench, own
warnings.simplefilter("ignore")
cell = dict(suite=own.suite) if {on_own_problem} else dict(suite="bbob", dim=5, functions=1, instances=1)
cell |= dict(budget=10, runs=int(sys.argv[1]), jobs=1, progress=False)
done = mscbench.run(**cell, algorithms=[{solver}], out=sys.argv[2])
assert not done.failures
"""
WAYS = {
    "a file": RUN.format(solver="'own.py:solve'", on_own_problem=False),
    "a module": RUN.format(solver="own.solve", on_own_problem=False),
    "a script": SOLVER + RUN.format(solver="solve", on_own_problem=False),
    "a module, on its own problem": RUN.format(solver="own.solve", on_own_problem=True),
}


def cpu_seconds(home: Path, environment: dict[str, str], runs: int, out: str) -> float:
    """Run script.py and return the CPU seconds that its campaign and the campaign's worker used."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "script.py", str(runs), out], cwd=home, env=environment, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def rows(home: Path, environments: list[dict[str, str]]) -> Iterator[list[object]]:
    folders = map(str, itertools.count())
    for way, script in WAYS.items():
        (home / "script.py").write_text(script)
        turns = []
        for environment in environments * TURNS:
            few, many = next(folders), next(folders)
            start, whole = (
                cpu_seconds(home, environment, FEW, few),
                cpu_seconds(home, environment, MANY, many),
            )
            idle = cpu_seconds(home, environment, FEW, few)
            turns.append([(whole - start) / (MANY - FEW) * 1e3, whole, idle])
        for number, what in enumerate(["ms for one more run", f"s for {MANY} runs", "s with nothing to do"]):
            then, now = ([turn[number] for turn in turns[side::2]] for side in (0, 1))
            ratio = statistics.median(new / old for old, new in zip(then, now, strict=True))
            yield [f"{way}: {what}", statistics.median(then), statistics.median(now), ratio]


if __name__ == "__main__":
    show_machine()
    if hasattr(os, "sched_setaffinity"):  # both versions on one core, since virtual cores differ in pace
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with tempfile.TemporaryDirectory() as folder, released_version("72d1381") as released:
        Path(folder, "own.py").write_text(SOLVER)
        found = rows(Path(folder), [released, dict(os.environ)])
        show("CPU time, with runs of 10 evaluations", ["", "released", "now", "now / released"], found)
