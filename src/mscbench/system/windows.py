"""What must be done otherwise on Windows. Each function here may be called on any system."""

import ctypes
import functools
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

MAX_PATH = 259
REPLACE_SECONDS = 10.0

_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000


def replace_file(source: Path, target: Path) -> None:
    """Move a file over another. Windows refuses while a reader or a virus scanner has one open, so wait."""
    deadline = time.monotonic() + REPLACE_SECONDS
    while True:
        try:
            source.replace(target)
            return
        except PermissionError:
            if sys.platform != "win32" or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def own_process_group() -> dict[str, Any]:
    """Return the arguments of `Popen` that keep Ctrl-C from a child. A new session would escape `nice`."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"process_group": 0}


def end_children_with_this_process() -> None:
    """Have Windows end this process's children when it ends. Elsewhere its parent ends the process group."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))  # stays open until this process ends
        # A JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 144 bytes, whose flags lie at byte 16.
        limits = (ctypes.c_uint32 * 36)()
        limits[4] = _KILL_ON_JOB_CLOSE
        kernel.SetInformationJobObject(job, _EXTENDED_LIMIT_INFORMATION, limits, ctypes.sizeof(limits))
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(-1))  # -1 stands for this process


@functools.cache
def longest_path() -> int | None:
    """Return the most characters that a path may have, or None unless Windows has long paths switched off."""
    if sys.platform == "win32":
        import winreg

        try:
            with winreg.OpenKey(
                winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem"
            ) as key:
                return None if winreg.QueryValueEx(key, "LongPathsEnabled")[0] else MAX_PATH
        except OSError:
            return MAX_PATH
    return None
