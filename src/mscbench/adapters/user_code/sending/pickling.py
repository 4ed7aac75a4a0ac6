"""Pickling a user's objects for a new process."""

import contextlib
import ctypes
import io
import sys
import types
from typing import Any

import cloudpickle

from mscbench.adapters.user_code.inspecting.generators import (
    numpys_global_generator,
    pythons_global_generator,
)
from mscbench.adapters.user_code.inspecting.libraries import is_lost_by_name


def packed_for_new_process(value: object) -> bytes:
    """Return the value as cloudpickle packs it, with the code of any module that was loaded by its path."""
    return UserCodePickler().pack(value)


class UserCodePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler for one value. It includes the code of each user's module that could not be imported anew."""

    def __init__(self) -> None:
        self._packed = io.BytesIO()
        super().__init__(self._packed)
        self._registrations = contextlib.ExitStack()
        self.settled_modules = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def pack(self, value: object) -> bytes:
        with self._registrations:
            self.dump(value)
        return self._packed.getvalue()

    def reducer_override(self, value: Any) -> Any:
        # A copy of a global generator, as `from random import uniform` would give, would never be seeded.
        if value is pythons_global_generator():
            return pythons_global_generator, ()
        if value is numpys_global_generator():
            return numpys_global_generator, ()
        if isinstance(value, ctypes.CDLL):  # it would arrive broken
            raise TypeError("a library that ctypes has loaded cannot be copied")
        if isinstance(value, types.ModuleType):
            self._include_code_if_lost(value.__name__)
        elif isinstance(value, types.FunctionType | type):
            self._include_code_if_lost(value.__module__)
        return super().reducer_override(value)

    def _include_code_if_lost(self, name: str) -> None:
        if name in self.settled_modules:
            return
        self.settled_modules.add(name)
        module = sys.modules.get(name)
        if module is not None and module.__name__ == name and is_lost_by_name(module):
            cloudpickle.register_pickle_by_value(module)
            self._registrations.callback(cloudpickle.unregister_pickle_by_value, module)
