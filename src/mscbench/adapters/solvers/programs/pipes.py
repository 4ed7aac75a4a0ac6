"""The two named pipes between mscbench and a program. Only their owner can open them."""

import contextlib
import os
import shutil
import sys
import tempfile
import threading
import uuid
from pathlib import Path

from mscbench.adapters.user_code.for_children import SCRATCH_VARIABLE
from mscbench.system import windows


class Pipes:
    """Two pipes that a program opens by their paths, as files. `requests` and `replies` are our ends."""

    request_path: str
    reply_path: str
    requests: int
    replies: int

    def __init__(self) -> None:
        self._open: list[int] = []
        self._lock = threading.Lock()

    def connect(self) -> None:
        """Wait until the descriptors can be used, or `release` has been called."""

    def hide(self) -> None:
        """Remove the paths, once the program has opened both."""

    def release(self) -> None:
        """Make our reading and writing end, since the program has. Any thread may call this."""

    def end_replies(self) -> None:
        """Tell the program that the run is over."""
        self._close(self.replies)

    def close(self) -> None:
        self._close(*self._open)
        self.hide()

    def _kept(self, descriptor: int) -> int:
        self._open.append(descriptor)
        return descriptor

    def _close(self, *descriptors: int) -> None:
        with self._lock:
            for descriptor in set(descriptors).intersection(self._open):
                self._open.remove(descriptor)
                os.close(descriptor)


class _Fifos(Pipes):
    """POSIX's pipes, in a private folder. We hold the program's ends too, so that no opening waits."""

    def __init__(self) -> None:
        super().__init__()
        if scratch := os.environ.get(SCRATCH_VARIABLE):  # which is removed even if the worker is killed
            Path(scratch).mkdir(mode=0o700, exist_ok=True)
        self._folder = Path(tempfile.mkdtemp(prefix="mscbench-", dir=scratch))
        self.request_path, self.reply_path = str(self._folder / "requests"), str(self._folder / "replies")
        self.requests, their_writing = self._ends(self.request_path)
        their_reading, self.replies = self._ends(self.reply_path)
        self._theirs = their_writing, their_reading

    def _ends(self, path: str) -> tuple[int, int]:
        os.mkfifo(path, 0o600)
        reading = self._kept(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
        os.set_blocking(reading, True)
        return reading, self._kept(os.open(path, os.O_WRONLY))

    def hide(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def release(self) -> None:
        self._close(*self._theirs)


class _WindowsPipes(Pipes):
    def __init__(self) -> None:
        super().__init__()
        stem = rf"\\.\pipe\mscbench-{uuid.uuid4().hex}"
        self.request_path, self.reply_path = f"{stem}-requests", f"{stem}-replies"
        self.requests = self._kept(windows.private_pipe(self.request_path, is_inbound=True))
        self.replies = self._kept(windows.private_pipe(self.reply_path, is_inbound=False))

    def connect(self) -> None:
        windows.wait_for_client(self.requests)
        windows.wait_for_client(self.replies)

    def release(self) -> None:
        for path, flags in ((self.request_path, os.O_WRONLY), (self.reply_path, os.O_RDONLY)):
            with contextlib.suppress(OSError):  # a pipe that the program has opened ends by itself
                os.close(os.open(path, flags))


def new_pipes() -> Pipes:
    return _WindowsPipes() if sys.platform == "win32" else _Fifos()
