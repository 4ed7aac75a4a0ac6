"""Putting a worker's copy of the user's code back as it was, so that no state lasts from run to run.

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
from typing import Any

import numpy as np

from mscbench.adapters.user_code.generators import GENERATORS, is_global_generator
from mscbench.adapters.user_code.libraries import is_library, is_library_file
from mscbench.adapters.user_code.values import (
    OF_THE_PROCESS,
    attributes_of,
    digest_of,
    members_of,
    parts_of,
    walk,
    wrapped_by,
)

_WITHOUT_STATE = (
    *(types.ModuleType, types.CodeType, types.MemberDescriptorType, enum.Enum, re.Pattern, PurePath),
    *(np.ufunc, np.dtype, np.generic, np.memmap, *OF_THE_PROCESS),
)
_ONLY_HOLDING = (
    *(tuple, frozenset, types.MethodType, types.BuiltinMethodType, types.MappingProxyType),
    *(staticmethod, classmethod, property, functools.partial, functools.cached_property),
)
_PLAIN_OBJECTS = (types.SimpleNamespace, argparse.Namespace)


class SavedState:
    """The saved state of some modules and values, and of all that they hold."""

    def __init__(self, modules: Collection[types.ModuleType], values: Iterable[Any]) -> None:
        self._steps: list[Callable[[], object]] = [_restorer_of_the_process()]
        self._foreign: list[tuple[Any, str]] = []
        self._module_names = {module.__name__ for module in modules}  # users' files all share one name
        collections.deque(walk([[*map(vars, modules), *values]], self._saved), maxlen=0)

    def restore(self) -> bool:
        """Restore the saved state. Return False if a library's object has changed, which cannot be undone."""
        for step in self._steps:
            step()
        return all(digest_of(value, _parts_but_generators) == digest for value, digest in self._foreign)

    def _is_own(self, module: str) -> bool:
        return module in self._module_names or not is_library(module) or module.endswith("problems.problem")

    def _saved(self, value: Any) -> list[Any]:
        """Note how to restore the value itself, and return what it holds."""
        if isinstance(value, _WITHOUT_STATE) or is_global_generator(value):
            return []
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return []
            self._steps.append(functools.partial(_restore_class, value, dict(vars(value))))
            return [*value.__bases__, *members_of(value).values()]
        if isinstance(value, types.FunctionType):
            return self._saved_function(value)
        if isinstance(value, types.CellType):
            return self._saved_attributes(value, ["cell_contents"])
        if isinstance(value, GENERATORS):
            self._steps.append(_restorer_of(value))
            return []
        if (wrapped := wrapped_by(value)) is not None:
            self._steps += [value.cache_clear] if hasattr(value, "cache_clear") else []
            return [wrapped]
        contents = self._saved_contents(value)
        if self._is_own(type(value).__module__) or isinstance(value, _PLAIN_OBJECTS):
            slots = [
                name
                for kind in type(value).__mro__
                for name, member in vars(kind).items()
                if isinstance(member, types.MemberDescriptorType) and self._is_own(kind.__module__)
            ]
            return [
                type(value),
                attributes_of(value),
                *self._saved_attributes(value, slots),
                *(contents or ()),
            ]
        if contents is not None:
            return contents
        self._foreign.append((value, digest_of(value, _parts_but_generators)))
        held = (each for each, _ in walk([value], _parts_but_generators))
        return [each for each in held if isinstance(each, (types.FunctionType, type, *GENERATORS))]

    def _saved_function(self, function: types.FunctionType) -> list[Any]:
        code, namespace = function.__code__, function.__globals__
        is_own = self._is_own(namespace.get("__name__", "")) or not is_library_file(code.co_filename)
        if not is_own:
            return [each for each in parts_of(function) if isinstance(each, types.FunctionType)]
        carried = [
            function.__defaults__,
            function.__kwdefaults__,
            *(function.__closure__ or ()),
            vars(function),
        ]
        # A script's function came with a copy of the globals that it reads.
        return carried + ([] if "__spec__" in namespace else [namespace])

    def _saved_contents(self, value: Any) -> list[Any] | None:
        """Note how to restore a container, and return its items. Return None for any other value."""
        if isinstance(value, dict):
            self._steps.append(functools.partial(_restore_dict, value, dict(value)))
            return [
                item for key, item in value.items() if not (isinstance(key, str) and key.startswith("__"))
            ]
        if isinstance(value, list | set | collections.deque | bytearray):
            saved = list(value)
            refill = value.update if isinstance(value, set) else value.extend
            self._steps += [value.clear, functools.partial(refill, saved)]
            return saved
        if type(value) is np.ndarray:
            self._steps += (
                [functools.partial(np.copyto, value, value.copy())] if value.flags.writeable else []
            )
            return list(value.flat) if value.dtype.hasobject else []
        if isinstance(value, tuple):
            return list(value)
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, types.BuiltinMethodType):
            return [value.__self__]
        return parts_of(value) if isinstance(value, _ONLY_HOLDING) else None

    def _saved_attributes(self, owner: Any, names: list[str]) -> list[Any]:
        saved = {}
        for name in names:
            with contextlib.suppress(AttributeError, ValueError):  # it is not set yet
                saved[name] = object.__getattribute__(owner, name)
        self._steps += [functools.partial(_restore_attributes, owner, names, saved)] if names else []
        return list(saved.values())


def _parts_but_generators(value: Any) -> list[Any]:
    return [] if isinstance(value, GENERATORS) else parts_of(value)


def _is_unchanged(now: Any, saved: dict[Any, Any]) -> bool:
    return len(now) == len(saved) and all(map(operator.is_, now.values(), saved.values()))


def _restore_dict(now: dict[Any, Any], saved: dict[Any, Any]) -> None:
    if not (_is_unchanged(now, saved) and all(map(operator.is_, now, saved))):
        now.clear()
        now.update(saved)


def _restore_class(kind: type, saved: dict[str, Any]) -> None:
    if not _is_unchanged(vars(kind), saved):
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
    folder, environment, errors = Path.cwd(), dict(os.environ), np.geterr()
    context = decimal.getcontext().copy()
    encoded = dict(vars(os.environ)["_data"])  # far quicker to compare than `os.environ`

    def restore() -> None:
        os.chdir(folder)
        np.seterr(**errors)
        decimal.setcontext(context.copy())
        if vars(os.environ)["_data"] != encoded:
            os.environ.clear()
            os.environ.update(environment)

    return restore


def _restorer_of(generator: Any) -> Callable[[], object]:
    if isinstance(generator, random.SystemRandom):
        return lambda: None
    if isinstance(generator, random.Random):
        return functools.partial(generator.setstate, generator.getstate())
    if isinstance(generator, np.random.RandomState):
        return functools.partial(generator.set_state, generator.get_state(legacy=False))
    return functools.partial(setattr, generator.bit_generator, "state", generator.bit_generator.state)
