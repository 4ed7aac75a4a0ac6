"""Where the runs are made: in processes on this machine, or on a Dask cluster."""

import contextlib
import threading
from collections.abc import Generator, Iterator
from typing import Any, Protocol

from mscbench.experiments.backends.dask import ClusterWorkers, connect
from mscbench.experiments.backends.local import LocalWorkers
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import Parcel


class Workers(Protocol):
    """The worker processes that make a campaign's runs, on this machine or on a cluster."""

    is_remote: bool

    def run(self, parcels: Iterator[Parcel], runs: int, stop: threading.Event) -> Generator[list[Outcome]]:
        """Yield outcomes as they come. On `stop`, end the runs and yield what was finished."""


@contextlib.contextmanager
def open_workers(jobs: int, scheduler: Any) -> Iterator[Workers]:
    """Yield `jobs` workers on this machine, or the workers of a Dask cluster if a scheduler is given."""
    if scheduler is None:
        with contextlib.closing(LocalWorkers(jobs)) as workers:
            yield workers
    else:
        with connect(scheduler) as client:
            yield ClusterWorkers(client)
