"""The two named pipes between mscbench and a program. Only their owner can open them."""

import contextlib
import io
import os
import shutil
import sys
import tempfile
import uuid
from pathlib import Path

from mscbench.adapters.user_code import SCRATCH_VARIABLE
from mscbench.system import windows
from mscbench.system.forks import no_forks, withhold_from_forks


class Pipes:
    """Two pipes that a program opens by their paths, as files. `requests` and `replies` are our ends."""

    request_path: str
    reply_path: str
    requests: int
    replies: int

    def __init__(self) -> None:
        self._files: dict[int, io.FileIO] = {}

    def programs_ends(self) -> list[int]:
        """Return the descriptors that must stay open for as long as the program runs, and no longer."""
        return []

    def close_programs_ends(self) -> None:
        """Close our copies of those descriptors. Then no fork of ours can keep us waiting for their end."""
        for descriptor in self.programs_ends():
            self._files[descriptor].close()

    def connect(self) -> None:
        """Wait until the descriptors can be used, or `release` has been called."""

    def hide(self) -> None:
        """Remove the paths, once the program has opened both."""

    def release(self) -> None:
        """Make `connect` return, since the program has ended. Any thread may call this."""

    def end_replies(self) -> None:
        """Tell the program that the run is over."""
        self._files[self.replies].close()

    def close(self) -> None:
        for file in self._files.values():
            file.close()
        self.hide()

    def _kept(self, descriptor: int) -> int:
        """Take charge of a descriptor, so that `close` closes it and no fork inherits it. Return it."""
        file = io.FileIO(descriptor)
        withhold_from_forks(file)
        self._files[descriptor] = file
        return descriptor


class _Fifos(Pipes):
    """POSIX's pipes, in a private folder. We open the program's ends too, so that no opening waits."""

    def __init__(self) -> None:
        super().__init__()
        scratch = os.environ.get(SCRATCH_VARIABLE)  # which is removed even if the worker is killed
        if scratch:
            Path(scratch).mkdir(mode=0o700, exist_ok=True)
        self._folder = Path(tempfile.mkdtemp(prefix="mscbench-", dir=scratch))
        self.request_path = str(self._folder / "requests")
        self.reply_path = str(self._folder / "replies")
        with no_forks():
            self.requests, their_writing = self._ends(self.request_path)
            their_reading, self.replies = self._ends(self.reply_path)
        self._theirs = [their_writing, their_reading]

    def programs_ends(self) -> list[int]:
        return self._theirs

    def hide(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _ends(self, path: str) -> tuple[int, int]:
        """Make a pipe, and return its ends for reading and for writing."""
        os.mkfifo(path, 0o600)
        reading = self._kept(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
        os.set_blocking(reading, True)
        writing = self._kept(os.open(path, os.O_WRONLY))
        return reading, writing


class _WindowsPipes(Pipes):
    """Windows' named pipes, whose opening by the program we must wait for."""

    def __init__(self) -> None:
        super().__init__()
        stem = rf"\\.\pipe\mscbench-{uuid.uuid4().hex}"
        self.request_path = f"{stem}-requests"
        self.reply_path = f"{stem}-replies"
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
    """Return two new pipes of this system's kind."""
    if sys.platform == "win32":
        return _WindowsPipes()
    return _Fifos()
