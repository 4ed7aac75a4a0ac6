"""The task that runs on a Dask worker. Each Dask thread gets a process, with its own libraries and GIL."""

import threading
import time
from collections.abc import Callable

from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import Parcel, WorkerProcess

POLL_SECONDS = 0.2
IDLE_SECONDS = 20

_per_thread = threading.local()


class _Keeper:
    """The owner of one Dask thread's process.

    It ends the process when the task is cancelled, which Dask does not do, or when no more work comes.
    """

    def __init__(self, campaign: str) -> None:
        self.campaign = campaign
        self.process = WorkerProcess()
        self._lock = threading.Lock()
        self._is_cancelled: Callable[[], bool] | None = None  # None while idle
        self._idle_since = time.monotonic()
        self._has_ended = False
        threading.Thread(target=self._watch, daemon=True).start()

    def begin(self, is_cancelled: Callable[[], bool]) -> bool:
        with self._lock:
            self._is_cancelled = is_cancelled
            return not self._has_ended

    def rest(self) -> None:
        with self._lock:
            self._is_cancelled, self._idle_since = None, time.monotonic()

    def end(self) -> None:
        self._has_ended = True
        self.process.kill()

    def _watch(self) -> None:
        while not self._has_ended:
            time.sleep(POLL_SECONDS)
            with self._lock:
                if self._is_cancelled:
                    if self._is_cancelled():
                        self.end()
                elif time.monotonic() - self._idle_since > IDLE_SECONDS:
                    self.end()
                    self.process.close()


def run_parcel(campaign: str, parcel: Parcel) -> list[Outcome]:
    """Make a parcel's runs in this Dask thread's process, and return their outcomes."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def is_cancelled() -> bool:
        return bool(task.state == "cancelled")

    keeper: _Keeper | None = getattr(_per_thread, "keeper", None)
    # An earlier campaign's process may hold a module that has been edited since.
    if keeper is None or keeper.campaign != campaign or not keeper.begin(is_cancelled):
        if keeper:
            keeper.end()
            keeper.process.close()
        keeper = _per_thread.keeper = _Keeper(campaign)
        keeper.begin(is_cancelled)
    try:
        outcomes = list(keeper.process.run(parcel))
    finally:
        keeper.rest()
    if len(outcomes) < len(parcel.batch.trials):
        raise InterruptedError("the task was cancelled")
    return outcomes
