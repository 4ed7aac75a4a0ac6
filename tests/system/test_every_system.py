"""What a campaign must survive on Linux, macOS and Windows alike, with real processes and files."""

import os
import shlex
import signal
import subprocess
import sys
import threading

import psutil
import pytest

import mscbench
from mscbench import analysis
from mscbench.system import windows

from helpers import COMMAND, cli, is_alive, stored_runs, wait_until, write_modules

pytestmark = pytest.mark.real_workers

IS_WINDOWS = sys.platform == "win32"
SOLVER = """
    import os, pathlib, subprocess, sys, time

    def solve(objective, rng, seed):
        if seed == 3 and pathlib.Path("closed").exists():
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
            pathlib.Path("pids").write_text(f"{os.getpid()} {child.pid}")
            pathlib.Path("waiting").touch()
            while pathlib.Path("closed").exists():
                time.sleep(0.05)
        objective(rng.uniform(objective.lower, objective.upper, (objective.budget, 2)))
"""
# Windows lets only a process on the same console send Ctrl-C, so there the command has a thread that does.
WITH_A_KEYBOARD = """
import ctypes, os, threading, time
from mscbench.cli.app import main

def press_when_told():
    while not os.path.exists("press-ctrl-c"):
        time.sleep(0.05)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)  # the test runner may have had Ctrl-C ignored
    ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)

threading.Thread(target=press_when_told, daemon=True).start()
main()
"""
CELL = "--suite bbob --dim 2 --functions 1 --instances 1-5 --budget 50"
ARGUMENTS = shlex.split(f"run {CELL} --algorithms own.py:solve --jobs 1 --out r")


@pytest.fixture
def held_campaign(tmp_path):
    """Yield a campaign that waits in its third run, with its worker and the solver's child."""
    write_modules(tmp_path, own=SOLVER)
    (tmp_path / "closed").touch()
    if IS_WINDOWS:
        command = [sys.executable, "-c", WITH_A_KEYBOARD]
        apart = {"creationflags": subprocess.CREATE_NEW_CONSOLE}
    else:
        command = COMMAND
        apart = {"process_group": 0}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*command, *ARGUMENTS], cwd=tmp_path, **streams, **apart) as campaign:
        try:
            wait_until((tmp_path / "waiting").exists)
            wait_until(lambda: len(stored_runs(tmp_path / "r")) == 2)
            yield campaign, [psutil.Process(int(pid)) for pid in (tmp_path / "pids").read_text().split()]
        finally:
            campaign.kill()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    write_modules(folder, own=SOLVER)
    cli(*ARGUMENTS, cwd=folder)
    return stored_runs(folder / "r")


def runs_after_resuming(folder):
    (folder / "closed").unlink()
    assert "3 runs to do, 2 done already" in cli(*ARGUMENTS, cwd=folder).stderr
    return stored_runs(folder / "r")


def test_a_killed_campaign_leaves_no_process_and_resumes(tmp_path, held_campaign, undisturbed):
    campaign, below = held_campaign
    assert "another process is writing" in cli(*ARGUMENTS, cwd=tmp_path, status=2).stderr
    assert "2 done, 3 missing, 0 failed" in cli("status", "r", cwd=tmp_path).stdout
    assert all(map(is_alive, below))
    campaign.kill()
    wait_until(lambda: not any(map(is_alive, below)))
    assert runs_after_resuming(tmp_path) == undisturbed


def test_ctrl_c_fails_no_run_and_leaves_no_process(tmp_path, held_campaign, undisturbed):
    campaign, below = held_campaign
    if IS_WINDOWS:
        (tmp_path / "press-ctrl-c").touch()
    else:
        os.killpg(campaign.pid, signal.SIGINT)
    assert campaign.wait(60) == 130
    wait_until(lambda: not any(map(is_alive, below)))
    assert mscbench.status(tmp_path / "r").totals == "2 done, 3 missing, 0 failed"
    assert runs_after_resuming(tmp_path) == undisturbed


def test_a_file_that_a_reader_has_open_is_replaced_all_the_same(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    old.write_text("old")
    new.write_text("new")
    reader = old.open()
    threading.Timer(0.3, reader.close).start()
    windows.replace_file(new, old)
    assert old.read_text(encoding="utf-8") == "new"


@pytest.mark.slow
def test_names_beyond_ascii_work_in_paths_labels_and_source(tmp_path):
    home = tmp_path / "Ергебнис 結果 é"
    home.mkdir()
    solver = """
        def solve(objective, rng):
            Δ = rng.random((objective.budget, 2))
            objective(Δ)
    """
    write_modules(home, lösung=solver)
    label = "Größe μ/λ: CON"
    out = home / "läufe"
    algorithm = f"{label}={home / 'lösung.py'}:solve"
    cli("run", *shlex.split(CELL), "--algorithms", algorithm, "--jobs", 1, "--out", out)
    printed = subprocess.check_output([*COMMAND, "table", out, "--format", "csv"])
    assert label in printed.decode("utf-8")
    assert label in mscbench.report(out, out=home / "bericht", progress=False).read_text(encoding="utf-8")
    assert mscbench.verify(out, trust_code=True, jobs=1).agree == 1
    for to, name in (("iohanalyzer", "für iohanalyzer.zip"), ("coco", "für coco")):
        exported = mscbench.export(out, to=to, out=home / name)
        assert set(analysis.load(exported).runs["algorithm"]) == {label}


def run_into_a_long_path(tmp_path):
    out = tmp_path / ("x" * (200 - len(str(tmp_path))))
    mscbench.run(suite="bbob", dim=2, functions=1, instances=1, budget=200, algorithms="jso", out=out, jobs=1)


@pytest.mark.skipif(bool(windows.longest_path()), reason="this Windows has long paths switched off")
def test_a_long_path_works_where_the_system_allows_it(tmp_path):
    run_into_a_long_path(tmp_path)
    (trace,) = tmp_path.rglob("*.dat")
    assert len(str(trace)) > windows.MAX_PATH


def test_a_path_that_is_too_long_is_refused_before_any_run(tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "longest_path", lambda: windows.MAX_PATH)
    with pytest.raises(mscbench.InputError, match="enable long paths"):
        run_into_a_long_path(tmp_path)
    assert not list(tmp_path.rglob("*.dat"))
