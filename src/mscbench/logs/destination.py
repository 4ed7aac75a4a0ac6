"""Writing output so that it appears whole or not at all, and replaces only what was asked for."""

import contextlib
import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from mscbench.errors import InputError
from mscbench.logs.names import short_hash
from mscbench.system.locking import is_running
from mscbench.system.windows import replace_file

PREFIX = ".mscbench-"
STAGING = ".staging-"


@contextlib.contextmanager
def staged(out: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which becomes `out` if the block succeeds.

    `out` must not exist, or must be an empty folder.
    """
    if not _is_vacant(out):
        raise InputError(f"{out} exists and is not overwritten; choose another name")
    with _scratch_beside(out) as scratch:
        yield scratch / "new"
        if out.is_dir() and (scratch / "new").is_dir():
            _move_contents(scratch / "new", out)
        else:
            replace_file(scratch / "new", out)


@contextlib.contextmanager
def replaced(out: Path) -> Iterator[Path]:
    """Yield a temporary path for a file, which takes the place of `out` if the block succeeds."""
    if out.is_dir():
        raise InputError(f"{out} is a folder; name a file")
    with _scratch_beside(out) as scratch:
        yield scratch / "new"
        replace_file(scratch / "new", out)


@contextlib.contextmanager
def regenerated(out: Path, kind: str) -> Iterator[Path]:
    """Yield a temporary folder whose files then replace our earlier output of this kind in `out`.

    All other files in `out` stay.
    """
    marker = out / f"{PREFIX}{kind}"
    if not _is_vacant(out) and not any(out.glob(f"{PREFIX}*")):
        raise InputError(f"{out} holds files that mscbench did not write; choose a new or empty folder")
    with _scratch_beside(out) as scratch:
        yield scratch
        made = sorted(path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file())
        earlier = set(marker.read_text(encoding="utf-8").splitlines()) if marker.is_file() else set()
        for path in list(out.rglob("*")):
            if path.relative_to(out).as_posix() in earlier:
                path.unlink()
        # The marker goes first, so that a kill leaves nothing in `out` that is not known to be ours.
        out.mkdir(exist_ok=True)
        marker.write_text("\n".join(made), encoding="utf-8")
        _move_contents(scratch, out)


def _is_vacant(out: Path) -> bool:
    return not out.exists() or (out.is_dir() and all(e.name.startswith(STAGING) for e in out.iterdir()))


@contextlib.contextmanager
def _scratch_beside(out: Path) -> Iterator[Path]:
    host = f"{STAGING}{short_hash(platform.node())}-"
    try:
        home = out if out.is_dir() else out.absolute().parent
        home.mkdir(parents=True, exist_ok=True)
        for left in home.glob(f"{host}*"):
            pid = left.name.removeprefix(host).partition("-")[0]
            if pid.isdecimal() and not is_running(int(pid)):
                shutil.rmtree(left, ignore_errors=True)
        scratch = Path(tempfile.mkdtemp(prefix=f"{host}{os.getpid()}-", dir=home)).resolve()
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from None
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _move_contents(source: Path, target: Path) -> None:
    for path in [path for path in source.rglob("*") if path.is_file()]:
        moved = target / path.relative_to(source)
        moved.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, moved)
