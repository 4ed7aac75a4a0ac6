"""Importing minionpy without harm to other libraries.

minionpy tells pybind11 to turn every C++ exception into a RuntimeError, and pybind11 does so for all modules
that were built alike. On Python 3.14 matplotlib is such a module, and can then not be imported. The modules
share pybind11's data through the interpreter's state, so minionpy is given a place of its own there.
"""

import ctypes
import importlib
import sys
import threading
from typing import Any

_SHARED = "__pybind11_internals"
_turn = threading.Lock()


def load_minionpy() -> Any:
    """Import minionpy with pybind11 data of its own, and return the module."""
    with _turn:
        if "minionpy" in sys.modules:
            return sys.modules["minionpy"]
        state = interpreter_state()
        others = _take_shared(state)
        try:
            return importlib.import_module("minionpy")
        finally:
            for key, value in _take_shared(state).items():
                state[f"minionpy{key}"] = value
            state.update(others)


def interpreter_state() -> dict[Any, Any]:
    """Return the interpreter's dict in which extension modules, such as pybind11's, keep shared data."""
    current = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyInterpreterState_Get", ctypes.pythonapi))
    dict_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(
        ("PyInterpreterState_GetDict", ctypes.pythonapi)
    )
    state: dict[Any, Any] = ctypes.cast(dict_of(current()), ctypes.py_object).value
    return state


def _take_shared(state: dict[Any, Any]) -> dict[Any, Any]:
    return {key: state.pop(key) for key in list(state) if str(key).startswith(_SHARED)}
