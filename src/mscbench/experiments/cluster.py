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

from mscbench.errors import InputError, caution
from mscbench.experiments.execute import Outcome, describe
from mscbench.experiments.local import POLL_SECONDS
from mscbench.experiments.process import Parcel, WorkerProcess
from mscbench.logs.record import Failure

CONNECT_SECONDS = 10
BATCHES_PER_THREAD = 2

_per_thread = threading.local()


@contextlib.contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client for an address. A user's own `Client` is used as it is, and left open."""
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


def run_parcel(campaign: str, parcel: Parcel) -> list[Outcome]:
    """The Dask task. Each of a worker's threads has its own process, with its own libraries and GIL."""
    if getattr(_per_thread, "campaign", None) != campaign:
        # An earlier campaign's process may hold a module that has been edited since.
        if hasattr(_per_thread, "worker"):
            _per_thread.worker.close()
        _per_thread.campaign, _per_thread.worker = campaign, WorkerProcess()
    return list(_per_thread.worker.run(parcel))


def run_on_cluster(parcels: Iterator[Parcel], client: Any, stop: threading.Event) -> Generator[list[Outcome]]:
    """Keep each thread supplied, as workers come and go. Dask itself reruns a lost worker's tasks."""
    running: dict[Any, Parcel] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    campaign, threads, counted_at = uuid.uuid4().hex, 0, -math.inf
    if not client.nthreads():
        caution("the scheduler has no workers yet; waiting for them")
    try:
        while not stop.is_set():
            if client.status != "running":
                raise ConnectionError("the connection to the Dask scheduler was lost")
            if time.monotonic() - counted_at > 1:
                threads, counted_at = sum(client.nthreads().values()), time.monotonic()
            for parcel in itertools.islice(
                parcels, max(0, BATCHES_PER_THREAD * (threads + 1) - len(running))
            ):
                # In a closure, since Dask would search a tuple's contents for tasks.
                future = client.submit(
                    lambda p=parcel: run_parcel(campaign, p), key=f"mscbench-{uuid.uuid4().hex}"
                )
                running[future] = parcel
                future.add_done_callback(finished.put)
            if not running:
                return
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=POLL_SECONDS)
                outcomes = _collect(future, running[future])
                if outcomes is None:
                    future.add_done_callback(finished.put)
                else:
                    del running[future]
                    yield outcomes
        for future in [future for future in running if future.status == "finished"]:
            yield _collect(future, running.pop(future)) or []
    finally:
        if running and client.status == "running":
            client.cancel(list(running))


def _collect(future: Any, parcel: Parcel) -> list[Outcome] | None:
    """None if the result went down with its worker and is being computed again."""
    try:
        return list(future.result(timeout=1))
    except TimeoutError:
        return None
    except Exception as error:
        if future.status != "error":
            raise ConnectionError("the Dask scheduler cancelled our tasks or went away") from None
        return [Failure(parcel.batch.series, trial, describe(error)) for trial in parcel.batch.trials]
