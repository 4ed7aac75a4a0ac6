"""The digests by which the logs know a user's solver or problem: of its text, and of the values it reads.

`logs/store/digests.py` has their form, and `logs/store/values_read.py` the rule for values that differ.
"""

import functools
import hashlib
import os
import random
import types
from collections.abc import Collection, Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

from mscbench.adapters.user_code.inspecting.generators import is_seeded_by_the_system
from mscbench.adapters.user_code.inspecting.reachable import ReachableCode
from mscbench.adapters.user_code.inspecting.values import (
    Address,
    attributes_of,
    carried_by,
    digest_of,
    is_filled,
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
    text = repr((sorted(pieces), name, digest_of([bound, options], _parts_without_code)))
    return OF_SOURCE_TEXT + hashlib.sha256(text.encode()).hexdigest()[:16]


def _parts_without_code(value: Any) -> list[Any]:
    if isinstance(value, types.FunctionType):
        return [value.__name__]
    if is_seeded_by_the_system(value):
        return []
    return parts_of(value)


class _DigestedValues(NamedTuple):
    """The values that go by one name, and their two digests."""

    values: list[Any]
    numbers: str  # of only the numbers and single words in them
    whole: str


class ValueDigester:
    """Makes the digests of the values that a solver, or each problem of a suite, reads.

    A value is *unsteady* if it differs each time the user's file is run, as the time does. Each worker has
    its own version of such a value, so it is left out.
    """

    def __init__(self, unsteady_globals: Collection[Address]) -> None:
        self._unsteady_globals = unsteady_globals
        self._unsteady_numbers: set[str] = set()
        self._unsteady_wholes: set[str] = set()
        # Problems may share large data, which is digested once. The key has the ids of the values.
        self._digested: dict[tuple[int, ...], _DigestedValues] = {}

    def leave_out_what_differs(self, first_load: ReachableCode, second_load: ReachableCode) -> None:
        """From now on, leave out the names whose values differ between these two loads of a file."""
        first = self.values_read(first_load)
        second = self.values_read(second_load)
        self._unsteady_numbers = {name for name, _ in first.numbers.items() - second.numbers.items()}
        self._unsteady_wholes = {name for name, _ in first.wholes.items() - second.wholes.items()}

    def values_read(self, reach: ReachableCode) -> ValuesRead:
        """Return the digests of the values that the code in `reach` reads."""
        by_name: dict[str, list[Any]] = {}
        for name, value in _named_values(reach):  # two modules may use one name
            by_name.setdefault(name, []).append(value)
        numbers = {}
        wholes = {}
        for name, values in sorted(by_name.items()):
            digested = self._digest(values)
            if name not in self._unsteady_numbers:
                numbers[name] = digested.numbers
            if name not in self._unsteady_wholes:
                wholes[name] = digested.whole
        digest_by_name = digest_of([numbers, wholes])[:8]
        return ValuesRead(self._digest_of_all_numbers(reach), digest_by_name, numbers, wholes)

    def _digest(self, values: list[Any]) -> _DigestedValues:
        key = tuple(map(id, values))
        if key not in self._digested:
            numbers = digest_of(values, _numeric_parts)[:8]
            whole = digest_of(values, _all_parts)[:8]
            self._digested[key] = _DigestedValues(values, numbers, whole)  # so their ids are not used again
        return self._digested[key]

    def _digest_of_all_numbers(self, reach: ReachableCode) -> str:
        """Return the digest of the numbers in the form of mscbench 0.4, whose logs have no other."""
        read = [value for address, value in _globals_read(reach) if address not in self._unsteady_globals]
        if self._unsteady_globals:  # any root or class may hold such a value, so those count only by name
            return digest_of([read], _numeric_parts)[:8]
        members = [members_of(kind) for kind in reach.classes]
        return digest_of([read, reach.roots, members], _numeric_parts)[:8]


def _globals_read(reach: ReachableCode) -> Iterator[tuple[Address, Any]]:
    for namespace, names in reach.globals_read.values():
        for name in sorted(names):
            yield (namespace.get("__name__", ""), name), namespace[name]


def _named_values(reach: ReachableCode) -> Iterator[tuple[str, Any]]:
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
        if is_filled(cell):
            carried[name] = cell.cell_contents
    return carried


def _numeric_parts(value: Any) -> list[Any]:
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


def _all_parts(value: Any) -> list[Any]:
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
