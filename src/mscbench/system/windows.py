"""What must be done otherwise on Windows. Each function here may be called on any system."""

import contextlib
import ctypes
import functools
import os
import sys
import time
from pathlib import Path

MAX_PATH = 259
REPLACE_SECONDS = 10.0

_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_SET_QUOTA_AND_TERMINATE = 0x0101  # the rights over a process that a job needs
_INBOUND = 1
_OUTBOUND = 2
_REJECT_REMOTE_CLIENTS = 8
_OWNER_ONLY = "D:P(A;;GA;;;OW)"  # by default everyone may read a pipe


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


def new_job() -> int:
    """Return a new job. The processes in it end with `end_job`, or with this process."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        # A JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 144 bytes, whose flags lie at byte 16.
        limits = (ctypes.c_uint32 * 36)()
        limits[4] = _KILL_ON_JOB_CLOSE
        kernel.SetInformationJobObject(job, _EXTENDED_LIMIT_INFORMATION, limits, ctypes.sizeof(limits))
        return job.value or 0
    return 0


def add_to_job(job: int, process_id: int) -> None:
    """Put a process into a job, and so all that it starts from now on."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.OpenProcess.restype = ctypes.c_void_p
        process = ctypes.c_void_p(kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, process_id))
        kernel.AssignProcessToJobObject(ctypes.c_void_p(job), process)
        kernel.CloseHandle(process)


def end_job(job: int) -> None:
    """Kill the processes of a job, and close it."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.TerminateJobObject(ctypes.c_void_p(job), 1)
        kernel.CloseHandle(ctypes.c_void_p(job))


def private_pipe(path: str, is_inbound: bool) -> int:
    """Return the descriptor of a new named pipe, which only its owner can open, once and locally."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        rights = ctypes.c_void_p()
        if not ctypes.WinDLL("advapi32").ConvertStringSecurityDescriptorToSecurityDescriptorW(
            _OWNER_ONLY, 1, ctypes.byref(rights), None
        ):
            raise ctypes.WinError()
        attributes = (ctypes.c_void_p * 3)(24, rights.value, 0)  # a SECURITY_ATTRIBUTES of 24 bytes
        mode = _winapi.FILE_FLAG_FIRST_PIPE_INSTANCE
        if is_inbound:
            mode |= _INBOUND
        else:
            mode |= _OUTBOUND
        try:
            handle = _winapi.CreateNamedPipe(
                path, mode, _REJECT_REMOTE_CLIENTS, 1, 2**16, 2**16, 0, ctypes.addressof(attributes)
            )
        finally:
            ctypes.WinDLL("kernel32").LocalFree(rights)
        return msvcrt.open_osfhandle(handle, os.O_NOINHERIT | os.O_BINARY)
    raise NotImplementedError("only Windows has such pipes")


def wait_for_client(pipe: int) -> None:
    """Wait until a named pipe has been opened from the other side."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        with contextlib.suppress(OSError):  # it has been opened already, and perhaps closed again
            _winapi.ConnectNamedPipe(msvcrt.get_osfhandle(pipe), False)


@functools.cache
def longest_path() -> int | None:
    """Return the most characters that a path may have, or None unless Windows has long paths switched off."""
    if sys.platform == "win32":
        import winreg

        with (
            contextlib.suppress(OSError),
            winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem") as key,
        ):
            if winreg.QueryValueEx(key, "LongPathsEnabled")[0]:
                return None
        return MAX_PATH
    return None
