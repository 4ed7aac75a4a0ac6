"""The one way in which functions are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mscbench.algorithms.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba and cache on disk.

    There is no fast-math: results must not depend on the vector width of the machine, and the stop tests
    rely on exact rounding.
    """
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)(function))
    finally:
        numba.config.CACHE_DIR = previous


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def span(start: int, stop: int) -> range:
    """A `range` of unsigned indices. They need no test for counting from the end, so loops vectorise."""
    return range(np.uint64(start), np.uint64(stop))
