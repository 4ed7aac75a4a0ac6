"""Where compiled kernels are kept, and the locks under which they are compiled.

This module does not import numba, so asking whether a kernel is compiled is quick.
"""

import contextlib
import functools
import gc
import hashlib
import os
import platform
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import platformdirs

from mscbench.errors import require
from mscbench.system.locking import LockHeld, locked

NOTICE = "compiling the numerical kernels; this takes 10 to 20 seconds, once"

HAS_ANNOUNCED = threading.Event()

C_LIBRARY: str | None = None  # such as "glibc 2.36"; None for any other library
if platform.libc_ver()[0] == "glibc":
    C_LIBRARY = os.confstr("CS_GNU_LIBC_VERSION")

_PACKAGE = Path(__file__).parents[1]
_PRIVATE_PREFIX = "mscbench-kernels-"
_COMPILES = re.compile(rb"(?m)^from (?:numba|mscbench\.compiling\.(?!cache|side_processes))")
_IMPORT = re.compile(r"(?m)^from mscbench\.([\w.]+) import (.+)")


@functools.cache
def cache_folder() -> Path:
    """Return a writable folder for this exact set of kernel sources.

    numba checks only a kernel's own file, so after an upgrade it could keep a stale copy of a callee or a
    constant. A folder per state of all the sources rules that out, and works when the install is read-only.
    """
    from importlib import metadata  # slow to import, and no table needs it

    versions = [metadata.version(name) for name in ("numba", "llvmlite", "numpy")]
    digest = hashlib.sha256(f"{sys.version} {versions} {_processor()} {C_LIBRARY}".encode())
    for source in kernel_sources():
        digest.update(source.read_bytes())
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("mscbench")
    folder = Path(base, f"kernels-{digest.hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix=_PRIVATE_PREFIX))
    return folder


def is_cache_shared() -> bool:
    """Whether other processes find the same cache. A temporary folder stands in for one that is read-only."""
    return not cache_folder().name.startswith(_PRIVATE_PREFIX)


def kernel_sources() -> list[Path]:
    """Return the files that compile anything, and all of our files that those import."""
    waiting = []
    for name in ("algorithms", "compiling", "suites"):
        waiting += [path for path in (_PACKAGE / name).rglob("*.py") if _COMPILES.search(path.read_bytes())]
    found = set(waiting)
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return sorted(found)


def _imported_by(source: Path) -> set[Path]:
    """Return the files of ours that a file imports at its top."""
    candidates = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        home = _PACKAGE.joinpath(*module.split("."))
        candidates.append(home.with_suffix(".py"))
        # If `home` is a package, the names may be its modules.
        candidates += [home / f"{name}.py" for name in re.findall(r"\w+", names)]
    return {path for path in candidates if path.is_file()}


def check_jit(is_disabled: bool) -> None:
    """Refuse to go on if numba's compiler is switched off."""
    require(
        not is_disabled,
        "numba's JIT is switched off, and the CEC functions and CMA-ES exist only as compiled code; "
        "unset NUMBA_DISABLE_JIT",
    )


def announce_compiling() -> None:
    """Tell the user of the wait, once in a process. A worker leaves that to its campaign."""
    if not HAS_ANNOUNCED.is_set():
        HAS_ANNOUNCED.set()
        print(f"mscbench: {NOTICE}", file=sys.stderr, flush=True)


def _processor() -> str:
    """Return what identifies the processor's instruction set.

    Kernels are compiled for one instruction set, and a cluster's nodes may share a home folder.
    """
    try:
        with Path("/proc/cpuinfo").open() as lines:
            return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    except OSError:
        return platform.processor()


def is_compiled(part: str) -> bool:
    """Whether the group of kernels with this name is in the cache."""
    check_jit(os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"))
    return (cache_folder() / f"{part}.ready").exists()


def compile_once(part: str, compile_it: Callable[[], object]) -> None:
    """Compile a part, or wait for the process that is doing so. What is compiled already needs no lock."""
    compile_each_once({part: compile_it})


def compile_each_once(parts: Mapping[str, Callable[[], object]]) -> None:
    """Compile the parts that no other process is compiling, and then wait for the others.

    So workers that start together share the work.
    """
    compile_unclaimed(parts)
    for part, compile_it in parts.items():
        _compile_under_lock(part, compile_it, wait=True)


def compile_unclaimed(parts: Mapping[str, Callable[[], object]]) -> None:
    """Compile the parts that are neither in the cache nor in another process's hands."""
    for part, compile_it in parts.items():
        with contextlib.suppress(LockHeld):
            _compile_under_lock(part, compile_it, wait=False)


def _compile_under_lock(part: str, compile_it: Callable[[], object], wait: bool) -> None:
    if is_compiled(part):
        return
    announce_compiling()
    cache_folder().mkdir(parents=True, exist_ok=True)  # caches get cleaned, also during a campaign
    with locked(cache_folder() / f"{part}.lock", wait=wait):
        if not is_compiled(part):
            with _without_garbage_collection():
                compile_it()
            with contextlib.suppress(OSError):  # a full disk costs the next process time, and no more
                (cache_folder() / f"{part}.ready").touch()


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector of cycles, which would take a tenth of the time to walk numba's many objects."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
