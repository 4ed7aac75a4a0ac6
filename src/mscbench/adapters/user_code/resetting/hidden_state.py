"""Finding what in a user's code may keep state that Python cannot put back, such as a compiled library."""

import ctypes
import importlib.machinery
import io
import sys
import types
from typing import Any

import numpy as np

from mscbench.adapters.user_code.inspecting.libraries import is_library_file, location_of
from mscbench.adapters.user_code.inspecting.reachable import ReachableCode
from mscbench.adapters.user_code.inspecting.values import (
    C_FUNCTION,
    PLAIN,
    Uncopyable,
    is_plain_data,
    parts_of,
    values_by_address,
    values_within,
)

_LIBRARY_LOADERS = frozenset({"CDLL", "WinDLL", "LoadLibrary", "load_library", "dlopen"})
_COMPILED_FUNCTION_TYPES = ("builtin_function_or_method", "cython_function_or_method")
# The objects of these modules, such as locks, cannot be copied, but carry nothing from one run to the next.
_MODULES_WITHOUT_STATE = frozenset({"builtins", "_thread", "threading", "_collections", "_abc", "typing"})
# Executing a file again would not renew the objects of these modules, or need not.
_MODULES_NOT_RENEWED = frozenset({"_thread", "ctypes", "_ctypes", "_collections", "_abc", "typing"})


def may_hide_state(reach: ReachableCode) -> bool:
    """Whether the code uses compiled code, or holds an object whose state Python cannot read."""
    return uses_compiled_code(reach) or any(map(_has_unreadable_state, reach.values.values()))


def uses_compiled_code(reach: ReachableCode) -> bool:
    """Whether the code calls a library through ctypes or cffi, or an extension module of the user's own."""
    values = reach.values.values()
    if any(issubclass(type(value), ctypes.CDLL | C_FUNCTION) for value in values):
        return True
    modules = {module.__name__ for module in reach.modules} | set(map(_module_of, values))
    if modules & {"_cffi_backend", "cffi.api"} or any(map(_is_own_extension, modules)):
        return True
    loads = [each for each in reach.instructions if each.opname.startswith("LOAD_")]
    return any(each.argval in _LIBRARY_LOADERS for each in loads)


def holds_what_cannot_be_restored(module: types.ModuleType) -> bool:
    """Whether a module holds a file or an object of unreadable state, which only a new load would renew."""
    global_values = values_by_address({"": module}).values()
    held = values_within(global_values, _parts_that_may_need_renewing)
    return any(value is Uncopyable or _is_a_file(value) for value in held)


def seed_c_library(seed: int) -> None:
    """Seed C's `rand`, as numpy's and Python's global generators are seeded for each run."""
    if sys.platform == "win32":
        library = ctypes.CDLL("ucrtbase")
    else:
        library = ctypes.CDLL(None)
    library.srand(ctypes.c_uint(seed + 1))  # 0 and 1 give the same draws


def seed_numba(seed: int) -> None:
    """Seed the generators behind `np.random` and `random` in numba's functions, which are not Python's."""
    from numba import _helperlib  # the public way is a function that would have to be compiled first

    _helperlib.rnd_seed(_helperlib.rnd_get_np_state_ptr(), seed)
    _helperlib.rnd_seed(_helperlib.rnd_get_py_state_ptr(), seed + 2**31)


def _module_of(value: Any) -> str:
    """Return the module that defines a class or a compiled function, or else the value's class."""
    kind = type(value)
    if kind.__name__ in _COMPILED_FUNCTION_TYPES or issubclass(kind, type):
        module = value.__module__
    else:
        module = kind.__module__
    if isinstance(module, str):
        return module
    return ""


def _is_own_extension(module: str) -> bool:
    location = location_of(sys.modules.get(module))
    is_extension = location.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES))
    return is_extension and not is_library_file(location)


def _has_unreadable_state(value: Any) -> bool:
    if type(value).__module__ in _MODULES_WITHOUT_STATE or is_plain_data(value):
        return False
    try:
        if issubclass(type(value), io.IOBase):  # a file that is only written cannot change a run
            return not value.closed and bool(value.readable()) and value is not sys.stdin
        return any(part is Uncopyable for part in parts_of(value))
    except Exception:  # an object may answer any question with an error
        return True


def _parts_that_may_need_renewing(value: Any) -> list[Any]:
    is_data = type(value) in PLAIN or isinstance(value, np.ndarray) or is_plain_data(value)
    if is_data or type(value).__module__ in _MODULES_NOT_RENEWED:
        return []
    return parts_of(value)


def _is_a_file(value: Any) -> bool:
    return issubclass(type(value), io.IOBase) and value not in (sys.stdout, sys.stderr)
