"""Running batches on this machine's cores."""

import contextlib
import queue
import threading
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from mscbench.errors import whole_number
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import Parcel, WorkerProcess
from mscbench.system.cores import available_cores

POLL_SECONDS = 0.1
MAX_WAITING = 2000  # workers pause rather than let finished traces pile up


def chosen_cores(settings: Mapping[str, Any]) -> int:
    """Return the checked setting `jobs`, which by default is the number of available cores."""
    return whole_number("jobs", settings.get("jobs", available_cores()), 1, 4096)


class LocalWorkers:
    """The `Workers` on this machine. Each process starts with its first run, and serves until `close`."""

    is_remote = False

    def __init__(self, jobs: int) -> None:
        self._workers = [WorkerProcess() for _ in range(jobs)]

    def run(self, parcels: Iterator[Parcel], runs: int, stop: threading.Event) -> Generator[list[Outcome]]:
        finished: queue.Queue[Outcome | Exception | None] = queue.Queue(MAX_WAITING)
        turn = threading.Lock()

        def serve(worker: WorkerProcess) -> None:
            try:
                while not stop.is_set():
                    with turn:
                        parcel = next(parcels, None)
                    if parcel is None:
                        break
                    for outcome in worker.run(parcel):
                        finished.put(outcome)
            except Exception as error:
                finished.put(error)
            finally:
                finished.put(None)

        serving = 0
        errors: list[Exception] = []
        try:
            for worker in self._workers[:runs]:
                threading.Thread(target=serve, args=(worker,)).start()
                serving += 1
            while serving:
                if stop.is_set():
                    self._kill()
                arrived = _take_waiting(finished)
                serving -= arrived.count(None)
                errors += [item for item in arrived if isinstance(item, Exception)]
                if errors:
                    stop.set()
                yield [item for item in arrived if isinstance(item, tuple)]
        finally:
            if serving:
                stop.set()
                self._kill()
            while serving:
                serving -= _take_waiting(finished).count(None)
        if errors:
            raise errors[0]

    def close(self) -> None:
        with ThreadPoolExecutor() as threads:  # side by side, since each process takes a while to exit
            list(threads.map(WorkerProcess.close, self._workers))

    def _kill(self) -> None:
        for worker in self._workers:
            worker.kill()


def _take_waiting(finished: "queue.Queue[Outcome | Exception | None]") -> list[Outcome | Exception | None]:
    arrived = []
    with contextlib.suppress(queue.Empty):
        arrived.append(finished.get(timeout=POLL_SECONDS))
        for _ in range(finished.qsize()):
            arrived.append(finished.get_nowait())
    return arrived
