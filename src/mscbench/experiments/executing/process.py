"""Starting, feeding and ending one worker process.

A worker is a fresh interpreter on every platform, so it shares no library state with its parent, needs no `if
__name__ == "__main__"` in the user's script, and can be started from a Dask worker.
"""

import collections
import pickle
import shutil
import subprocess
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mscbench.adapters.user_code import SCRATCH_VARIABLE, Reuse, packed_for_new_process
from mscbench.errors import InputError
from mscbench.experiments.executing.one_run import Outcome, account_of_a_timeout
from mscbench.experiments.planning.plan import Batch
from mscbench.logs.store.record import Failure, Trial
from mscbench.system.children import Child, how_it_ended, start_python
from mscbench.system.time_limits import TimeLimit

OWN_ACCOUNT_SECONDS = 2.0  # after a timeout, in which the worker itself may say how far the run came
EXIT_SECONDS = 0.5  # in which a worker may end by itself, so that its own exit status is known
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


def parcel_of(batch: Batch) -> Parcel:
    """Return the parcel of a batch that is sent by itself."""
    pack = packer([batch])
    return pack(batch)


def _packed(name: str, value: object) -> bytes:
    try:
        return packed_for_new_process(value)
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to a worker process ({error}); name it as FILE.py:NAME"
        ) from error


class _TooLate(Exception):
    """A run has taken longer than its timeout."""


class _Died(Exception):
    """The worker's pipes have ended."""


class WorkerProcess:
    """The parent's handle on a worker process, which is started, and started again, as needed."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._lock = threading.Lock()
        self.is_killed = False
        self._scratch = ""
        self._only_for: tuple[bytes, str] | None = None  # the solver and suite that have changed the process

    def run(self, parcel: Parcel) -> Iterator[Outcome]:
        """Yield each outcome as it comes. A run that takes the process down is tried once more."""
        series = parcel.batch.series
        if self._only_for not in (None, (parcel.solver, series.suite)):
            self.close()
        waiting = collections.deque(parcel.batch.trials)
        has_crashed = False
        while waiting:
            child = self._running()
            if child is None:
                return
            try:
                for outcome in self._outcomes(child, parcel, list(waiting)):
                    waiting.popleft()
                    has_crashed = False
                    yield outcome
            except _TooLate as late:
                self.close()
                has_crashed = False
                yield Failure(series, waiting.popleft(), str(late))
            except _Died:
                ending = self.close()
                if has_crashed and not self.is_killed:
                    yield Failure(series, waiting.popleft(), f"the worker died twice: {ending}")
                has_crashed = not has_crashed

    def kill(self) -> None:
        """Kill the process, and never start another. Any thread may call this."""
        with self._lock:
            self.is_killed = True
            if self._child:
                self._child.kill()

    def close(self) -> str:
        """End the process, and return in words how it ended."""
        with self._lock:
            child = self._child
            self._child = None
            self._only_for = None
        if child is None:
            return ""
        child.close_pipes()
        status = child.end(EXIT_SECONDS)
        shutil.rmtree(self._scratch, ignore_errors=True)
        return how_it_ended(status)

    def _outcomes(self, child: Child, parcel: Parcel, trials: list[Trial]) -> Iterator[Outcome]:
        """Yield the outcomes of these trials, or of as many as this process may make."""
        batch = parcel.batch._replace(trials=trials)
        _send(child, (pickle.dumps(batch), parcel.solver, parcel.problem))
        for _ in trials:
            outcome, reuse = self._next_reply(child, batch.timeout)
            if reuse is Reuse.SAME_CODE:
                self._only_for = (parcel.solver, batch.series.suite)
            yield outcome
            if reuse is Reuse.NONE:
                self.close()
                return

    def _next_reply(self, child: Child, timeout: float | None) -> tuple[Outcome, Reuse]:
        """Return the worker's reply to a run. With a timeout, it first sends None when the run begins."""
        reply: tuple[Outcome, Reuse] | None = _receive(child)
        if reply is not None:
            return reply
        assert timeout
        cause = ""

        def end_it() -> None:
            nonlocal cause
            cause = account_of_a_timeout(timeout, self._scratch)
            child.kill()

        limit = TimeLimit(timeout + OWN_ACCOUNT_SECONDS, end_it)
        try:
            with limit:
                outcome, reuse = _receive(child)
        except _Died:
            if limit.has_expired:
                raise _TooLate(cause) from None
            raise
        if limit.has_expired:
            return outcome, Reuse.NONE
        return outcome, reuse

    def _running(self) -> Child | None:
        """Return the process, which is started if need be, or None after `kill`."""
        with self._lock:
            if self.is_killed:
                return None
            if self._child is None:
                self._scratch = str(Path(tempfile.gettempdir(), f"mscbench-{uuid.uuid4().hex}"))
                self._child = start_python(
                    "mscbench.experiments.executing.worker",
                    [],
                    ONE_THREAD | {"PYTHONHASHSEED": "0", SCRATCH_VARIABLE: self._scratch},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            return self._child


def _send(child: Child, request: object) -> None:
    assert child.process.stdin
    try:
        pickle.dump(request, child.process.stdin)
        child.process.stdin.flush()
    except OSError:
        raise _Died from None


def _receive(child: Child) -> Any:
    assert child.process.stdout
    try:
        return pickle.load(child.process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        raise _Died from None
