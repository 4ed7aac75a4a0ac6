"""The digests under which the logs know a user's solver or problem: one of its text, and some of its values.

`logs/store/digests.py` has their form, and `logs/store/values_read.py` the rule for values that differ.
"""

import functools
import hashlib
import os
import random
import types
from collections.abc import Collection, Iterator
from pathlib import PurePath
from typing import Any

from mscbench.adapters.user_code.generators import is_seeded_by_the_system
from mscbench.adapters.user_code.module_values import Address
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.values import (
    attributes_of,
    carried_by,
    digest_of,
    is_plain_data,
    members_of,
    parts_of,
)
from mscbench.arguments.logged_keys import OF_SOURCE_TEXT
from mscbench.arguments.values_read import ITSELF, ValuesRead


def text_digest(pieces: set[str], target: Any, options: Any) -> str:
    """Return the digest of the source text and the options. What `functools.partial` binds is an option."""
    function = target
    bound: tuple[Any, ...] = ()
    if isinstance(target, functools.partial):
        function = target.func
        bound = (target.args, sorted(target.keywords.items()))
    name = ""
    if isinstance(function, types.FunctionType | types.MethodType | type):
        name = function.__name__
    text = repr((sorted(pieces), name, digest_of([bound, options], _without_code)))
    return OF_SOURCE_TEXT + hashlib.sha256(text.encode()).hexdigest()[:16]


def _without_code(value: Any) -> list[Any]:
    if isinstance(value, types.FunctionType):
        return [value.__name__]
    if is_seeded_by_the_system(value):
        return []
    return parts_of(value)


class ValueNamer:
    """The maker of the digests of all that a solver, or each problem of a suite, reads."""

    def __init__(self, unsteady: Collection[Address]) -> None:
        """`unsteady` has the globals that differ each time the user's file is run."""
        self._unsteady = unsteady
        self._unsteady_numbers: set[str] = set()
        self._unsteady_wholes: set[str] = set()
        # By the ids of the values, which are kept so that no id is used again. Problems share large data.
        self._digests: dict[tuple[int, ...], tuple[str, str, list[Any]]] = {}

    def leave_out_what_differs(self, first: Reach, second: Reach) -> None:
        """Leave out the names whose values differ between two loads of a file. Each worker has its own."""
        one = self.values_read(first)
        other = self.values_read(second)
        self._unsteady_numbers = {name for name, _ in one.numbers.items() - other.numbers.items()}
        self._unsteady_wholes = {name for name, _ in one.wholes.items() - other.wholes.items()}

    def values_read(self, reach: Reach) -> ValuesRead:
        """Return the digests of the values that the code in `reach` reads."""
        by_name: dict[str, list[Any]] = {}
        for name, value in _named_values(reach):  # two modules may use one name
            by_name.setdefault(name, []).append(value)
        numbers = {}
        wholes = {}
        for name, values in sorted(by_name.items()):
            of_numbers, of_whole = self._digests_of(values)
            if name not in self._unsteady_numbers:
                numbers[name] = of_numbers
            if name not in self._unsteady_wholes:
                wholes[name] = of_whole
        return ValuesRead(self._numbers_digest(reach), digest_of([numbers, wholes])[:8], numbers, wholes)

    def _digests_of(self, values: list[Any]) -> tuple[str, str]:
        key = tuple(map(id, values))
        if key not in self._digests:
            self._digests[key] = digest_of(values, _numbers_in)[:8], digest_of(values, _all_in)[:8], values
        return self._digests[key][:2]

    def _numbers_digest(self, reach: Reach) -> str:
        """Return the digest of the numbers in the form of mscbench 0.4, whose logs have no other."""
        read = [value for address, value in _globals_read(reach) if address not in self._unsteady]
        if self._unsteady:  # any root or class may hold such a value, so those count only by name
            return digest_of([read], _numbers_in)[:8]
        members = [members_of(kind) for kind in reach.classes]
        return digest_of([read, reach.roots, members], _numbers_in)[:8]


def _globals_read(reach: Reach) -> Iterator[tuple[Address, Any]]:
    for namespace, names in reach.names.values():
        for name in sorted(names):
            yield (namespace.get("__name__", ""), name), namespace[name]


def _named_values(reach: Reach) -> Iterator[tuple[str, Any]]:
    """Yield the globals, attributes, defaults and closed-over values that the code reads, by name."""
    for (_, name), value in _globals_read(reach):
        yield name, value
    for kind in reach.classes:
        for name, member in members_of(kind).items():
            yield f"{kind.__name__}.{name}", member
    for function in reach.functions:
        for name, value in _carried_by_name(function).items():
            yield f"{function.__name__}().{name}", value
    own_classes = set(map(id, reach.classes))
    for instance in reach.values.values():
        if id(type(instance)) in own_classes:
            for name, value in attributes_of(instance).items():
                yield f"{type(instance).__name__}().{name}", value
    for root in reach.roots:
        yield ITSELF, root


def _carried_by_name(function: types.FunctionType) -> dict[str, Any]:
    """Return a function's defaults, its attributes and the values of its closure, by their names."""
    code = function.__code__
    positional = code.co_varnames[: code.co_argcount]
    carried = dict(zip(reversed(positional), reversed(function.__defaults__ or ()), strict=False))
    carried |= function.__kwdefaults__ or {}
    carried |= {name: value for name, value in vars(function).items() if not name.startswith("__")}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        if cell != types.CellType():
            carried[name] = cell.cell_contents
    return carried


def _numbers_in(value: Any) -> list[Any]:
    """Return a value's parts, without texts other than single words and without the names of code."""
    if isinstance(value, random.Random | types.ModuleType | type | PurePath):
        return []
    if is_seeded_by_the_system(value):
        return []
    if isinstance(value, types.FunctionType):
        return _without_texts(carried_by(value))
    return _without_texts(parts_of(value))


def _without_texts(parts: list[Any]) -> list[Any]:
    return [part for part in parts if type(part) is not str or part.isalnum()]


def _all_in(value: Any) -> list[Any]:
    """Return a value's parts. Code counts by its name, since its text has a digest of its own."""
    if isinstance(value, types.FunctionType):
        return [value.__qualname__, *carried_by(value)]
    if isinstance(value, type):
        return [value.__qualname__]
    if isinstance(value, PurePath):
        return [os.fspath(value)]
    if is_plain_data(value):  # which is much faster in one piece
        return [digest_of(value)]
    if is_seeded_by_the_system(value):
        return []
    return parts_of(value)
