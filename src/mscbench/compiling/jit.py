"""The one way in which functions are compiled."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.ccallback import CFunc

from mscbench.compiling.cache import check_jit, compile_once
from mscbench.compiling.linking import linked_into_callers
from mscbench.compiling.numba_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate, and has no code for counting references to arrays.
_OPTIONS = {"error_model": "numpy", "_nrt": False}

check_jit(bool(numba.config.DISABLE_JIT))


def kernel(function: Function) -> Function:
    """Compile with numba and cache on disk.

    There is no fast-math: results must not depend on the vector width of the machine, and the stop tests
    rely on exact rounding.
    """
    dispatcher = numba.njit(**_OPTIONS, no_cfunc_wrapper=True)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inner_kernel(function: Function) -> Function:
    """One that only other kernels call. It is compiled into them, and needs no wrapper for Python."""
    return cast(Function, linked_into_callers(function))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compiled now, by one process only, or read from the cache. A kernel can call it by its `address`."""
    part = f"{function.__module__}.{function.__name__}"
    compile_once(part, lambda: _c_function(function, signature))
    return _c_function(function, signature)


@functools.cache  # also keeps alive the code that an address points to
def _c_function(function: Callable[..., Any], signature: Any) -> Any:
    compiled = CFunc(function, (signature.args, signature.return_type), {}, dict(_OPTIONS))
    compiled._cache = KernelCache(function)
    compiled.compile()
    return compiled


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def span(start: int, stop: int) -> range:
    """A `range` of unsigned indices. They need no test for counting from the end, so loops vectorise."""
    return range(np.uint64(start), np.uint64(stop))
