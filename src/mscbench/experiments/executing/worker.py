"""The program of a worker process: batches come on standard input, outcomes leave on standard output."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

PR_SET_PDEATHSIG = 1


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[tuple[bytes, bytes, bytes]]") -> None:
    """The pipe closes when the parent dies, however it dies, and the worker goes with it."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def main() -> None:
    if sys.platform == "linux":  # also ends a solver that never lets the listening thread run
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
    # A solver may print or read, so the pipes move out of its way.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[tuple[bytes, bytes, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    from mscbench.compiling.cache import HAS_ANNOUNCED
    from mscbench.errors import describe
    from mscbench.experiments.executing.one_run import Outcome, execute
    from mscbench.logs.store.record import Failure

    HAS_ANNOUNCED.set()
    while True:
        plain, solver, problem = inbox.get()
        batch = pickle.loads(plain)
        for trial in batch.trials:
            try:
                # Unpacked for each run, so that no state passes from one to the next.
                fresh = batch._replace(solver=pickle.loads(solver), problem=pickle.loads(problem))
                outcome: Outcome = execute(fresh, trial)
            except BaseException as error:
                outcome = Failure(batch.series, trial, describe(error))
            pickle.dump(outcome, replies)
            replies.flush()


if __name__ == "__main__":
    main()
