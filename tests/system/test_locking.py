import errno
import os
import platform
import subprocess
import sys
import textwrap

import pytest

from mscbench.logs.destination import regenerated
from mscbench.system.locking import LockHeld, locked

from helpers import made_up_run, python, store, stored_runs

fcntl = pytest.importorskip("fcntl", reason="Windows has no flock to take away")


@pytest.fixture(params=["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def without_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(getattr(errno, request.param), "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)


def test_without_flock_a_folder_is_written_by_one_at_a_time(tmp_path, without_flock):
    for seed in (0, 1):
        store(tmp_path, [made_up_run(seed)])
    assert len(stored_runs(tmp_path)) == 2
    with locked(tmp_path / "lock"), pytest.raises(LockHeld), locked(tmp_path / "lock"):
        pass


def test_a_dead_holders_claim_is_no_obstacle(tmp_path, without_flock):
    claim = tmp_path / "lock-claim"
    with subprocess.Popen([sys.executable, "-c", ""]) as dead:
        claim.write_text(f"{platform.node()} {dead.pid}")
    store(tmp_path, [made_up_run(0)])
    claim.write_text("another-node 1")
    with pytest.raises(LockHeld), locked(tmp_path / "lock"):
        pass
    os.utime(claim, (0, 0))
    assert len(stored_runs(store(tmp_path, [made_up_run(1)]))) == 2


def test_a_killed_report_does_not_block_the_next(tmp_path):
    killed = """
        import os, pathlib
        from mscbench.logs.destination import regenerated
        with regenerated(pathlib.Path("."), "report"):
            os._exit(9)
    """
    python("-c", textwrap.dedent(killed), cwd=tmp_path, status=9)
    with regenerated(tmp_path, "report") as folder:
        (folder / "index.html").touch()
    assert sorted(path.name for path in tmp_path.iterdir()) == [".mscbench-report", "index.html"]
