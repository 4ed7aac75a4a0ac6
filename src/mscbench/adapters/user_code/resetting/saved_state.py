"""Saving the state of the user's modules and values, and putting it back.

Everything is restored in place, so compiled functions stay compiled and an array keeps its views.
"""

import argparse
import collections
import contextlib
import decimal
import enum
import functools
import operator
import os
import random
import re
import types
from collections.abc import Callable, Collection, Iterable
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from mscbench.adapters.user_code.inspecting.generators import GENERATORS, is_global_generator
from mscbench.adapters.user_code.inspecting.libraries import is_library, is_library_file
from mscbench.adapters.user_code.inspecting.values import (
    OF_THE_PROCESS,
    attributes_of,
    digest_of,
    members_of,
    parts_of,
    values_within,
    wrapped_by,
)

_WITHOUT_STATE = (
    types.ModuleType,
    types.CodeType,
    types.MemberDescriptorType,
    enum.Enum,
    re.Pattern,
    PurePath,
    np.ufunc,
    np.dtype,
    np.generic,
    np.memmap,
    *OF_THE_PROCESS,
)
# These cannot change, but what they hold can.
_IMMUTABLE_HOLDERS = (
    frozenset,
    types.MethodType,
    types.MappingProxyType,
    staticmethod,
    classmethod,
    property,
    functools.cached_property,
)
_PLAIN_OBJECTS = (types.SimpleNamespace, argparse.Namespace)
# The module of our `Problem` and `Suite`, which only hold what the user has given them.
_MODULE_OF_PROBLEM = re.compile(r"mscbench\.adapters\.problems\.(\w+\.)*problem")


class _LibraryObject(NamedTuple):
    """An object of a library's class. We cannot restore it, but its digest shows whether it has changed."""

    value: Any
    digest: str

    def is_unchanged(self) -> bool:
        return digest_of(self.value, _parts_but_generators) == self.digest


class SavedState:
    """The saved state of some modules and values, and of all that they hold.

    Each `_save` method notes how to restore one value, and returns what that holds, to be saved in turn.
    """

    def __init__(self, modules: Collection[types.ModuleType], values: Iterable[Any]) -> None:
        self._restorers: list[Callable[[], object]] = [_restorer_of_the_process()]
        self._library_objects: list[_LibraryObject] = []
        self._module_names = {module.__name__ for module in modules}
        roots = [*map(vars, modules), *values]
        values_within([roots], self._save)

    def restore(self) -> bool:
        """Restore the saved state. Return False if a library's object has changed, which cannot be undone."""
        for restore in self._restorers:
            restore()
        return all(each.is_unchanged() for each in self._library_objects)

    def _is_own(self, module: str) -> bool:
        if module in self._module_names or not is_library(module):
            return True
        return bool(_MODULE_OF_PROBLEM.fullmatch(module))

    def _save(self, value: Any) -> list[Any]:
        if isinstance(value, _WITHOUT_STATE) or is_global_generator(value):
            return []
        if isinstance(value, type):
            return self._save_class(value)
        if isinstance(value, types.FunctionType):
            return self._save_function(value)
        if isinstance(value, types.CellType):
            return self._save_attributes(value, ["cell_contents"])
        if isinstance(value, GENERATORS):
            self._restorers.append(_restorer_of_a_generator(value))
            return []
        wrapped = wrapped_by(value)
        if wrapped is not None:
            if hasattr(value, "cache_clear"):
                self._restorers.append(value.cache_clear)
            return [wrapped]
        items = self._save_if_container(value)
        if self._is_own(type(value).__module__) or isinstance(value, _PLAIN_OBJECTS):
            return self._save_own_object(value) + (items or [])
        if items is not None:
            return items
        return self._save_library_object(value)

    def _save_class(self, kind: type) -> list[Any]:
        if not self._is_own(kind.__module__):
            return []
        self._restorers.append(functools.partial(_restore_class, kind, dict(vars(kind))))
        return [*kind.__bases__, *members_of(kind).values()]

    def _save_function(self, function: types.FunctionType) -> list[Any]:
        namespace = function.__globals__
        is_in_own_module = self._is_own(namespace.get("__name__", ""))
        if not is_in_own_module and is_library_file(function.__code__.co_filename):
            return [part for part in parts_of(function) if isinstance(part, types.FunctionType)]
        cells = function.__closure__ or ()
        held = [function.__defaults__, function.__kwdefaults__, *cells, vars(function)]
        if "__spec__" not in namespace:  # a script's function came with a copy of the globals that it reads
            held.append(namespace)
        return held

    def _save_own_object(self, value: Any) -> list[Any]:
        slots = []
        for kind in type(value).__mro__:
            for name, member in vars(kind).items():
                if isinstance(member, types.MemberDescriptorType) and self._is_own(kind.__module__):
                    slots.append(name)
        return [type(value), attributes_of(value), *self._save_attributes(value, slots)]

    def _save_library_object(self, value: Any) -> list[Any]:
        self._library_objects.append(_LibraryObject(value, digest_of(value, _parts_but_generators)))
        held = values_within([value], _parts_but_generators)
        return [each for each in held if isinstance(each, (types.FunctionType, type, *GENERATORS))]

    def _save_if_container(self, value: Any) -> list[Any] | None:
        """Note how to restore a container, and return its items. Return None for any other value."""
        if isinstance(value, dict):
            self._restorers.append(functools.partial(_restore_dict, value, dict(value)))
            return [item for key, item in value.items() if not _is_special_name(key)]
        if isinstance(value, set):
            items = list(value)
            self._restorers += [value.clear, functools.partial(value.update, items)]
            return items
        if isinstance(value, list | collections.deque | bytearray):
            items = list(value)
            self._restorers += [value.clear, functools.partial(value.extend, items)]
            return items
        if type(value) is np.ndarray:
            return self._save_array(value)
        if isinstance(value, tuple):
            return list(value)
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, types.BuiltinMethodType):
            return [value.__self__]
        if isinstance(value, _IMMUTABLE_HOLDERS):
            return parts_of(value)
        return None

    def _save_array(self, array: Any) -> list[Any]:
        if array.flags.writeable:
            self._restorers.append(functools.partial(np.copyto, array, array.copy()))
        if array.dtype.hasobject:
            return list(array.flat)
        return []

    def _save_attributes(self, owner: Any, names: list[str]) -> list[Any]:
        if not names:
            return []
        saved = {}
        for name in names:
            with contextlib.suppress(AttributeError, ValueError):  # it is not set yet
                saved[name] = object.__getattribute__(owner, name)
        self._restorers.append(functools.partial(_restore_attributes, owner, names, saved))
        return list(saved.values())


def _is_special_name(key: Any) -> bool:
    return isinstance(key, str) and key.startswith("__")


def _parts_but_generators(value: Any) -> list[Any]:
    if isinstance(value, GENERATORS):
        return []
    return parts_of(value)


def _has_the_same_values(now: Any, saved: dict[Any, Any]) -> bool:
    return len(now) == len(saved) and all(map(operator.is_, now.values(), saved.values()))


def _restore_dict(now: dict[Any, Any], saved: dict[Any, Any]) -> None:
    if _has_the_same_values(now, saved) and all(map(operator.is_, now, saved)):
        return
    now.clear()
    now.update(saved)


def _restore_class(kind: type, saved: dict[str, Any]) -> None:
    if _has_the_same_values(vars(kind), saved):
        return
    for name in vars(kind).keys() - saved:
        delattr(kind, name)
    for name, member in saved.items():
        if name not in vars(kind) or vars(kind)[name] is not member:
            setattr(kind, name, member)


def _restore_attributes(owner: Any, names: list[str], saved: dict[str, Any]) -> None:
    for name in names:
        if name in saved:
            object.__setattr__(owner, name, saved[name])
        else:
            with contextlib.suppress(AttributeError, ValueError):
                object.__delattr__(owner, name)


def _restorer_of_the_process() -> Callable[[], None]:
    """Return a function that restores the working folder, the environment, and numpy and decimal modes."""
    folder = Path.cwd()
    numpy_errors = np.geterr()
    decimal_context = decimal.getcontext().copy()
    environment = dict(os.environ)
    encoded_environment = dict(vars(os.environ)["_data"])  # far quicker to compare than `os.environ`

    def restore() -> None:
        os.chdir(folder)
        np.seterr(**numpy_errors)
        decimal.setcontext(decimal_context.copy())
        if vars(os.environ)["_data"] != encoded_environment:
            os.environ.clear()
            os.environ.update(environment)

    return restore


def _restorer_of_a_generator(generator: Any) -> Callable[[], object]:
    if isinstance(generator, random.SystemRandom):  # it has no state
        return lambda: None
    if isinstance(generator, random.Random):
        return functools.partial(generator.setstate, generator.getstate())
    if isinstance(generator, np.random.RandomState):
        return functools.partial(generator.set_state, generator.get_state(legacy=False))
    return functools.partial(setattr, generator.bit_generator, "state", generator.bit_generator.state)
