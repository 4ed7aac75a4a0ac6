"""Where compiled kernels are kept. Free of numba, so that asking costs no import time."""

import functools
import hashlib
import os
import platform
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import platformdirs


@functools.cache
def cache_folder() -> Path:
    """A writable folder for this exact set of kernel sources.

    numba checks only a kernel's own file, so after an upgrade it could keep a stale copy of a callee.
    A folder per state of all the sources rules that out, and works when the install is read-only.
    """
    digest = hashlib.sha256(f"{sys.version} {metadata.version('numba')} {_processor()}".encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        text = source.read_bytes()
        if b"@kernel" in text or b"import numba" in text:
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


def kernels_are_cached() -> bool:
    return (cache_folder() / "ready").exists()


def mark_kernels_cached() -> None:
    (cache_folder() / "ready").touch()
