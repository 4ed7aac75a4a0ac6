"""A user's function in other processes, for `minimize(workers=...)`."""

import contextlib
import itertools
import math
import os
import pickle
import random
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.adapters.user_code.fingerprint import StateReader
from mscbench.adapters.user_code.generators import reseed
from mscbench.adapters.user_code.sending import packed_for_new_process
from mscbench.errors import InputError, whole_number
from mscbench.objective import Floats

Map = Callable[[Callable[[Floats], Any], Iterable[Floats]], Iterable[Any]]


class Call:
    """`fun(x, *args)`, in a form that reaches another process even where `fun` is a lambda.

    A copy would replay the generators that it was sent with, so each copy seeds them anew.
    """

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...], seed: int = 0) -> None:
        self._fun, self._args, self._seed = fun, args, seed
        self._copies = itertools.count(1)
        self.by_value = False  # for processes that do not have the user's script

    def __call__(self, x: Floats) -> Any:
        return self._fun(x, *self._args)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Copy, (self._packed(), (self._seed, next(self._copies)), os.getpid())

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
            # With the first point, since Dask unpacks one copy for many tasks.
            key, self._key = (*self._key, zlib.crc32(x.tobytes())), None
            reader = StateReader()
            reader.digest(self._fun, self._args)
            reseed([np.random.mtrand._rand, random, *reader.generators], *key)
        return self._fun(x, *self._args)


@contextlib.contextmanager
def open_mapper(workers: int | Map, call: Call, longest_chunk: int = 2**30) -> Iterator[Map | None]:
    if callable(workers):
        yield workers
    elif workers == 1:
        yield None
    else:
        count = os.cpu_count() or 1 if workers == -1 else whole_number("workers", workers, 1)
        pool = _pool(count, call)

        def in_pool(call: Callable[[Floats], Any], points: Iterable[Floats]) -> Iterable[Any]:
            rows = list(points)
            size = min(math.ceil(len(rows) / (4 * count)), longest_chunk)
            # A few chunks at a time, so that little is left to wait for when the run ends.
            for start in range(0, len(rows), 4 * count * size):
                yield from pool.map(call, rows[start : start + 4 * count * size], chunksize=size)

        with pool:
            yield in_pool


def _pool(count: int, call: Call) -> Any:
    """Unlike multiprocessing's pool, both kinds raise when one of their processes dies."""
    if not _has_openmp():
        return ProcessPoolExecutor(count)
    # A fork of a process that has used OpenMP hangs or aborts. loky's are new, and do not run the script
    # again.
    import loky

    call.by_value = True
    return loky.ProcessPoolExecutor(count)


def _has_openmp() -> bool:
    maps = Path("/proc/self/maps")
    return maps.exists() and re.search(rb"/lib[gi]?omp", maps.read_bytes()) is not None
