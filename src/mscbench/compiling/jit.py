"""The decorators through which every compiled function goes."""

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
    """Return the function compiled by numba and cached on disk, for Python to call.

    A kernel cannot allocate, so its caller passes in all arrays. There is no fast-math: results must not
    depend on the vector width of the machine, and the stop tests rely on exact rounding.
    """
    dispatcher = numba.njit(**_OPTIONS, no_cfunc_wrapper=True)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inner_kernel(function: Function) -> Function:
    """Return the function in a form that only compiled code can call, with positional arguments.

    An inner kernel becomes part of the kernels that call it, and compiles much faster than a `kernel`.
    """
    return cast(Function, linked_into_callers(function))


def machine_code(outer_kernel: Any, *argument_types: Any) -> Any:
    """Return a `kernel` compiled for these types. A call of the result does not check the types again."""
    return outer_kernel.compile(argument_types)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Return the function as machine code that a kernel can call by its `address`.

    The code is read from the cache, or else compiled now, by one process only.
    """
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
    """Return a `range` of unsigned indices. They need no test for a negative one, so loops vectorise."""
    return range(np.uint64(start), np.uint64(stop))
