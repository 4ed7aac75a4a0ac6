"""Finding what in a user's code may keep state that Python cannot put back, such as a compiled library."""

import ctypes
import importlib.machinery
import io
import sys
from typing import Any

from mscbench.adapters.user_code.libraries import is_library_file, place_of
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.values import C_FUNCTION, Uncopyable, is_plain_data, parts_of

_LOADERS = frozenset({"CDLL", "WinDLL", "LoadLibrary", "load_library", "dlopen"})
_WITHOUT_STATE = frozenset({"builtins", "_thread", "threading", "_collections", "_abc", "typing"})


def may_hide_state(reach: Reach) -> bool:
    """Whether the code uses compiled code, or holds an object whose state Python cannot read."""
    return uses_compiled_code(reach) or any(map(_is_uncopyable, reach.values.values()))


def uses_compiled_code(reach: Reach) -> bool:
    """Whether the code calls a library through ctypes or cffi, or an extension module of the user's own."""
    values = reach.values.values()
    modules = {*(module.__name__ for module in reach.modules), *map(_module_of, values)}
    return (
        any(issubclass(type(value), ctypes.CDLL | C_FUNCTION) for value in values)
        or not modules.isdisjoint({"_cffi_backend", "cffi.api"})
        or any(map(_is_own_extension, modules))
        or any(each.argval in _LOADERS for each in reach.instructions if each.opname.startswith("LOAD_"))
    )


def seed_c_library(seed: int) -> None:
    """Seed C's `rand`, as numpy's and Python's global generators are seeded for each run."""
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    library.srand(ctypes.c_uint(seed + 1))  # 0 and 1 give the same draws


def seed_numba(seed: int) -> None:
    """Seed the generators behind `np.random` and `random` in numba's functions, which are not Python's."""
    from numba import _helperlib  # the public way is a function that would have to be compiled first

    _helperlib.rnd_seed(_helperlib.rnd_get_np_state_ptr(), seed)
    _helperlib.rnd_seed(_helperlib.rnd_get_py_state_ptr(), seed + 2**31)


def _module_of(value: Any) -> str:
    is_compiled_function = type(value).__name__ in ("builtin_function_or_method", "cython_function_or_method")
    module = (
        value.__module__ if is_compiled_function or issubclass(type(value), type) else type(value).__module__
    )
    return module if isinstance(module, str) else ""


def _is_own_extension(module: str) -> bool:
    place = place_of(sys.modules.get(module)) or ""
    return place.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES)) and not is_library_file(place)


def _is_uncopyable(value: Any) -> bool:
    if type(value).__module__ in _WITHOUT_STATE or is_plain_data(value):
        return False
    try:
        if issubclass(type(value), io.IOBase):  # a file that is only written cannot change a run
            return not value.closed and bool(value.readable()) and value is not sys.stdin
        return any(part is Uncopyable for part in parts_of(value))
    except Exception:  # an object may answer any question with an error
        return True
