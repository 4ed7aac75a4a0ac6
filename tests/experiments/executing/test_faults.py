"""Tests of campaigns that meet crashes, signals and other faults, with real processes and real signals."""

import contextlib
import os
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time
from typing import NamedTuple

import numpy as np
import psutil
import pytest

import mscbench
from mscbench.adapters.problems.resolve import find_suite
from mscbench.logs.store.folder import ResultsFolder

from helpers import COMMAND, cli, csv_rows, expecting, is_alive, stored_runs, wait_until, write_modules

resource = pytest.importorskip("resource", reason="these tests use POSIX signals and limits")

pytestmark = pytest.mark.real_workers

SOLVERS = """
import ctypes, os, pathlib

HERE = pathlib.Path(__file__).parent

def search(objective, rng):
    while not objective.done:
        objective(rng.uniform(objective.lower, objective.upper, (20, objective.dimension)))

def gated(objective, rng, seed):
    if seed >= 6 and (HERE / "closed").exists():
        (HERE / f"waiting-{seed}").write_text(str(os.getpid()))
        while (HERE / "closed").exists():
            ctypes.PyDLL(None).usleep(50_000)
            if (HERE / "hold-the-gil").exists():
                ctypes.PyDLL(None).sleep(600)
    search(objective, rng)

def crashing(objective, rng, seed):
    with (HERE / f"tries-{seed}").open("a") as file:
        file.write("x")
    if seed == 1 or (seed == 3 and (HERE / "tries-3").read_text() == "x"):
        ctypes.string_at(0)
    search(objective, rng)
"""


def arguments(solver, jobs=1):
    cell = ["--suite", "cec2020", "--dim", "5", "--functions", "1", "--budget", "30000", "--runs", "12"]
    return ["run", *cell, "--algorithms", f"mine=solvers.py:{solver}", "--jobs", str(jobs), "--out", "out"]


def workers_of(campaign):
    return [child for child in psutil.Process(campaign.pid).children() if child.name() != "sh"]


def traces(folder):
    return {key: (run.evaluations, run.improvements, run.best_x) for key, run in stored_runs(folder).items()}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "solvers.py").write_text(SOLVERS)
    cli(*arguments("search"), cwd=folder)
    return traces(folder / "out")


@pytest.fixture
def home(tmp_path):
    (tmp_path / "solvers.py").write_text(SOLVERS)
    return tmp_path


@pytest.fixture
def held_campaign(home):
    """Yield a function that starts a campaign and returns once six runs are stored and more have begun."""
    started = []

    def is_held():
        if len(list(home.glob("waiting-*"))) < 2:
            return False
        return sum(map(len, ResultsFolder(home / "out").done().values())) == 6

    def start(*more):
        (home / "closed").touch()
        command = [*COMMAND, *arguments("gated", jobs=2), *more]
        campaign = subprocess.Popen(command, cwd=home, stderr=subprocess.PIPE, text=True)
        started.append(campaign)
        wait_until(is_held)
        return campaign

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        (signal.SIGTERM, 143),
        pytest.param(signal.SIGINT, 130, marks=pytest.mark.slow),
        pytest.param(signal.SIGKILL, -9, marks=pytest.mark.slow),
    ],
)
def test_a_signal_loses_only_the_runs_in_flight_and_leaves_no_worker(
    home, held_campaign, undisturbed, sent, code
):
    if sys.platform == "linux":
        (home / "hold-the-gil").touch()
    campaign = held_campaign()
    workers = workers_of(campaign)
    campaign.send_signal(sent)
    assert campaign.wait(60) == code
    wait_until(lambda: not any(map(is_alive, workers)))
    assert len(workers) == 2 and "Traceback" not in campaign.stderr.read()
    assert mscbench.status(home / "out").totals == "6 done, 6 missing, 0 failed"
    (home / "closed").unlink()
    assert "6 runs to do, 6 done already" in cli(*arguments("gated"), cwd=home).stderr
    assert traces(home / "out") == undisturbed


def check_that_workers_miss_the_terminals_ctrl_c_but_stay_in_its_session(campaign):
    workers = [worker.pid for worker in workers_of(campaign)]
    assert os.getpgid(campaign.pid) not in map(os.getpgid, workers)
    assert list(map(os.getsid, workers)) == [os.getsid(campaign.pid)] * 2


def test_a_running_campaign_can_be_read_refuses_a_second_writer_and_survives_a_killed_worker(
    home, held_campaign, undisturbed
):
    campaign = held_campaign()
    check_that_workers_miss_the_terminals_ctrl_c_but_stay_in_its_session(campaign)
    assert "6 done, 6 missing, 0 failed" in cli("status", home / "out").stdout
    assert len(csv_rows(cli("table", home / "out", "--by", "run", "--format", "csv").stdout)) == 6
    assert "another process is writing" in cli(*arguments("gated"), cwd=home, status=2).stderr
    workers_of(campaign)[0].kill()
    (home / "closed").unlink()
    assert campaign.wait(90) == 0
    assert traces(home / "out") == undisturbed


def test_a_segfault_costs_one_retry_and_a_second_is_reported(home, undisturbed):
    def without_core_files():
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    done = cli(*arguments("crashing"), cwd=home, status=1, preexec_fn=without_core_files)
    assert "seed 1: the worker died twice: Segmentation fault" in done.stderr
    assert [len((home / f"tries-{seed}").read_text()) for seed in range(12)] == [1, 2, 1, 2] + [1] * 8
    assert traces(home / "out") == {key: run for key, run in undisturbed.items() if key[1].seed != 1}
    shown = cli("status", home / "out").stdout
    assert "11 done, 0 missing, 1 failed" in shown and "Segmentation fault" in shown


def test_a_disk_that_fills_up_ends_the_campaign_with_whole_runs(home, undisturbed):
    """The system refuses to let any file grow past a size, in the middle of a write."""

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    done = cli(*arguments("search"), cwd=home, status=1, preexec_fn=limit_file_size, env=variables)
    assert "File too large" in done.stderr and "Traceback" not in done.stderr
    kept = traces(home / "out")
    assert kept and kept.items() < undisturbed.items()
    assert next((home / "out").rglob("*.dat")).read_text().count("raw_y") == len(kept)
    cli(*arguments("search"), cwd=home)
    assert traces(home / "out") == undisturbed


class Cluster(NamedTuple):
    client: object
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]

    @property
    def address(self):
        return self.client.scheduler.address


@contextlib.contextmanager
def started_cluster(folder):
    """Run a Dask cluster on loopback, with a scheduler and two workers of two threads each."""
    from distributed import Client

    dask = [sys.executable, "-m", "dask"]
    common = shlex.split(
        "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file address.json"
    )
    commands = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "2", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([*dask, *command, *common], cwd=folder, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        with Client(scheduler_file=str(folder / "address.json"), timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield Cluster(client, processes[0], processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started_cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


@pytest.fixture
def cluster_to_break(tmp_path_factory):
    with started_cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started


@pytest.mark.environment
def test_a_dask_worker_killed_mid_run_loses_nothing(home, cluster_to_break, held_campaign, undisturbed):
    campaign = held_campaign("--scheduler", cluster_to_break.address)
    busy = psutil.Process(int((home / "waiting-6").read_text()))
    next(worker for worker in cluster_to_break.workers if worker.pid == busy.ppid()).kill()
    wait_until(lambda: not is_alive(busy))
    (home / "solvers.py").unlink()  # the workers never needed it
    (home / "closed").unlink()
    assert campaign.wait(90) == 0
    assert traces(home / "out") == undisturbed


@pytest.mark.environment
def test_a_lost_scheduler_ends_the_campaign_with_a_message(home, cluster_to_break, held_campaign):
    campaign = held_campaign("--scheduler", cluster_to_break.address)
    cluster_to_break.client.close()
    cluster_to_break.scheduler.kill()
    assert campaign.wait(90) == 1
    assert "the same command goes on from here" in campaign.stderr.read()
    assert len(traces(home / "out")) == 6


@expecting("most of its budget unspent")
def test_a_cluster_gives_the_results_of_a_local_run(cluster, tmp_path):
    algorithms = ["bipop-cma-es", "jso", "l-srtde", lambda objective, rng: objective(rng.random(10))]
    settings = {"suite": "cec2014,cec2017", "dim": 10, "functions": "1,11", "runs": 2, "budget": 700}
    settings |= {"algorithms": algorithms, "engine": "pycma", "jobs": 1}
    mscbench.run(**settings, out=tmp_path / "local")
    assert mscbench.run(**settings, out=tmp_path / "dask", scheduler=cluster.client).done == 32
    assert stored_runs(tmp_path / "dask") == stored_runs(tmp_path / "local")
    assert cluster.client.status == "running"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_campaign_frees_the_dask_worker(home, cluster, held_campaign, number):
    campaign = held_campaign("--scheduler", cluster.address)
    busy = psutil.Process(int((home / "waiting-6").read_text()))
    campaign.send_signal(number)
    wait_until(lambda: not is_alive(busy))
    wait_until(lambda: not any(cluster.client.processing().values()))


@contextlib.contextmanager
def slow_link(port, bytes_per_second):
    """Relay connections to `port` on loopback at a limited speed, and yield the relay's own port."""

    def relay(source, sink):
        with contextlib.suppress(OSError), source, sink:
            while data := source.recv(4096):
                time.sleep(len(data) / bytes_per_second)
                sink.sendall(data)

    def serve(server):
        with contextlib.suppress(OSError):
            while True:
                ends = server.accept()[0], socket.create_connection(("127.0.0.1", port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=relay, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=(server,), daemon=True).start()
        yield server.getsockname()[1]


def test_a_result_that_takes_seconds_to_fetch_is_stored(cluster, tmp_path):
    def always_improving(objective):
        points = np.random.uniform(-100, 100, (30_000, 5))
        problem = mscbench.get_problem("cec2020", 1, 5)
        objective(points[np.argsort(problem(points))[::-1]])

    with slow_link(int(cluster.address.rpartition(":")[2]), 150_000) as port:
        cell = {"suite": "cec2020", "dim": 5, "functions": 1, "runs": 1}
        mscbench.run(**cell, algorithms=[always_improving], scheduler=f"tcp://127.0.0.1:{port}", out=tmp_path)
    assert [len(run.improvements) for run in stored_runs(tmp_path).values()] == [30_000]


def test_a_users_problems_reach_dask_workers_that_lack_their_files(cluster, tmp_path):
    own = """
        import mscbench, shift
        suite = mscbench.Suite("own", mscbench.Problem("p", lambda x: x[0] - shift.BY, [(0, 1)] * 2), 100)
    """
    write_modules(tmp_path, own=own, shift="BY = 0.5")
    settings = {"suite": find_suite(f"{tmp_path}/own.py:suite"), "algorithms": "jso", "runs": 5, "jobs": 1}
    mscbench.run(**settings, out=tmp_path / "local")
    for path in tmp_path.glob("*.py"):
        path.unlink()
    assert mscbench.run(**settings, out=tmp_path / "dask", scheduler=cluster.client).done == 5
    assert stored_runs(tmp_path / "dask") == stored_runs(tmp_path / "local")
