"""The program of a worker process: batches come on standard input, outcomes leave on standard output."""

import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, BinaryIO

from mscbench.system.process_trees import end_with_the_parent
from mscbench.system.windows import end_children_with_this_process

if TYPE_CHECKING:
    from mscbench.experiments.executing.one_run import Outcome
    from mscbench.experiments.planning.plan import Batch
    from mscbench.logs.store.record import Trial


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[tuple[bytes, bytes, bytes]]") -> None:
    """Put each request into the inbox, and exit when the pipe closes.

    The pipe closes however the parent dies, so the worker never outlives its parent.
    """
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _answer(
    batch: "Batch", trial: "Trial", solver: bytes, problem: bytes, replies: BinaryIO, is_last: bool
) -> None:
    """Make one run. Send its outcome, and which further runs this process may make."""
    from mscbench.adapters.solvers.supervision.forks import ending_forks, exit_now
    from mscbench.adapters.user_code.hidden_state import seed_c_library, seed_numba
    from mscbench.adapters.user_code.in_worker import Reuse, clean_up_after_run, uses_library
    from mscbench.errors import describe
    from mscbench.experiments.executing.one_run import execute
    from mscbench.logs.store.record import Failure

    turn, is_sent = threading.Lock(), threading.Event()

    def send(make_outcome: "Callable[[], Outcome]", is_last: bool) -> None:
        try:
            with ending_forks():
                outcome = make_outcome()
        except BaseException as error:
            outcome = Failure(batch.series, trial, describe(error))
        reuse = Reuse.NONE if is_last else clean_up_after_run()
        with turn:  # a solver may return just as it is given up
            if not is_sent.is_set():
                is_sent.set()
                pickle.dump((outcome, reuse), replies)
                replies.flush()
                if reuse is Reuse.NONE:
                    exit_now(0)

    def begin() -> None:
        if batch.timeout:  # the parent keeps the time too, since a solver may never let a thread of ours run
            pickle.dump(None, replies)
            replies.flush()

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
    end_with_the_parent()
    end_children_with_this_process()
    # A solver may print or read, so the pipes move out of its way.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[tuple[bytes, bytes, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    from mscbench.adapters.solvers.supervision.forks import withhold_from_forks
    from mscbench.compiling.cache import HAS_ANNOUNCED

    withhold_from_forks(requests.fileno(), replies.fileno())
    HAS_ANNOUNCED.set()
    while True:
        plain, solver, problem = inbox.get()
        batch = pickle.loads(plain)
        for number, trial in enumerate(batch.trials, 1):
            _answer(batch, trial, solver, problem, replies, is_last=number == batch.runs_per_process)


if __name__ == "__main__":
    main()
