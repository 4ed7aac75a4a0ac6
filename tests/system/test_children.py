"""A child ends with all that it has started, no fork keeps its pipes, and no other process is signalled."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

import mscbench
from mscbench.system import descendants
from mscbench.system.children import Child, start_python
from mscbench.system.forks import no_forks, withhold_from_forks
from mscbench.system.locking import LockHeld, locked

from helpers import is_alive, needs_fork, wait_until, write_modules

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc")

SLEEPER = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
STARTER = f"import subprocess, sys; print(subprocess.Popen({SLEEPER!r}).pid, flush=True); sys.stdin.read()"
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}


@pytest.fixture
def fork():
    """A function that forks a child, which does nothing until the test is over."""
    children = []

    def forked(from_c=False):
        child = ctypes.PyDLL(None).fork() if from_c else os.fork()
        while child == 0:
            signal.pause()
        children.append(child)

    yield forked
    for child in children:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


@pytest.mark.parametrize("by_itself", [True, False])
def test_what_a_child_has_started_ends_with_it(by_itself):
    before = set(psutil.Process().children()), set(threading.enumerate()), dict(os.environ)
    with Child([sys.executable, "-S", "-c", STARTER], {}, **PIPES) as child:
        grandchild = psutil.Process(int(child.process.stdout.readline()))
        if by_itself:
            child.process.stdin.close()
        else:
            child.kill()
        assert child.process.stdout.read() == b""  # the grandchild had this pipe too
        assert (child.end(None) == 0) == by_itself and child.was_killed != by_itself
    wait_until(lambda: not is_alive(grandchild))
    assert set(psutil.Process().children()) <= before[0] and set(threading.enumerate()) <= before[1]
    assert dict(os.environ) == before[2]


def test_a_command_that_cannot_start_leaves_no_guard():
    before = set(psutil.Process().children())
    with pytest.raises(OSError):
        Child(["./absent"], {})
    assert set(psutil.Process().children()) <= before


def test_one_tree_ends_without_the_other():
    with Child(SLEEPER, {}) as first, Child(SLEEPER, {}) as second, Child(SLEEPER, {}) as third:
        second.end()
        assert first.process.poll() is None and third.process.poll() is None


def test_python_gets_our_path_its_words_and_its_variables(tmp_path, monkeypatch):
    write_modules(tmp_path, greet="import os, sys; print(__name__, *sys.argv[1:], os.environ['WHO'])")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", *sys.path, Path("ignored")])
    with start_python("greet", ["a", "-b"], {"WHO": "c"}, cwd=tmp_path.parent, **PIPES) as child:
        assert child.process.stdout.read().split() == [b"__main__", b"a", b"-b", b"c"]


@needs_linux
def test_a_process_that_has_got_the_id_of_one_of_ours_is_left_alone():
    with subprocess.Popen(SLEEPER) as other:
        now = descendants.read_process(other.pid)
        descendants.send(now._replace(started=now.started - 1), signal.SIGKILL)
        descendants.send(now, signal.SIGTERM)
    assert other.returncode == -signal.SIGTERM


@needs_linux
def test_a_name_cannot_pass_for_other_fields(tmp_path):
    (tmp_path / "a) S 1 1 (b").symlink_to("/bin/sh")
    with subprocess.Popen([tmp_path / "a) S 1 1 (b"], stdin=subprocess.PIPE) as odd:
        assert descendants.read_process(odd.pid)[:3] == (odd.pid, os.getpid(), os.getpgrp())


@needs_fork
def test_a_fork_does_not_keep_a_childs_input_open(fork):
    with Child([sys.executable, "-S", "-c", "import sys; sys.stdin.read()"], {}, **PIPES) as child:
        fork()
        child.process.stdin.close()
        assert child.end(60) == 0


@needs_fork
def test_a_fork_keeps_a_file_that_has_got_the_number_of_a_withheld_one(tmp_path):
    with (tmp_path / "ours").open("wb") as ours:
        withhold_from_forks(ours)
        number = ours.fileno()
    with (tmp_path / "theirs").open("wb", buffering=0) as theirs:
        assert theirs.fileno() == number
        child = os.fork()
        if child == 0:
            theirs.write(b"kept")
            os._exit(0)
        os.waitpid(child, 0)
    assert (tmp_path / "theirs").read_bytes() == b"kept"


@needs_fork
def test_another_threads_fork_waits_until_a_new_pipe_is_withheld(fork):
    forking = threading.Thread(target=fork)
    with no_forks():
        reading, writing = os.pipe()
        forking.start()
        forking.join(0.1)
        writer = os.fdopen(writing, "wb")
        withhold_from_forks(writer)
    forking.join()
    writer.close()
    with os.fdopen(reading, "rb") as reader:
        assert reader.read() == b""


@needs_fork
def test_a_fork_that_leaves_our_blocks_ends_no_child_and_releases_no_lock(tmp_path):
    with contextlib.ExitStack() as stack:
        stack.enter_context(locked(tmp_path / "lock"))
        child = stack.enter_context(Child([sys.executable, "-S", "-c", "print(input())"], {}, **PIPES))
        forked = os.fork()
        if forked == 0:
            try:
                stack.close()
            finally:
                os._exit(0)
        os.waitpid(forked, 0)
        with pytest.raises(LockHeld), locked(tmp_path / "lock"):
            pass
        child.process.stdin.write(b"alive\n")
        child.process.stdin.close()
        assert child.process.stdout.read() == b"alive\n"


OWNER = """
    import ctypes, os, pathlib, sys, time
    from mscbench.system.children import start_python
    from mscbench.system.locking import locked

    with locked(pathlib.Path("lock")), start_python("waiter", [], {}, stdout=-1) as child:
        child.process.stdout.readline()
        helper = ctypes.PyDLL(None).fork() if sys.argv[1] == "C" else os.fork()
        if helper:
            print(child.process.pid, helper, flush=True)
        time.sleep(600)
"""


@needs_fork
@pytest.mark.parametrize("language", ["Python", "C"])
def test_a_fork_that_outlives_a_killed_owner_keeps_no_child_alive(tmp_path, language):
    write_modules(tmp_path, owner=OWNER, waiter="import time; print(flush=True); time.sleep(600)")
    with subprocess.Popen([sys.executable, "owner.py", language], cwd=tmp_path, **PIPES) as owner:
        child, helper = (psutil.Process(int(word)) for word in owner.stdout.readline().split())
        owner.kill()
    try:
        wait_until(lambda: not is_alive(child))
        if language == "Python":
            with locked(tmp_path / "lock", wait=True):
                assert is_alive(helper)
    finally:
        helper.kill()


@needs_fork
@pytest.mark.parametrize("from_c", [False, True])
@pytest.mark.parametrize("evaluations", [3, 99])
def test_a_run_of_a_program_ends_although_the_function_has_forked(
    tmp_path, monkeypatch, fork, from_c, evaluations
):
    program = f"""
        import os, struct
        requests = open(os.environ["MSCBENCH_REQUESTS"], "wb", 0)
        replies = open(os.environ["MSCBENCH_REPLIES"], "rb")
        requests.write(struct.pack("<2d", 1, 1))
        replies.read(8 * 7)
        for _ in range({evaluations}):
            requests.write(struct.pack("<3d", 2, 1, 0.5))
            if not replies.read(8):
                break
        open("ended by itself", "w")
    """
    write_modules(tmp_path, program=program)
    monkeypatch.chdir(tmp_path)

    def function(x):
        fork(from_c)
        return 1.0

    found = mscbench.minimize(
        function, [(0, 1)], budget=3, method=f'program:"{sys.executable}" -S program.py'
    )
    assert found.nfev == 3
    assert Path("ended by itself").exists() or from_c
