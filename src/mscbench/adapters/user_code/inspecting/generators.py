"""The random generators from which users' code draws: the global ones, and those that it holds."""

import contextlib
import random
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_NOISE_STREAM = 0x6E6F6973  # keeps the streams of `reseed` apart from a solver's `rng`
_LEAST_SYSTEM_ENTROPY = 2**96  # the system gives 128 bits, and a seed that a user writes is smaller


def pythons_global_generator() -> Any:
    """Return the generator behind the functions of `random`."""
    return random.seed.__self__  # type: ignore[attr-defined]


def numpys_global_generator() -> Any:
    """Return the generator behind the functions of `numpy.random`."""
    return np.random.mtrand._rand


def is_global_generator(value: Any) -> bool:
    return value is pythons_global_generator() or value is numpys_global_generator()


def is_seeded_by_the_system(generator: Any) -> bool:
    """Whether this is a numpy generator that was made without a seed."""
    if isinstance(generator, np.random.Generator):
        source = generator.bit_generator
    elif isinstance(generator, np.random.RandomState):
        source = generator._bit_generator
    else:
        return False
    entropy = getattr(source.seed_seq, "entropy", None)
    return isinstance(entropy, int) and entropy >= _LEAST_SYSTEM_ENTROPY


@contextlib.contextmanager
def seeded_globals(seed: int, restores: bool = True) -> Iterator[None]:
    """Seed Python's and numpy's global generators for the block, and put their states back afterwards.

    Putting them back costs a fifth of a short run. So a worker, each of whose runs seeds them anew, sets
    `restores` to False.
    """
    if not restores:
        _seed_globals(seed)
        yield
        return
    pythons_state = random.getstate()
    numpys_state = np.random.get_state()
    _seed_globals(seed)
    try:
        yield
    finally:
        random.setstate(pythons_state)
        np.random.set_state(numpys_state)


def _seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


def reseed(generators: Sequence[Any], *key: int) -> None:
    """Seed the generators in place, each to its own stream that depends only on `key` and its position."""
    for position, generator in enumerate(generators):
        seeds = np.random.SeedSequence([_NOISE_STREAM, position, *key])
        if isinstance(generator, np.random.Generator):
            seeded = type(generator.bit_generator)(seeds)
            generator.bit_generator.state = seeded.state
        elif isinstance(generator, np.random.RandomState):
            seeded = type(generator._bit_generator)(seeds)
            generator.set_state(np.random.RandomState(seeded).get_state(legacy=False))
        else:
            generator.seed(seeds.generate_state(4).tobytes())
