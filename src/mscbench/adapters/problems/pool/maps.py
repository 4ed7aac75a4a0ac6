"""The map that `workers` asks for, and sending the user's function to it."""

import contextlib
import functools
import itertools
import math
import multiprocessing
import os
import pickle
import random
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.adapters.problems.answers import Evaluation, Failed, Skipped, one_value
from mscbench.adapters.problems.evaluating.task import Call, SkippingErrors
from mscbench.adapters.problems.evaluating.user_function import Arrived, StreamingMap
from mscbench.adapters.problems.pool.processes import Processes
from mscbench.adapters.user_code import ReachableCode, packed_for_new_process, reseed
from mscbench.arrays import Floats
from mscbench.errors import InputError, whole_number
from mscbench.system.cores import available_cores

CHUNKS_PER_PROCESS = 4  # in a batch, so that a process with quick points can take on more

# What a user may give as `workers`.
Map = Callable[[Callable[[Floats], Any], Iterable[Floats]], Iterable[Any]]


class SendableCall:
    """A call in a form that can be sent to another process, even if the user's function is a lambda.

    A copy would repeat the draws of the generators that it was sent with, so each copy seeds them anew.
    """

    def __init__(self, call: Call, seed: int) -> None:
        self._call = call
        self._seed = seed
        self._copies = itertools.count(1)
        self.by_value = False  # for processes that do not have the user's script

    def __call__(self, x: Floats) -> Any:
        return self._call(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Copy, (self._packed(), (self._seed, next(self._copies)), os.getpid())

    def can_be_sent_by_value(self) -> bool:
        try:
            packed_for_new_process(self._call)
        except Exception:
            return False
        return True

    def _packed(self) -> bytes:
        if not self.by_value:
            with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
                return pickle.dumps(self._call)
        try:
            return packed_for_new_process(self._call)
        except Exception as error:
            raise InputError(f"the function cannot be sent to the workers: {error}") from error


class _Copy:
    """What a `SendableCall` is unpickled as. In another process its first call seeds the generators."""

    def __init__(self, packed: bytes, key: tuple[int, ...], sender: int) -> None:
        self._call = pickle.loads(packed)
        self._key = key
        self._needs_seeding = sender != os.getpid()

    def __call__(self, x: Floats) -> Any:
        if self._needs_seeding:
            self._needs_seeding = False
            generators = [np.random.mtrand._rand, random, *ReachableCode([self._call]).generators]
            # The seed includes the first point, since Dask unpacks one copy for many tasks.
            reseed(generators, *self._key, zlib.crc32(x.tobytes()))
        return self._call(x)


@contextlib.contextmanager
def open_pool(
    workers: int | Map, call: SendableCall, *, one_by_one: bool, timeout: float | None, skips_errors: bool
) -> Iterator[StreamingMap]:
    """Yield the map that `workers` asks for: the user's own, or one over so many processes.

    The processes get their points in chunks, which is quicker, unless `one_by_one` is set.
    """
    if callable(workers):
        yield functools.partial(_by_the_users_map, workers, skips_errors)
        return
    count = process_count(workers)
    with contextlib.closing(Processes(count, _context(call), timeout, skips_errors)) as processes:

        def in_processes(call: Call, rows: Floats, arrived: Arrived) -> None:
            size = 1
            if not one_by_one:
                size = math.ceil(len(rows) / (CHUNKS_PER_PROCESS * count))
            _in_chunks(processes, size, call, rows, arrived)

        yield in_processes


def _in_chunks(processes: Processes, size: int, call: Call, rows: Floats, arrived: Arrived) -> None:
    next_places = list(range(0, len(rows), size))  # for each chunk, that of its first row without an answer
    chunks = [rows[place : place + size] for place in next_places]

    def arrived_from(chunk: int, answers: list[Any]) -> None:
        arrived(next_places[chunk], answers)
        next_places[chunk] += len(answers)

    processes.for_each(call, chunks, arrived_from)


def _by_the_users_map(workers: Map, skips_errors: bool, call: Call, rows: Floats, arrived: Arrived) -> None:
    read: Call = one_value
    if skips_errors:
        read = SkippingErrors(one_value)
    count = 0
    for answer in workers(call, rows):
        if not isinstance(answer, Evaluation | Failed | Skipped):
            answer = read(answer)  # the map may have made the value itself
        if count < len(rows):
            arrived(count, [answer])
        count += 1
    if count != len(rows):
        raise RuntimeError(f"workers gave {count} values for {len(rows)} points; did f raise StopIteration?")


def process_count(workers: int) -> int:
    """Return how many processes `workers` asks for."""
    if workers == -1:
        return available_cores()
    return whole_number("workers", workers, 1)


def _context(call: SendableCall) -> Any:
    """Return the multiprocessing context by which to start the workers."""
    context = multiprocessing.get_context()
    is_forked = context.get_start_method() == "fork"
    if not _has_openmp() and (is_forked or not call.can_be_sent_by_value()):
        return context
    # A fork of a process that has used OpenMP hangs or aborts. Python's other ways, as on Windows and macOS,
    # run the user's script again, and cannot find a notebook's functions. loky has neither fault.
    from loky.backend import get_context

    call.by_value = True
    return get_context("loky")


def _has_openmp() -> bool:
    maps = Path("/proc/self/maps")
    return maps.exists() and re.search(rb"/lib[gi]?omp", maps.read_bytes()) is not None
