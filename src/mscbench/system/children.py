"""Starting a program or a fresh Python as a child process, in a `ProcessTree` of its own."""

import contextlib
import os
import runpy
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from mscbench.system.forks import no_forks, withhold_from_forks
from mscbench.system.process_trees import ProcessTree, follow_parent


class Child:
    """A running command. When it ends, so does all that it has started, and with that its pipes.

    `variables` are added to our environment, and `holding` is that of `ProcessTree`. Another thread calls
    `on_end` once all has ended. The other arguments are those of `Popen`.

        with Child(["simulator", "input.txt"], {}, stdout=subprocess.PIPE) as child:
            output = child.process.stdout.read()
    """

    def __init__(
        self,
        words: Sequence[str],
        variables: Mapping[str, str],
        holding: Sequence[int] = (),
        on_end: Callable[[], object] = lambda: None,
        **arguments: Any,
    ) -> None:
        self._tree = ProcessTree(holding)
        self._on_end = on_end
        self._has_ended = threading.Event()
        self.was_killed = False
        try:
            self.process = self._start(words, variables, {"stdin": subprocess.DEVNULL} | arguments)
            self._watcher = threading.Thread(target=self._watch, daemon=True)
            self._watcher.start()
        except BaseException:
            self._tree.end()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()
        self.close_pipes()

    def kill(self) -> None:
        """Kill the process and all that it has started. Any thread may call this."""
        if not self._tree.is_ours:
            return
        if self.process.returncode is None:
            self.was_killed = True
        self._tree.end()
        self.process.kill()  # it may have left its group

    def end(self, grace: float | None = 0.0) -> int:
        """Wait up to `grace` seconds for the process to end, then kill it. Return its exit status."""
        if not self._tree.is_ours:
            return 0
        try:
            self._has_ended.wait(grace)
        finally:
            self.kill()
        self._watcher.join()
        return self.process.wait()

    def close_pipes(self) -> None:
        """Close our ends of the process's pipes."""
        for pipe in _pipes_of(self.process):
            with contextlib.suppress(OSError):  # what is still to be written has no reader
                pipe.close()

    def _start(
        self, words: Sequence[str], variables: Mapping[str, str], arguments: Mapping[str, Any]
    ) -> subprocess.Popen[Any]:
        environment = {**os.environ, **variables, **self._tree.variables}
        with no_forks():
            process = subprocess.Popen(words, env=environment, **arguments, **self._tree.popen_arguments())
            withhold_from_forks(*_pipes_of(process))
        self._tree.adopt(process.pid)
        return process

    def _watch(self) -> None:
        try:
            self.process.wait()
            self._tree.end()
            self._on_end()
        finally:
            self._has_ended.set()


def _pipes_of(process: subprocess.Popen[Any]) -> list[Any]:
    return [pipe for pipe in (process.stdin, process.stdout, process.stderr) if pipe is not None]


def start_python(module: str, words: Sequence[str], variables: Mapping[str, str], **arguments: Any) -> Child:
    """Run a module with these command-line words, in a new interpreter that imports what this one would."""
    folders = [str(Path(entry).absolute()) for entry in sys.path if isinstance(entry, str)]
    command = [sys.executable, "-P", "-m", __name__, module, *words]
    return Child(command, {**variables, "PYTHONPATH": os.pathsep.join(folders)}, **arguments)


def how_it_ended(status: int) -> str:
    """Return a process's exit status in words."""
    if status < 0:
        return f"{signal.strsignal(-status)} (signal {-status})"
    return f"exit status {status}"


if __name__ == "__main__":
    follow_parent()
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
