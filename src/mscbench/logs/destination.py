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
        new = scratch / "new"
        yield new
        if out.is_dir() and new.is_dir():
            _move_contents(new, out)
        else:
            replace_file(new, out)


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
    marker = out / f"{PREFIX}{kind}"  # lists the files of this kind
    if not _is_vacant(out) and not any(out.glob(f"{PREFIX}*")):
        raise InputError(f"{out} holds files that mscbench did not write; choose a new or empty folder")
    with _scratch_beside(out) as scratch:
        yield scratch
        made = sorted(path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file())
        _remove_listed_files(out, marker)
        # The marker goes first, so that a kill leaves nothing in `out` that is not known to be ours.
        out.mkdir(exist_ok=True)
        marker.write_text("\n".join(made), encoding="utf-8")
        _move_contents(scratch, out)


def _remove_listed_files(folder: Path, marker: Path) -> None:
    if not marker.is_file():
        return
    listed = set(marker.read_text(encoding="utf-8").splitlines())
    # The folder is searched and not the list, so that an edited list can name no file outside.
    for path in list(folder.rglob("*")):
        if path.relative_to(folder).as_posix() in listed:
            path.unlink()


def _is_vacant(out: Path) -> bool:
    """Whether `out` does not exist, or is a folder that holds nothing but our scratch folders."""
    if not out.exists():
        return True
    return out.is_dir() and all(entry.name.startswith(STAGING) for entry in out.iterdir())


@contextlib.contextmanager
def _scratch_beside(out: Path) -> Iterator[Path]:
    """Yield a temporary folder on the file system of `out`. Its name tells our machine and process."""
    machine_prefix = f"{STAGING}{short_hash(platform.node())}-"
    try:
        home = out
        if not out.is_dir():
            home = out.absolute().parent
        home.mkdir(parents=True, exist_ok=True)
        _remove_abandoned_scratch(home, machine_prefix)
        scratch = Path(tempfile.mkdtemp(prefix=f"{machine_prefix}{os.getpid()}-", dir=home)).resolve()
    except OSError as error:
        raise InputError(f"cannot write to {out}: {error.strerror}") from None
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _remove_abandoned_scratch(home: Path, machine_prefix: str) -> None:
    for scratch in home.glob(f"{machine_prefix}*"):
        pid = scratch.name.removeprefix(machine_prefix).partition("-")[0]
        if pid.isdecimal() and not is_running(int(pid)):
            shutil.rmtree(scratch, ignore_errors=True)


def _move_contents(source: Path, target: Path) -> None:
    files = [path for path in source.rglob("*") if path.is_file()]
    for path in files:
        moved = target / path.relative_to(source)
        moved.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, moved)
