"""The wait for a first result on an empty kernel cache."""

from measuring import cpu_seconds, show, show_machine  # isort: skip

import os
import tempfile
import time
from pathlib import Path

import numpy as np

TURNS = 3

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


def cold_seconds(arguments: list[str]) -> tuple[float, float]:
    """Return the wall time of Python with these arguments, and the CPU time of it and all its children."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        started = time.perf_counter()
        cpu = cpu_seconds(arguments, Path(folder), environment)
        return time.perf_counter() - started, cpu


def main() -> None:
    show_machine()
    rows = []
    for name, arguments in CALLS.items():
        turns = [cold_seconds(arguments) for _ in range(TURNS)]
        rows.append([name, *np.median(turns, axis=0).tolist()])
    show("Seconds on an empty cache", ["", "wall", "CPU"], rows)


if __name__ == "__main__":
    main()
