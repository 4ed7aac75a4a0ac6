"""The global random generators, from which much of users' code draws."""

import contextlib
import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from mscbench.errors import caution

UNSEEDED = (
    "numpy's global generator was seeded from the clock, so such a run cannot be repeated. "
    "pycma does that unless it is given a seed other than 0: pass it seed + 1"
)


@contextlib.contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


@contextlib.contextmanager
def noticing_the_clock() -> Iterator[None]:
    reseed = np.random.seed
    seeds: list[None] = []

    def noting(seed: Any = None) -> None:
        if seed is None:
            seeds.append(seed)
        reseed(seed)

    np.random.seed = noting
    try:
        yield
    finally:
        np.random.seed = reseed
    if seeds:
        caution(UNSEEDED)
