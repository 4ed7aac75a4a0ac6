"""Pickling a user's objects for a new process."""

import contextlib
import ctypes
import io
import random
import sys
import types
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from typing import Any

import cloudpickle

from mscbench.adapters.user_code.generators import global_generator, is_global_generator
from mscbench.adapters.user_code.libraries import is_library_file, place_of


def packed_for_new_process(value: object, make_pickler: Callable[..., Any] | None = None) -> bytes:
    """Return the value as cloudpickle packs it, with the code of any module that was loaded by its path."""
    packed = io.BytesIO()
    with contextlib.ExitStack() as registrations:
        (make_pickler or Pickler)(packed, registrations).dump(value)
    return packed.getvalue()


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A cloudpickle pickler that sends by value each user's module that a new process could not import."""

    def __init__(self, file: io.BytesIO, registrations: contextlib.ExitStack) -> None:
        super().__init__(file)
        self._registrations = registrations
        self.seen = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, obj: Any) -> Any:
        if is_global_generator(obj):  # a copy, as in `from random import uniform`, would never be seeded
            return global_generator, (isinstance(obj, random.Random),)
        if isinstance(obj, ctypes.CDLL):  # it would arrive broken
            raise TypeError("a library that ctypes has loaded cannot be copied")
        if isinstance(obj, types.ModuleType):
            self._look_at(obj.__name__)
        elif isinstance(obj, types.FunctionType | type):
            self._look_at(obj.__module__)
        return super().reducer_override(obj)

    def _look_at(self, name: str) -> None:
        if name in self.seen:
            return
        self.seen.add(name)
        module = sys.modules.get(name)
        if module is not None and module.__name__ == name and is_lost_by_name(module):
            cloudpickle.register_pickle_by_value(module)
            self._registrations.callback(cloudpickle.unregister_pickle_by_value, module)


def is_lost_by_name(module: types.ModuleType) -> bool:
    """Whether the module is the user's, and importing its name afresh would find nothing or another file."""
    file = place_of(module) or ""
    if not file.endswith(".py") or is_library_file(file):
        return False
    try:
        spec = _found_afresh(module.__name__)
    except KeyError:  # below a namespace package that was never imported
        return True
    return spec is None or spec.origin != file


def _found_afresh(name: str) -> ModuleSpec | None:
    """Return the spec that a first import of this name would find.

    `importlib.util.find_spec` would answer from `sys.modules`.
    """
    package, folders = name.rpartition(".")[0], None
    if package:
        parent = _found_afresh(package)
        if parent is None or parent.submodule_search_locations is None:
            return None
        folders = list(parent.submodule_search_locations)
    specs = (finder.find_spec(name, folders) for finder in sys.meta_path)
    return next(filter(None, specs), None)
