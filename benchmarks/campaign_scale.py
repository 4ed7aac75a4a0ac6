"""Measure the coordinator, the process that hands out runs and stores them, on large campaigns.

The campaigns have 65,000 and 650,000 runs of one evaluation each.
"""

from measuring import command, show, show_machine  # isort: skip

import resource
import statistics
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path
from unittest import mock

import numpy as np

import mscbench
from mscbench.logs.store.record import Run, RunRecord, Series, Setup
from mscbench.logs.store.writer import open_writer
from mscbench.suites.catalog import built_in_description

SOLVER = textwrap.dedent("""
    def once(objective, rng):
        objective(rng.random(objective.dimension))
""")
FUNCTIONS = 10
DASK_RUNS = 3000


def coordinate(folder: str, runs: str) -> None:
    """Run a campaign and print its wall time, CPU time and peak memory.

    Call this in a process of its own, so that the CPU time and memory are the coordinator's alone.
    """
    started = time.perf_counter()
    solver = f"{folder}/solver.py:once"
    mscbench.run(
        suite="cec2020", dim=5, runs=int(runs), budget=1, algorithms=solver, out=f"{folder}/r", progress=False
    )
    usage = resource.getrusage(resource.RUSAGE_SELF)
    print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def measure(total: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "solver.py").write_text(SOLVER)
        runs = total // FUNCTIONS
        arguments = ["run", "--suite", "cec2020", "--dim", 5, "--runs", runs, "--budget", 1]
        figures = {
            "planning (--dry-run), s": command(
                *arguments, "--algorithms", f"{folder}/solver.py:once", "--dry-run"
            ).seconds
        }
        for name in ("running", "resuming with nothing to do"):
            printed = subprocess.check_output([sys.executable, __file__, folder, str(runs)])
            wall, cpu, memory = map(float, printed.split())
            figures |= {
                f"{name}, s": wall,
                f"{name}, coordinator's CPU s": cpu,
                f"{name}, coordinator's MiB": memory,
            }
        figures["status, s"] = command("status", f"{folder}/r").seconds
        figures["files"] = float(sum(path.is_file() for path in Path(folder, "r").rglob("*")))
        figures["runs per CPU second of the coordinator"] = total / figures["running, coordinator's CPU s"]
    return figures


def real_runs_per_second() -> float:
    """Return how many runs are stored per second in the worst case of a real campaign.

    In that case, traces of 500 rows arrive one by one, and each is synced to disk.
    """
    trace = list(enumerate(np.geomspace(1e9, 1e-8, 500).tolist(), 1))
    run = Run(
        Series("A", "cec2017", 10, 100_000, 1),
        Setup.of({}, {}),
        built_in_description("cec2017", 1, 10),
        RunRecord(1, 0, trace[-1][1], 100_000),
        trace,
        [0.1] * 10,
    )
    with tempfile.TemporaryDirectory() as folder, open_writer(Path(folder)) as writer:
        started = time.perf_counter()
        for seed in range(3000):
            writer.add([run._replace(record=run.record._replace(seed=seed))])
        return 3000 / (time.perf_counter() - started)


def dask_runs_per_cpu_second() -> float:
    """Return how many runs the coordinator handles through Dask per second of its CPU time.

    Each task is one real run. The scheduler is in the coordinator's process, as under dask-jobqueue.
    """
    # Imported here: at the top of the file, Dask would count towards the memory that `coordinate` reports.
    from distributed import Client, LocalCluster

    # BIPOP solves f1 long before its budget ends, so the runs are quick. They must not travel in batches.
    experiment = {
        "suite": "cec2017",
        "dim": 10,
        "functions": 1,
        "algorithms": "bipop-cma-es",
        "runs": DASK_RUNS,
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
        mock.patch("mscbench.experiments.executing.dispatch.BATCH_SECONDS", 0),
    ):
        started = time.process_time()
        mscbench.run(**experiment, out=folder, scheduler=client, progress=False)
        return DASK_RUNS / (time.process_time() - started)


def main() -> None:
    show_machine()
    small, large = measure(65_000), measure(650_000)
    show(
        "Very short runs",
        ["", "65,000", "650,000", "ratio"],
        [[k, small[k], large[k], large[k] / small[k]] for k in small],
    )
    show("Storing long traces one at a time", ["", "per second"], [["runs", real_runs_per_second()]])
    through_dask = statistics.median(dask_runs_per_cpu_second() for _ in range(3))
    show("Through Dask", ["", "per CPU second"], [["runs", through_dask]])


if __name__ == "__main__":
    coordinate(*sys.argv[1:]) if sys.argv[1:] else main()
