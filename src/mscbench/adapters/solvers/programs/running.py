"""A program's process for the length of one run: starting it, keeping its error output, and ending it."""

import contextlib
import os
import subprocess
import threading
from pathlib import Path

from mscbench.adapters.solvers.programs.command import CLIENTS, Command
from mscbench.adapters.solvers.programs.pipes import Pipes
from mscbench.adapters.user_code import SCRATCH_VARIABLE
from mscbench.errors import RunFailure
from mscbench.system.children import Child, how_it_ended

REQUESTS_VARIABLE = "MSCBENCH_REQUESTS"
REPLIES_VARIABLE = "MSCBENCH_REPLIES"
LAST_WORDS_SECONDS = 1.0  # to wait for the end of the error output, which a process that escaped may hold
TAIL_BYTES = 600
TAIL_FILE = "program-errors"  # in a worker's scratch folder, for a parent that has to kill the worker
OCTAVES_NOISE = b"error: ignoring const execution_exception& while preparing to exit"


class RunningProgram:
    """A program that has been started. Once it ends, so does all that it has started, and so do its pipes."""

    def __init__(self, command: Command, pipes: Pipes) -> None:
        executable = command.executable()
        if executable is None:
            raise RunFailure(command.absence())
        try:
            self._child = Child(
                [executable, *command.words[1:]],
                _variables(command, pipes),
                holding=pipes.programs_ends(),
                on_end=pipes.release,
                cwd=command.folder,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            message = f"{command.words[0]} cannot be started: {error}"
            if command.words[0].endswith((".c", ".cpp", ".cc")):
                message += "; compile it first"
            raise RunFailure(message) from None
        pipes.close_programs_ends()
        self._tail = b""
        self._listener = threading.Thread(target=self._keep_error_output, daemon=True)
        self._listener.start()

    @property
    def was_killed(self) -> bool:
        """Whether we had to kill the program."""
        return self._child.was_killed

    @property
    def errors(self) -> str:
        """A clause for messages that quotes the end of the program's error output, or "" if it has none."""
        return _quoted(self._tail)

    def kill(self) -> None:
        """Kill the program. Any thread may call this."""
        self._child.kill()

    def ended(self, grace: float = 0.0) -> int:
        """End the program, at the latest after `grace` seconds, and return its exit status."""
        status = self._child.end(grace)
        self._listener.join(LAST_WORDS_SECONDS)
        return status

    def account(self) -> str:
        """Return in words how the program has ended, with the end of its error output."""
        if self.was_killed:
            return f"was stopped{self.errors}"
        return f"ended with {how_it_ended(self._child.process.returncode)}{self.errors}"

    def _keep_error_output(self) -> None:
        scratch = os.environ.get(SCRATCH_VARIABLE)
        errors = self._child.process.stderr
        assert errors
        with errors:
            while chunk := os.read(errors.fileno(), 2**16):
                self._tail = (self._tail + chunk).replace(OCTAVES_NOISE, b"")[-TAIL_BYTES:]
                if scratch:
                    _leave_errors_in(scratch, self._tail)
        if scratch:
            Path(scratch, TAIL_FILE).unlink(missing_ok=True)


def _leave_errors_in(scratch: str, tail: bytes) -> None:
    with contextlib.suppress(OSError):
        Path(scratch).mkdir(mode=0o700, exist_ok=True)
        Path(scratch, TAIL_FILE).write_bytes(tail)


def errors_left_in(scratch: str) -> str:
    """Return a clause that quotes the error output of the program in a worker, or "" if there is none."""
    try:
        return _quoted(Path(scratch, TAIL_FILE).read_bytes())
    except OSError:
        return ""


def _quoted(tail: bytes) -> str:
    text = tail.decode(errors="replace")
    for character in set(text):
        if not character.isprintable():
            text = text.replace(character, " ")
    words = text.split()
    if not words:
        return ""
    return f"; its error output ends: {' '.join(words)}"


def _variables(command: Command, pipes: Pipes) -> dict[str, str]:
    """Return what the program's environment has beyond ours."""
    variables = {REQUESTS_VARIABLE: pipes.request_path, REPLIES_VARIABLE: pipes.reply_path}
    m_folders = dict.fromkeys(str(path.parent) for path in command.files().values() if path.suffix == ".m")
    for name in ("OCTAVE_PATH", "MATLABPATH"):
        entries = [str(CLIENTS), *m_folders, os.environ.get(name)]
        variables[name] = os.pathsep.join(filter(None, entries))
    return variables
