"""Side processes save time, and leave nothing behind however they or their parent end."""

import os
import subprocess
import sys
import threading

import pytest

from mscbench.compiling import side_processes as module
from mscbench.compiling.side_processes import side_processes
from mscbench.system.locking import is_running, locked

from helpers import wait_until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="only POSIX can ask whether a process runs")

# Each part notes which process took it, and then never ends.
SIDE = """
import functools, os, pathlib, sys, time
from mscbench.compiling.side_processes import serve

def take(name):
    folder = pathlib.Path(__file__).parent
    (folder / f"{name}.new").write_text(str(os.getpid()))
    (folder / f"{name}.new").rename(folder / f"{name}.taken")
    if name == "broken":
        raise ValueError(name)
    time.sleep(600)

serve({name: functools.partial(take, name) for name in sys.argv[1:]})
"""


@pytest.fixture
def taker(tmp_path, monkeypatch):
    """Gives the process that has taken a part."""
    (tmp_path / "side.py").write_text(SIDE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(module, "spare_cores", lambda: 2)
    monkeypatch.setattr(module, "cache_folder", lambda: tmp_path / "kernels")

    def wait_for(part):
        wait_until((tmp_path / f"{part}.taken").exists)
        return int((tmp_path / f"{part}.taken").read_text())

    return wait_for


def test_each_takes_another_part_and_all_end_with_the_block(taker):
    before = set(threading.enumerate()), dict(os.environ)
    with pytest.raises(KeyboardInterrupt), side_processes("side", ["a", "b"], 5):
        takers = {taker("a"), taker("b")}
        raise KeyboardInterrupt
    assert len(takers) == 2 and not any(map(is_running, takers))
    assert set(threading.enumerate()) <= before[0] and dict(os.environ) == before[1]


def test_one_that_fails_says_nothing_and_is_gone_before_the_block_ends(taker, capfd):
    with side_processes("side", ["broken"], 1):
        wait_until(lambda: not is_running(taker("broken")))
    assert capfd.readouterr() == ("", "")


def test_one_ends_when_its_parent_is_killed(taker, tmp_path):
    program = (
        "import time\nfrom mscbench.compiling import side_processes as module\n"
        "module.spare_cores = lambda: 1\n"
        "with module.side_processes('side', ['a'], 1): time.sleep(600)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path, env=environment) as parent:
        try:
            taker("a")
        finally:
            parent.kill()
    (lock,) = tmp_path.rglob("a.lock")
    with locked(lock, wait=True):
        assert not lock.with_suffix(".ready").exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sys.executable", "/opt/a-frozen-program"),
        ("sys.executable", None),
        (f"{module.__name__}.spare_cores", lambda: 0),
        (f"{module.__name__}.is_cache_shared", lambda: False),
    ],
)
def test_none_starts_where_it_could_not_help(taker, monkeypatch, name, value):
    monkeypatch.setattr(name, value)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a process was started"))
    with side_processes("side", ["a"], 1):
        pass


def test_the_block_runs_although_none_can_start(taker, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    with side_processes("side", ["a"], 1):
        pass
