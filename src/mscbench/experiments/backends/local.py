"""Running batches on this machine's cores."""

import contextlib
import queue
import threading
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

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
        feeders = _Feeders(parcels, stop)
        try:
            for worker in self._workers[:runs]:
                feeders.start(worker)
            while feeders.running:
                if stop.is_set():
                    self._kill()
                outcomes = feeders.take_outcomes()
                if feeders.errors:
                    stop.set()
                yield outcomes
        finally:
            if feeders.running:
                stop.set()
                self._kill()
            while feeders.running:
                feeders.take_outcomes()
        if feeders.errors:
            raise feeders.errors[0]

    def close(self) -> None:
        with ThreadPoolExecutor() as threads:  # side by side, since each process takes a while to exit
            list(threads.map(WorkerProcess.close, self._workers))

    def _kill(self) -> None:
        for worker in self._workers:
            worker.kill()


class _FeederEnded(NamedTuple):
    """The last message of a feeder's thread."""

    error: Exception | None


class _Feeders:
    """A thread for each worker process, which hands it parcels and passes its outcomes on."""

    def __init__(self, parcels: Iterator[Parcel], stop: threading.Event) -> None:
        self._parcels = parcels
        self._stop = stop
        self._turn = threading.Lock()
        self._messages: queue.Queue[Outcome | _FeederEnded] = queue.Queue(MAX_WAITING)
        self.running = 0  # the threads whose last message has not been taken
        self.errors: list[Exception] = []

    def start(self, worker: WorkerProcess) -> None:
        threading.Thread(target=self._feed, args=(worker,)).start()
        self.running += 1

    def take_outcomes(self) -> list[Outcome]:
        """Return the outcomes that have arrived, which after a short wait may be none."""
        outcomes = []
        for message in self._waiting_messages():
            if not isinstance(message, _FeederEnded):
                outcomes.append(message)
                continue
            self.running -= 1
            if message.error is not None:
                self.errors.append(message.error)
        return outcomes

    def _waiting_messages(self) -> list[Outcome | _FeederEnded]:
        messages = []
        with contextlib.suppress(queue.Empty):
            messages.append(self._messages.get(timeout=POLL_SECONDS))
            for _ in range(self._messages.qsize()):
                messages.append(self._messages.get_nowait())
        return messages

    def _feed(self, worker: WorkerProcess) -> None:
        last_message = _FeederEnded(None)
        try:
            while not self._stop.is_set():
                with self._turn:
                    parcel = next(self._parcels, None)
                if parcel is None:
                    break
                for outcome in worker.run(parcel):
                    self._messages.put(outcome)
        except Exception as error:
            last_message = _FeederEnded(error)
        finally:
            self._messages.put(last_message)
