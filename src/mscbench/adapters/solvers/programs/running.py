"""A program's process for the length of one run: starting it, keeping its error output, and ending it."""

import contextlib
import os
import subprocess
import threading
from pathlib import Path

from mscbench.adapters.solvers.programs.command import Command
from mscbench.adapters.solvers.programs.pipes import Pipes
from mscbench.adapters.user_code.for_children import SCRATCH_VARIABLE
from mscbench.errors import RunFailure
from mscbench.system.process_trees import ProcessTree, how_it_ended

CLIENTS = Path(__file__).parents[3] / "clients"
REQUESTS_VARIABLE, REPLIES_VARIABLE = "MSCBENCH_REQUESTS", "MSCBENCH_REPLIES"
TAIL_BYTES = 600
TAIL_FILE = "program-errors"  # in a worker's scratch folder, for a parent that has to kill the worker
OCTAVES_NOISE = b"error: ignoring const execution_exception& while preparing to exit"


class RunningProgram:
    """A program that has been started. Once it ends, so does all that it has started, and so do its pipes."""

    def __init__(self, command: Command, pipes: Pipes) -> None:
        executable = command.executable()
        if executable is None:
            raise RunFailure(command.absence())
        self._pipes, self._tail, self.was_killed = pipes, b"", False
        try:
            self._tree = ProcessTree(
                [executable, *command.words[1:]],
                mark=pipes.request_path,
                cwd=command.folder,
                env=_environment(command, pipes),
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            hint = "; compile it first" * command.words[0].endswith((".c", ".cpp", ".cc"))
            raise RunFailure(f"{command.words[0]} cannot be started: {error}{hint}") from None
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._watch, self._listen)]
        for thread in self._threads:
            thread.start()

    def kill(self) -> None:
        self.was_killed |= self._tree.process.returncode is None
        self._tree.process.kill()

    def ended(self, grace: float = 0.0) -> int:
        """End the program, at the latest after `grace` seconds, and return its exit status."""
        watcher, listener = self._threads
        watcher.join(grace)
        self.kill()
        watcher.join()
        listener.join(1.0)
        return self._tree.process.returncode

    @property
    def errors(self) -> str:
        """Words with the end of the program's error output, or "" if it has none."""
        return _quoted(self._tail)

    def account(self) -> str:
        """Return in words how the program has ended, with the end of its error output."""
        ending = (
            "was stopped" if self.was_killed else f"ended with {how_it_ended(self._tree.process.returncode)}"
        )
        return ending + self.errors

    def _watch(self) -> None:
        self._tree.process.wait()
        self._tree.end()
        self._pipes.release()

    def _listen(self) -> None:
        scratch, errors = os.environ.get(SCRATCH_VARIABLE), self._tree.process.stderr
        assert errors
        with errors:
            while chunk := os.read(errors.fileno(), 2**16):
                self._tail = (self._tail + chunk).replace(OCTAVES_NOISE, b"")[-TAIL_BYTES:]
                if scratch:
                    with contextlib.suppress(OSError):
                        Path(scratch).mkdir(mode=0o700, exist_ok=True)
                        Path(scratch, TAIL_FILE).write_bytes(self._tail)
        if scratch:
            Path(scratch, TAIL_FILE).unlink(missing_ok=True)


def errors_left_in(scratch: str) -> str:
    """Return words with the error output of the program that runs in a worker, or "" if there is none."""
    try:
        return _quoted(Path(scratch, TAIL_FILE).read_bytes())
    except OSError:
        return ""


def _quoted(tail: bytes) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in tail.decode(errors="replace")).split())
    return f"; its error output ends: {text}" if text else ""


def _environment(command: Command, pipes: Pipes) -> dict[str, str]:
    folders = dict.fromkeys(str(path.parent) for path in command.files().values() if path.suffix == ".m")
    paths = {
        name: os.pathsep.join(filter(None, [str(CLIENTS), *folders, os.environ.get(name)]))
        for name in ("OCTAVE_PATH", "MATLABPATH")
    }
    return os.environ | paths | {REQUESTS_VARIABLE: pipes.request_path, REPLIES_VARIABLE: pipes.reply_path}
