"""Where the runs are made: in processes on this machine, or on a Dask cluster."""

import contextlib
from collections.abc import Iterator
from typing import Any

from mscbench.experiments.cluster import ClusterWorkers, connect
from mscbench.experiments.local import LocalWorkers

Workers = LocalWorkers | ClusterWorkers


@contextlib.contextmanager
def open_workers(jobs: int, scheduler: Any) -> Iterator[Workers]:
    if scheduler is None:
        with contextlib.closing(LocalWorkers(jobs)) as workers:
            yield workers
    else:
        with connect(scheduler) as client:
            yield ClusterWorkers(client)
