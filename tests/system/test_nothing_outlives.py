"""However a call or a campaign ends, no worker, program or simulator is left, and no other process is hit."""

import contextlib
import os
import signal
import sys
from pathlib import Path

import psutil
import pytest

from helpers import is_alive, needs_posix, wait_until, write_modules

pytestmark = needs_posix

SIMULATORS = """
import os, shutil, subprocess, sys, time

SLEEP = [shutil.which("sleep"), "600"]

def behind_a_shell(ending, **how):
    script = f"{SLEEP[0]} 600 >/dev/null & echo $!; {ending}"
    shell = subprocess.Popen(["/bin/sh", "-c", script], stdout=subprocess.PIPE, **how)
    return int(shell.stdout.readline())

def start(with_a_disguised_one):
    ids = [subprocess.Popen(SLEEP).pid, subprocess.Popen(SLEEP, env={}).pid]
    ids += [behind_a_shell("wait"), behind_a_shell("exit", env={})]
    if sys.platform == "linux":
        ids.append(subprocess.Popen(SLEEP, start_new_session=True).pid)
        ids.append(subprocess.Popen(SLEEP, process_group=0).pid)
        ids.append(behind_a_shell("exit", start_new_session=True))
        if with_a_disguised_one:
            ids.append(behind_a_shell("wait", start_new_session=True, env={}))
    return ids

def simulate(ending):
    '''The first call starts the simulators and waits for the word. Later calls return at once.'''
    try:
        os.mkdir("first")
    except FileExistsError:
        return
    # One without our group and environment is known by its parent alone, so only while that lives.
    ids = [os.getpid(), *start(ending in ("ctrl-c", "sigterm", "kill", "kill-group", "kill-forked"))]
    with open("ids.new", "w") as file:
        print(*ids, file=file)
    os.rename("ids.new", "ids")
    while not os.path.exists("go"):
        time.sleep(0.02)
    if ending == "exception":
        raise ValueError("the mesh is broken")
    if ending == "max_time":
        time.sleep(1)
    elif ending != "normal":
        time.sleep(600)
"""
PROGRAM = """
import os, struct, sys
from simulators import simulate

requests, replies = open(os.environ["MSCBENCH_REQUESTS"], "wb", 0), open(os.environ["MSCBENCH_REPLIES"], "rb")
requests.write(struct.pack("<2d", 1, 1))
replies.read(8 * 10)
while True:
    requests.write(struct.pack("<4d", 2, 1, 0.5, 0.5))
    if not replies.read(8):
        break
    simulate(sys.argv[1])
"""
SCRIPT = """
import multiprocessing, os, signal, sys, time, traceback
import mscbench
from simulators import simulate

way, ending = sys.argv[1:]

def function(x):
    simulate(ending)
    return 1.0

def solver(objective):
    objective([[0.5, 0.5]] * 2)
    if "campaign" in way:
        simulate(ending)
    while not objective.done:
        objective([[0.5, 0.5]] * 2)

def fork_a_helper(*_):
    if helper := os.fork():
        open(f"helper-{helper}", "w").close()
    else:
        time.sleep(600)
        os._exit(0)

def flat(x):
    return 1.0

def main():
    limit = 3 if ending == "timeout" else 500
    method = f'program:"{sys.executable}" -S program.py {ending}' if "program" in way else solver
    if "campaign" in way:
        cell = dict(suite="bbob", dim=2, functions=1, instances=1, budget=8, jobs=1, out="r")
        return [each.cause for each in mscbench.run(algorithms=[method], run_timeout=limit, **cell).failures]
    if "spawned" in way:
        multiprocessing.set_start_method("spawn")
    settings = dict(method=method, budget=8, workers=2 if "workers" in way else 1)
    if "timeout" in way:
        settings["timeout"] = limit
    if ending == "max_time":
        settings["max_time"] = 1
    result = mscbench.minimize(flat if "program" in way else function, [(0, 1)] * 2, **settings)
    return result.message, result.get("first_failure")

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGUSR2, fork_a_helper)
    try:
        print(main(), flush=True)
    except BaseException:
        traceback.print_exc()
    open("over", "w").close()
    time.sleep(600)  # as a notebook does, so that the script's own end hides nothing
"""

# Each way of running and each ending occurs at least twice.
MAIN_CASES = [
    ("workers", "ctrl-c"),
    ("workers+timeout", "kill"),
    ("program", "normal"),
    ("campaign", "kill-worker"),
    ("campaign+program", "kill"),
]
FURTHER_CASES = [
    ("workers", "normal"),
    ("workers", "kill-worker"),
    ("timeout", "timeout"),
    ("timeout", "sigterm"),
    ("workers+timeout", "max_time"),
    ("workers+timeout", "kill-forked"),
    ("spawned+workers", "kill-group"),
    ("spawned+workers", "exception"),
    ("program", "max_time"),
    ("program+workers+timeout", "ctrl-c"),
    ("program+workers+timeout", "kill-group"),
    ("campaign", "kill-forked"),
    ("campaign", "sigterm"),
    ("campaign+program", "exception"),
    ("campaign+program", "timeout"),
]
CASES = MAIN_CASES + [pytest.param(*case, marks=pytest.mark.slow) for case in FURTHER_CASES]
SAID = {
    "exception": "the mesh is broken",
    "timeout": "timeout of 3 s",
    "max_time": "the time was up",
}


def end(ending, script, worker):
    if ending == "ctrl-c":
        os.killpg(script.pid, signal.SIGINT)
    elif ending == "sigterm":
        script.terminate()
    elif ending == "kill-group":
        os.killpg(script.pid, signal.SIGKILL)
    elif ending == "kill-worker":
        worker.kill()
    elif ending == "kill-forked":
        script.send_signal(signal.SIGUSR2)
        wait_until(lambda: list(Path().glob("helper-*")))
        script.kill()
    elif ending == "kill":
        script.kill()


@pytest.mark.parametrize(("way", "ending"), CASES)
def test_nothing_is_left(tmp_path, monkeypatch, way, ending):
    monkeypatch.chdir(tmp_path)
    write_modules(tmp_path, simulators=SIMULATORS, program=PROGRAM, script=SCRIPT)
    with Path("said").open("w") as said:
        script = psutil.Popen(
            [sys.executable, "script.py", way, ending], stdout=said, stderr=said, process_group=0
        )
    started = []
    bystander = None
    try:
        wait_until(lambda: Path("ids").exists() or Path("over").exists())
        started = [psutil.Process(int(word)) for word in Path("ids").read_text().split()]
        ours = [each for each in script.children(recursive=True) if is_own(each)]
        bystander = psutil.Popen(["sleep", "600"], start_new_session=True)
        Path("go").touch()
        end(ending, script, worker=started[0])
        wait_until(lambda: Path("over").exists() or script.poll() is not None)
        wait_until(lambda: not any(map(is_alive, started + ours)))
        assert is_alive(bystander) and bystander.status() != psutil.STATUS_STOPPED
        assert SAID.get(ending, "") in Path("said").read_text()
        if ending == "normal":
            assert "Traceback" not in Path("said").read_text()
    finally:
        helpers = [psutil.Process(int(path.name.split("-")[1])) for path in Path().glob("helper-*")]
        for process in filter(None, [script, bystander, *started, *helpers]):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        for process in filter(None, [script, bystander]):
            process.wait()


def is_own(process):
    """Whether it is mscbench's, and not one of the trackers that multiprocessing keeps until Python exits."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return "resource_tracker" not in " ".join(process.cmdline())
    return False
