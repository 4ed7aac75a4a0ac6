"""The random generators from which users' code draws: the global ones, and those that it holds."""

import contextlib
import random
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_NOISE = 0x6E6F6973  # keeps these streams apart from a solver's `rng`
_LEAST_DRAWN_ENTROPY = 2**96


def global_generator(of_python: bool) -> Any:
    """Return the generator behind the functions of `random`, or else of `numpy.random`."""
    return random.seed.__self__ if of_python else np.random.mtrand._rand  # type: ignore[attr-defined]


def is_global_generator(value: Any) -> bool:
    return value is global_generator(True) or value is global_generator(False)


def is_seeded_by_the_system(generator: Any) -> bool:
    """Whether this is a numpy generator that was made without a seed."""
    if not isinstance(generator, np.random.Generator | np.random.RandomState):
        return False
    source = getattr(generator, "bit_generator", None) or generator._bit_generator  # type: ignore[union-attr]
    entropy = getattr(source.seed_seq, "entropy", None)
    return isinstance(entropy, int) and entropy >= _LEAST_DRAWN_ENTROPY


@contextlib.contextmanager
def seeded_globals(seed: int, restores: bool = True) -> Iterator[None]:
    """Seed Python's and numpy's global generators for the block, and put their states back afterwards.

    That costs a fifth of a short run, and a worker does without, since each of its runs seeds them anew.
    """
    states = (random.getstate(), np.random.get_state()) if restores else None
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        if states:
            random.setstate(states[0])
            np.random.set_state(states[1])


def reseed(generators: Sequence[Any], *key: int) -> None:
    """Seed the generators in place, each to its own stream that depends only on `key` and its position."""
    for number, generator in enumerate(generators):
        source = np.random.SeedSequence([_NOISE, number, *key])
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(source).state
        elif isinstance(generator, np.random.RandomState):
            generator.set_state(
                np.random.RandomState(type(generator._bit_generator)(source)).get_state(False)
            )
        else:
            generator.seed(source.generate_state(4).tobytes())
