"""The program of a worker process: batches come on standard input, outcomes leave on standard output."""

import os
import pickle
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO

from mscbench.system.forks import ending_forks, exit_now, withhold_from_forks

if TYPE_CHECKING:
    from mscbench.experiments.executing.one_run import Outcome
    from mscbench.experiments.planning.plan import Batch
    from mscbench.logs.store.record import Trial


def _reply(message: object, replies: BinaryIO) -> None:
    """Send a message, or exit if the parent has gone."""
    try:
        pickle.dump(message, replies)
        replies.flush()
    except OSError:
        exit_now(0)


def _answer(
    batch: "Batch", trial: "Trial", solver: bytes, problem: bytes, replies: BinaryIO, is_last: bool
) -> None:
    """Make one run. Send its outcome, and which further runs this process may make."""
    from mscbench.adapters.user_code import (
        Reuse,
        clean_up_after_run,
        seed_c_library,
        seed_numba,
        uses_library,
    )
    from mscbench.errors import describe
    from mscbench.experiments.executing.one_run import execute
    from mscbench.logs.store.record import Failure

    turn = threading.Lock()
    is_sent = threading.Event()

    def send(make_outcome: "Callable[[], Outcome]", is_last: bool) -> None:
        try:
            with ending_forks():
                outcome = make_outcome()
        except BaseException as error:
            outcome = Failure(batch.series, trial, describe(error))
        reuse = Reuse.NONE
        if not is_last:
            reuse = clean_up_after_run()
        with turn:  # a solver may return just as it is given up
            if not is_sent.is_set():
                is_sent.set()
                _reply((outcome, reuse), replies)
                if reuse is Reuse.NONE:
                    exit_now(0)

    def begin() -> None:
        if batch.timeout:  # the parent keeps the time too, since a solver may never let a thread of ours run
            _reply(None, replies)

    def make_run() -> "Outcome":
        # The solver and problem are unpacked for each run and restored after it, so that no state lasts.
        fresh = batch._replace(solver=pickle.loads(solver), problem=pickle.loads(problem))
        if fresh.may_hide_state:
            seed_c_library(trial.seed)
        if uses_library("numba"):
            seed_numba(trial.seed)
        return execute(fresh, trial, lambda make_outcome: send(make_outcome, is_last=True), begin)

    send(make_run, is_last)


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
        try:
            plain, solver, problem = pickle.load(requests)
        except (EOFError, OSError, pickle.UnpicklingError):  # the parent has no more work, or has gone
            exit_now(0)
        batch = pickle.loads(plain)
        for number, trial in enumerate(batch.trials, 1):
            _answer(batch, trial, solver, problem, replies, is_last=number == batch.runs_per_process)


if __name__ == "__main__":
    main()
