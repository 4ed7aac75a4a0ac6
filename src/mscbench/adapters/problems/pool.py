"""Evaluating a user's function in other processes, for `minimize(workers=...)`."""

import contextlib
import enum
import itertools
import math
import multiprocessing
import os
import pickle
import random
import re
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.adapters.problems.processes import Processes
from mscbench.adapters.problems.returned import detached
from mscbench.adapters.user_code.generators import reseed
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.sending import packed_for_new_process
from mscbench.errors import InputError, whole_number
from mscbench.objectives.objective import Floats
from mscbench.system.cores import available_cores

Map = Callable[[Callable[[Floats], Any], Iterable[Floats]], Iterable[Any]]
# Evaluates rows, and passes each one's place and answer to a function as soon as that is known.
Each = Callable[[Callable[[Floats], Any], Floats, Callable[[int, Any], None]], None]


class Call:
    """The call `fun(x, *args)`, in a form that can be sent to another process even if `fun` is a lambda.

    A copy would repeat the draws of the generators that it was sent with, so each copy seeds them anew.
    """

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...], seed: int = 0) -> None:
        self._fun, self._args, self._seed = fun, args, seed
        self._copies = itertools.count(1)
        self.by_value = False  # for processes that do not have the user's script

    def __call__(self, x: Floats) -> Any:
        return detached(self._fun(x, *self._args))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Copy, (self._packed(), (self._seed, next(self._copies)), os.getpid())

    def can_be_sent_by_value(self) -> bool:
        try:
            packed_for_new_process((self._fun, self._args))
        except Exception:
            return False
        return True

    def _packed(self) -> bytes:
        if not self.by_value:
            with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
                return pickle.dumps((self._fun, self._args))
        try:
            return packed_for_new_process((self._fun, self._args))
        except Exception as error:
            raise InputError(f"the function cannot be sent to the workers: {error}") from error


class _Copy:
    def __init__(self, packed: bytes, key: tuple[int, ...], sender: int) -> None:
        self._fun, self._args = pickle.loads(packed)
        self._key = None if sender == os.getpid() else key

    def __call__(self, x: Floats) -> Any:
        if self._key:
            # The seed includes the first point, since Dask unpacks one copy for many tasks.
            key, self._key = (*self._key, zlib.crc32(x.tobytes())), None
            reseed([np.random.mtrand._rand, random, *Reach([self._fun, self._args]).generators], *key)
        return detached(self._fun(x, *self._args))


class Skipped(enum.Enum):
    LATE = "the time was up before the point was begun"


class BeforeDeadline:
    """A wrapper of `call` that returns `Skipped.LATE` once `seconds` have passed.

    The worker itself looks at the clock, so that points that wait in a queue are skipped too.
    """

    def __init__(self, call: Callable[[Floats], Any], seconds: float) -> None:
        # The deadline goes by the wall clock, which other machines share.
        self._call, self._deadline = call, time.time() + seconds

    def __call__(self, x: Floats) -> Any:
        return self._call(x) if time.time() <= self._deadline else Skipped.LATE


@contextlib.contextmanager
def open_mapper(workers: int | Map, call: Call, longest_chunk: int = 2**30) -> Iterator[Map | None]:
    """Yield the `map`-like callable that `workers` asks for, or None to evaluate in this process."""
    if callable(workers):
        yield workers
    elif workers == 1:
        yield None
    else:
        count = process_count(workers)
        pool = Processes(count, _context(call))

        def in_pool(call: Callable[[Floats], Any], points: Iterable[Floats]) -> Iterable[Any]:
            rows = list(points)
            size = min(math.ceil(len(rows) / (4 * count)), longest_chunk)
            return pool.map(call, [rows[start : start + size] for start in range(0, len(rows), size)])

        with contextlib.closing(pool):
            yield in_pool


@contextlib.contextmanager
def open_each(workers: int | Map, call: Call, timeout: float | None, survives: bool) -> Iterator[Each | None]:
    """Yield the `Each` that `workers` asks for, or None for this process. A timeout needs another."""
    if callable(workers):

        def by_the_map(
            call: Callable[[Floats], Any], rows: Floats, arrived: Callable[[int, Any], None]
        ) -> None:
            for place, answer in enumerate(workers(call, rows)):
                arrived(place, answer)

        yield by_the_map
    elif workers == 1 and not timeout:
        yield None
    else:
        with contextlib.closing(Processes(process_count(workers), _context(call), timeout, survives)) as pool:
            yield lambda call, rows, arrived: pool.for_each(
                call, list(rows[:, None]), lambda n, one: arrived(n, one[0])
            )


def process_count(workers: int) -> int:
    return available_cores() if workers == -1 else whole_number("workers", workers, 1)


def _context(call: Call) -> Any:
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
