"""The program of a worker process: batches come on standard input, outcomes leave on standard output.

Most imports wait until the pipes are out of the way, since a library may print when it is imported.
"""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from mscbench.system.forks import ending_forks, exit_now, withhold_from_forks

if TYPE_CHECKING:
    from mscbench.experiments.executing.one_run import Outcome
    from mscbench.experiments.planning.plan import Batch
    from mscbench.logs.store.record import Trial


class _Request(NamedTuple):
    """A batch from the parent. Its solver and problem are still pickled."""

    batch: "Batch"
    solver: bytes
    problem: bytes


class _Answer:
    """The worker's reply to one trial: its outcome, and which further runs this process may make."""

    def __init__(self, request: _Request, trial: "Trial", replies: BinaryIO) -> None:
        self._request = request
        self._trial = trial
        self._replies = replies
        self._turn = threading.Lock()
        self._is_sent = False

    def make_and_send(self, is_last: bool) -> None:
        """Make the run and reply. If it `is_last`, the process then ends."""
        self._send(self._make_run, is_last)

    def _make_run(self) -> "Outcome":
        from mscbench.adapters.user_code import seed_c_library, seed_numba, uses_library
        from mscbench.experiments.executing.one_run import execute

        # The solver and problem are unpacked for each run and restored after it, so that no state lasts.
        solver = pickle.loads(self._request.solver)
        problem = pickle.loads(self._request.problem)
        batch = self._request.batch._replace(solver=solver, problem=problem)
        if batch.may_hide_state:
            seed_c_library(self._trial.seed)
        if uses_library("numba"):
            seed_numba(self._trial.seed)
        return execute(batch, self._trial, self._give_up, self._begin)

    def _begin(self) -> None:
        # The parent keeps the time too, since a solver may never let a thread of ours run.
        if self._request.batch.timeout:
            self._write(None)

    def _give_up(self, make_outcome: "Callable[[], Outcome]") -> None:
        self._send(make_outcome, is_last=True)

    def _send(self, make_outcome: "Callable[[], Outcome]", is_last: bool) -> None:
        from mscbench.adapters.user_code import Reuse, clean_up_after_run
        from mscbench.errors import describe
        from mscbench.logs.store.record import Failure

        try:
            with ending_forks():
                outcome = make_outcome()
        except BaseException as error:
            outcome = Failure(self._request.batch.series, self._trial, describe(error))
        reuse = Reuse.NONE
        if not is_last:
            reuse = clean_up_after_run()
        with self._turn:  # a solver may return just as it is given up
            if self._is_sent:
                return
            self._is_sent = True
            self._write((outcome, reuse))
            if reuse is Reuse.NONE:
                exit_now(0)

    def _write(self, message: object) -> None:
        """Send a message, or exit if the parent has gone."""
        try:
            pickle.dump(message, self._replies)
            self._replies.flush()
        except OSError:
            exit_now(0)


def _next_request(requests: BinaryIO) -> _Request:
    """Return the parent's next request, or exit if it has no more work or has gone."""
    try:
        batch, solver, problem = pickle.load(requests)
    except (EOFError, OSError, pickle.UnpicklingError):
        exit_now(0)
    return _Request(pickle.loads(batch), solver, problem)


def main() -> None:
    # A solver may print or read, so the pipes move out of its way.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    withhold_from_forks(requests, replies)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    from mscbench.compiling.cache import HAS_ANNOUNCED

    HAS_ANNOUNCED.set()
    while True:
        request = _next_request(requests)
        for number, trial in enumerate(request.batch.trials, 1):
            _Answer(request, trial, replies).make_and_send(is_last=number == request.batch.runs_per_process)


if __name__ == "__main__":
    main()
