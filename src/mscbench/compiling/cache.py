"""Where compiled kernels are kept. Free of numba, so that asking costs no import time."""

import functools
import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import platformdirs

from mscbench.locking import locked

NOTICE = "compiling the numerical kernels; this takes up to half a minute, once"
C_LIBRARY = os.confstr("CS_GNU_LIBC_VERSION") if platform.libc_ver()[0] == "glibc" else None


@functools.cache
def cache_folder() -> Path:
    """A writable folder for this exact set of kernel sources.

    numba checks only a kernel's own file, so after an upgrade it could keep a stale copy of a callee.
    A folder per state of all the sources rules that out, and works when the install is read-only.
    """
    digest = hashlib.sha256(f"{sys.version} {metadata.version('numba')} {_processor()} {C_LIBRARY}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        text = source.read_bytes()
        if b"compiling.jit import" in text or b"numba" in text:
            digest.update(text + f"{source} {source.stat().st_mtime_ns}".encode())
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("mscbench")
    folder = Path(base, f"kernels-{digest.hexdigest()[:16]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="mscbench-kernels-"))
    return folder


def _processor() -> str:
    """Kernels are compiled for one instruction set, and a cluster's nodes may share a home folder."""
    try:
        with Path("/proc/cpuinfo").open() as lines:
            return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    except OSError:
        return platform.processor()


def is_compiled(part: str) -> bool:
    return (cache_folder() / f"{part}.ready").exists()


def compile_once(part: str, compile_it: Callable[[], object]) -> None:
    """Compile, or wait for the process that is doing so. What is compiled already needs no lock."""
    if is_compiled(part):
        return
    cache_folder().mkdir(parents=True, exist_ok=True)  # caches get cleaned, also during a campaign
    with locked(cache_folder() / f"{part}.lock", wait=True):
        if not is_compiled(part):
            compile_it()
            (cache_folder() / f"{part}.ready").touch()
