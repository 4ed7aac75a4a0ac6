"""Starting, feeding and ending one worker process.

A worker is a fresh interpreter on every platform, so it shares no library state with its parent, needs no `if
__name__ == "__main__"` in the user's script, and can be started from a Dask worker.
"""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from mscbench.adapters.user_code.for_children import SCRATCH_VARIABLE
from mscbench.adapters.user_code.in_worker import Reuse
from mscbench.adapters.user_code.libraries import search_path
from mscbench.adapters.user_code.sending import packed_for_new_process
from mscbench.errors import InputError
from mscbench.experiments.executing.one_run import Outcome, account_of_a_timeout
from mscbench.experiments.planning.plan import Batch
from mscbench.logs.store.record import Failure
from mscbench.system.process_trees import GUARD, how_it_ended, kill_marked
from mscbench.system.windows import own_process_group

OWN_ACCOUNT_SECONDS = 2.0  # after a timeout, in which the worker itself may say how far the run came
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "BLIS_NUM_THREADS",
    ),
    "1",
)


class Parcel(NamedTuple):
    """A batch whose solver and problem stay packed until they reach the process that runs them."""

    batch: Batch
    solver: bytes
    problem: bytes


def packer(batches: list[Batch]) -> Callable[[Batch], Parcel]:
    """Return a function that turns any of these batches into a `Parcel`.

    All solvers and problems are packed now, so that any that cannot be sent is refused before the first run.
    """
    solvers = {batch.series.algorithm: batch.solver for batch in batches}
    problems = {(batch.series.suite, batch.series.function): batch.problem for batch in batches}
    packed_solvers = {name: _packed(name, solver) for name, solver in solvers.items()}
    packed_problems = {key: _packed(problem.name, problem) for key, problem in problems.items()}

    def parcel(batch: Batch) -> Parcel:
        bare = batch._replace(solver=None, problem=None)  # type: ignore[arg-type]
        series = batch.series
        return Parcel(bare, packed_solvers[series.algorithm], packed_problems[series.suite, series.function])

    return parcel


def _packed(name: str, value: object) -> bytes:
    try:
        return packed_for_new_process(value)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process ({error}); name it as FILE.py:NAME"
        ) from error


class _TooLate(Exception):
    """A run has taken longer than its timeout."""


class WorkerProcess:
    """The parent's handle on a worker process, which is started, and started again, as needed.

    Use it from one thread that outlives the process: Linux ends the process when that thread ends.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._is_killed = False
        self._scratch = ""
        self._only_for: tuple[bytes, str] | None = None  # the solver and suite that have changed the process

    @property
    def is_running(self) -> bool:
        return self._process is not None

    def run(self, parcel: Parcel) -> Iterator[Outcome]:
        """Yield each outcome as it comes. A run that takes the process down is tried once more."""
        trials, position, has_crashed = parcel.batch.trials, 0, False
        code = parcel.solver, parcel.batch.series.suite
        if self._only_for not in (None, code):
            self.close()
        while position < len(trials) and (process := self._running()):
            assert process.stdin and process.stdout
            try:
                batch = parcel.batch._replace(trials=trials[position:])
                pickle.dump((pickle.dumps(batch), parcel.solver, parcel.problem), process.stdin)
                process.stdin.flush()
                while position < len(trials):
                    outcome, reuse = self._next_reply(process, parcel.batch.timeout)
                    self._only_for = code if reuse is Reuse.SAME_CODE else self._only_for
                    position, has_crashed = position + 1, False
                    yield outcome
                    if reuse is Reuse.NONE:
                        self.close()
                        break
            except _TooLate as late:
                self.close()
                yield Failure(parcel.batch.series, trials[position], str(late))
                position, has_crashed = position + 1, False
            except (EOFError, OSError, pickle.UnpicklingError):
                status = self.close()
                if has_crashed and not self._is_killed:
                    yield Failure(parcel.batch.series, trials[position], f"the worker died twice: {status}")
                    position += 1
                has_crashed = not has_crashed

    def _next_reply(self, process: "subprocess.Popen[bytes]", timeout: float | None) -> tuple[Outcome, Reuse]:
        """Return the worker's reply to a run. With a timeout, it first sends None when the run begins."""
        assert process.stdout
        reply: tuple[Outcome, Reuse] | None = pickle.load(process.stdout)
        if reply is not None:
            return reply
        causes: list[str] = []

        def end_it() -> None:
            causes.append(account_of_a_timeout(timeout or 0, self._scratch))
            _kill_with_children(process)

        timer = threading.Timer((timeout or 0) + OWN_ACCOUNT_SECONDS, end_it)
        timer.start()
        try:
            outcome, reuse = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if causes:
                raise _TooLate(causes[0]) from None
            raise
        finally:
            timer.cancel()
            timer.join()
        return outcome, Reuse.NONE if causes else reuse

    def kill(self) -> None:
        """Kill the process, and never start another. Any thread may call this."""
        with self._lock:
            self._is_killed = True
            if self._process:
                _kill_with_children(self._process)

    def close(self) -> str:
        """End the process, and return in words how it ended."""
        with self._lock:
            process, self._process, self._only_for = self._process, None, None
        if process is None:
            return ""
        with contextlib.suppress(OSError), process:
            assert process.stdin
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                process.stdin.close()
                process.wait(0.5)
            _kill_with_children(process)
        code = process.wait()
        kill_marked(self._scratch, process.pid)
        shutil.rmtree(self._scratch, ignore_errors=True)
        return how_it_ended(code)

    def _running(self) -> "subprocess.Popen[bytes] | None":
        with self._lock:
            if self._is_killed:
                return None
            if self._process is None:
                self._scratch = str(Path(tempfile.gettempdir(), f"mscbench-{uuid.uuid4().hex}"))
                self._process = _started(self._scratch)
            return self._process


def _started(scratch: str) -> "subprocess.Popen[bytes]":
    own = {"PYTHONPATH": os.pathsep.join(search_path()), "PYTHONHASHSEED": "0", SCRATCH_VARIABLE: scratch}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "mscbench.experiments.executing.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD | own,
        **own_process_group(),  # Ctrl-C is the parent's to handle
    )
    threading.Thread(target=_kill_orphans, args=(process,), daemon=True).start()
    return process


def _kill_orphans(process: "subprocess.Popen[bytes]") -> None:
    """Wait for a worker's end, then end its children: one that C code forked holds the pipes open."""
    with _guard_of(process):
        process.wait()
        _kill_with_children(process)


def _guard_of(process: "subprocess.Popen[bytes]") -> contextlib.AbstractContextManager[object]:
    """Start a shell that kills the worker's group if we are killed ourselves, which closes its input."""
    if os.name == "posix":
        with contextlib.suppress(OSError):  # the worker may have ended already
            return subprocess.Popen(GUARD, stdin=subprocess.PIPE, process_group=process.pid)
    return contextlib.nullcontext()


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    """Kill the worker's whole process group, which includes any processes that a solver has started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
