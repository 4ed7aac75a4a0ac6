"""The wait for a first result on an empty kernel cache, against mscbench 0.3: first_call.py [TURNS]"""

from measuring import released_version, show, show_machine  # isort: skip

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

RELEASED = "72d1381"
TURNS = 5

MINIMIZE = (
    "import mscbench; mscbench.minimize("
    "lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 4, budget=5000, seed=1, method={!r})"
)
RUN = "-m mscbench run --suite cec2020 --dim 5 --runs 1 --budget 6000 --out results --jobs"
CALLS = {
    "minimize, msc-plus": ["-c", MINIMIZE.format("msc-plus")],
    "minimize, msc-cma-es": ["-c", MINIMIZE.format("msc-cma-es")],
    "run, one worker": [*RUN.split(), "1"],
    "run, two workers": [*RUN.split(), "2"],
}


def cold_seconds(arguments: list[str], environment: dict[str, str]) -> tuple[float, float]:
    """Return the wall time of Python with these arguments, and the CPU time of it and all its children."""
    with tempfile.TemporaryDirectory() as folder:
        started, before = time.perf_counter(), os.times()
        subprocess.run(
            [sys.executable, *arguments],
            env=environment | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))},
            cwd=folder,
            capture_output=True,
            check=True,
        )
        wall, after = time.perf_counter() - started, os.times()
    return wall, after.children_user + after.children_system - before.children_user - before.children_system


def rows(released: dict[str, str], turns: int) -> Iterator[list[object]]:
    """Yield each call's median times, and the median of the ratios within a turn."""
    for name, arguments in CALLS.items():
        times = np.array(
            [[cold_seconds(arguments, each) for each in (released, dict(os.environ))] for _ in range(turns)]
        )
        (then, now), ratios = np.median(times, axis=0), np.median(times[:, 0] / times[:, 1], axis=0)
        yield [name, then[0], now[0], ratios[0], then[1], now[1], ratios[1]]


if __name__ == "__main__":
    show_machine()
    with released_version(RELEASED) as released:
        # An installed package has its byte code, so the released one must not pay for making it.
        subprocess.run([sys.executable, "-m", "compileall", "-q", released["PYTHONPATH"]], check=True)
        show(
            "Seconds on an empty cache",
            ["", "wall, released", "now", "ratio", "CPU, released", "now", "ratio"],
            rows(released, int(sys.argv[1]) if sys.argv[1:] else TURNS),
        )
