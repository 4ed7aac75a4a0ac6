"""The task that runs on a Dask worker. Each Dask thread gets a process, with its own libraries and GIL."""

import contextlib
import threading
from collections.abc import Iterator

from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import Parcel, WorkerProcess
from mscbench.system.time_limits import TimeLimit

IDLE_SECONDS = 20


class _ThreadsProcess(threading.local):
    """One Dask thread's process. It is kept between the tasks of a campaign, until no more work comes."""

    def __init__(self) -> None:
        self._campaign = ""
        self._process = WorkerProcess()
        self._idle_limit = TimeLimit(None, self._process.close)

    @contextlib.contextmanager
    def used_for(self, campaign: str) -> Iterator[WorkerProcess]:
        self._idle_limit.cancel()
        # An earlier campaign's process may hold a module that has been edited since.
        if campaign != self._campaign or self._process.is_killed:
            self._process.close()
            self._process = WorkerProcess()
            self._campaign = campaign
        try:
            yield self._process
        except BaseException:
            self._process.close()  # its late replies would be taken for those of the next task
            raise
        self._idle_limit = TimeLimit(IDLE_SECONDS, self._process.close)
        self._idle_limit.start()


_threads_process = _ThreadsProcess()


def run_parcel(campaign: str, parcel: Parcel) -> list[Outcome]:
    """Make a parcel's runs in this Dask thread's process, and return their outcomes."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    # Dask only marks a running task as cancelled, and does not end it.
    with (
        _threads_process.used_for(campaign) as process,
        TimeLimit(0, process.kill, counted_from=lambda: task.state == "cancelled"),
    ):
        outcomes = list(process.run(parcel))
    if len(outcomes) < len(parcel.batch.trials):
        raise InterruptedError("the task was cancelled")
    return outcomes
