"""Running batches on a Dask cluster. Outcomes come back over the network, so no file system is shared."""

import contextlib
import itertools
import math
import queue
import threading
import time
import uuid
from collections.abc import Generator, Iterator
from typing import Any

from mscbench.errors import InputError, describe, warn_caveat
from mscbench.experiments.backends.dask_task import run_parcel
from mscbench.experiments.backends.local import POLL_SECONDS
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import Parcel
from mscbench.logs.store.record import Failure

CONNECT_SECONDS = 10
BATCHES_PER_THREAD = 2
LAST_FETCH_SECONDS = 5


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Yield a Dask client for a scheduler's address. A user's own `Client` is yielded and left open."""
    if not isinstance(scheduler, str):
        if not hasattr(scheduler, "nthreads"):
            raise InputError(f"scheduler must be an address or a Dask Client, not {scheduler!r}")
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install mscbench with its extra, '.[dask]'") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client


class ClusterWorkers:
    """The `Workers` of a Dask cluster."""

    is_remote = True

    def __init__(self, client: Any) -> None:
        self._client, self._campaign = client, uuid.uuid4().hex

    def run(self, parcels: Iterator[Parcel], runs: int, stop: threading.Event) -> Generator[list[Outcome]]:
        return _run_on_cluster(parcels, self._client, self._campaign, stop)


def _run_on_cluster(
    parcels: Iterator[Parcel], client: Any, campaign: str, stop: threading.Event
) -> Generator[list[Outcome]]:
    """Yield outcomes, and keep each of the cluster's threads supplied with parcels as workers come and go.

    Dask itself reruns a lost worker's tasks.
    """
    running: dict[Any, Parcel] = {}
    fetched: queue.SimpleQueue[tuple[Any, list[Outcome] | ConnectionError]] = queue.SimpleQueue()
    threads, counted_at = 0, -math.inf
    if not client.nthreads():
        warn_caveat("the scheduler has no workers yet; waiting for them")

    def submit(parcel: Parcel) -> None:
        def fetch(future: Any) -> None:
            # Wait in a thread of its own, since after a time-out Dask would start the transfer anew.
            threading.Thread(
                target=lambda: fetched.put((future, _outcomes(future, parcel))), daemon=True
            ).start()

        # The parcel goes in a closure, since Dask would search a tuple's contents for tasks.
        future = client.submit(lambda: run_parcel(campaign, parcel), key=f"mscbench-{uuid.uuid4().hex}")
        running[future] = parcel
        future.add_done_callback(fetch)

    def take(seconds: float) -> list[Outcome]:
        try:
            future, outcomes = fetched.get(timeout=seconds)
        except queue.Empty:
            return []
        del running[future]
        if isinstance(outcomes, ConnectionError):
            raise outcomes
        return outcomes

    try:
        while not stop.is_set():
            if client.status != "running":
                raise ConnectionError("the connection to the Dask scheduler was lost")
            if time.monotonic() - counted_at > 1:
                threads, counted_at = sum(client.nthreads().values()), time.monotonic()
            for parcel in itertools.islice(
                parcels, max(0, BATCHES_PER_THREAD * (threads + 1) - len(running))
            ):
                submit(parcel)
            if not running:
                return
            yield take(POLL_SECONDS)
        deadline = time.monotonic() + LAST_FETCH_SECONDS
        while time.monotonic() < deadline and any(future.status == "finished" for future in running):
            yield take(POLL_SECONDS)
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def _outcomes(future: Any, parcel: Parcel) -> list[Outcome] | ConnectionError:
    try:
        return list(future.result())
    except BaseException as error:
        if future.status != "error":
            return ConnectionError("the Dask scheduler cancelled our tasks or went away")
        return [Failure(parcel.batch.series, trial, describe(error)) for trial in parcel.batch.trials]
