"""Tools that the benchmarks share. Import this module before numpy: it limits BLAS to one thread."""

import contextlib
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mscbench.logs.store.contents import Contents

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

from mscbench.errors import Caveat
from mscbench.experiments.executing.one_run import execute, library_versions
from mscbench.experiments.planning.plan import missing_batches
from mscbench.experiments.planning.settings import build_experiment
from mscbench.logs.store.record import Trial
from mscbench.logs.store.writer import open_writer

warnings.simplefilter("ignore", Caveat)

COMMAND = [sys.executable, "-m", "mscbench"]
ROOT = Path(__file__).resolve().parents[1]
RELEASED = "2b44acb"


class Usage(NamedTuple):
    seconds: float
    peak_mib: float


@contextlib.contextmanager
def released_version(commit: str = RELEASED) -> Iterator[dict[str, str]]:
    """Yield environment variables under which Python imports an earlier release, by default the last.

    That version's source is taken from the git history.
    """
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        # An installed package has its byte code, so the release must not pay for making it.
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        yield os.environ | {"PYTHONPATH": f"{folder}/src"}


def cpu_seconds(arguments: Sequence[str], folder: Path, environment: dict[str, str]) -> float:
    """Return the CPU time of a new Python with these arguments, and of the processes that it starts."""
    before = os.times()
    subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def microseconds_per_evaluation(work: Callable[[], int]) -> float:
    """Return the CPU time per evaluation of one call of `work`, which returns its number of evaluations."""
    started = time.process_time()
    evaluations = work()
    return (time.process_time() - started) / evaluations * 1e6


def logged_run(solver: str, suite: str, dim: int, function: int, budget: int, seed: int) -> float:
    """Return the µs per evaluation that it takes to make one whole run, as a worker does, and to store it."""
    cell = {"suite": suite, "dim": dim, "functions": function, "budget": budget, "runs": 1}
    (batch,), _ = missing_batches(
        build_experiment(cell | {"algorithms": solver, "full_budget": True}), Contents(None)
    )
    with tempfile.TemporaryDirectory() as folder, open_writer(Path(folder)) as writer:

        def work() -> int:
            run = execute(batch, Trial(1, seed))
            writer.add([run])
            return run.evaluations

        return microseconds_per_evaluation(work)


# A child's peak memory starts at its parent's, so a small process starts the command.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command(*arguments: object, env: dict[str, str] | None = None) -> Usage:
    """Run an mscbench command. Return its wall time and the peak memory of its largest process (Linux)."""
    launched = [sys.executable, "-S", "-c", _LAUNCHER, *COMMAND, *map(str, arguments)]
    seconds, kibibytes = subprocess.run(launched, capture_output=True, env=env, check=True).stdout.split()
    return Usage(float(seconds), int(kibibytes) / 1024)


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(f'{v:.2f}' if isinstance(v, float) else str(v) for v in row)} |", flush=True)


def show_machine() -> None:
    print(platform.platform(), f"{os.cpu_count()} cores", library_versions(), flush=True)
