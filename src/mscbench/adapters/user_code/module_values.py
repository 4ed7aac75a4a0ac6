"""Sending the current values of the user's modules from this process to a worker.

A worker executes each module's text, which also repeats the module's changes to libraries. The worker then
takes over each function, attribute and value that came out otherwise than here, such as one that a script has
replaced.
"""

import contextlib
import functools
import io
import operator
import os
import pickle
import re
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.sending import Pickler, packed_for_new_process
from mscbench.adapters.user_code.values import PLAIN, digest_of, members_of

MAX_BYTES = 2**22  # for one value, since all values travel with every batch of runs
TOO_LARGE = f"it is larger than {MAX_BYTES >> 20} MiB"

Address = tuple[str, ...]  # a module, perhaps classes within it, and a name


class Value(NamedTuple):
    """One value of a user's module, as it is sent to a worker."""

    digest: str
    packed: bytes | str  # or why it cannot be sent
    is_needed: bool  # the solver or problem reads it
    holds_process_id: bool = False  # that of the process that sends it


def values_in(modules: Mapping[str, types.ModuleType]) -> dict[Address, Any]:
    """Return the global values of these modules, and the attributes of the classes that they define."""

    def within(address: Address, members: Mapping[str, Any]) -> Iterator[tuple[Address, Any]]:
        for name, value in members.items():
            yield (*address, name), value
            if isinstance(value, type) and _address_of(value) == (*address, name):
                yield from within((*address, name), members_of(value))

    found: dict[Address, Any] = {}
    for name, module in modules.items():
        found |= within((name,), {key: value for key, value in vars(module).items() if key[:2] != "__"})
    return found


def _address_of(kind: type) -> Address:
    return kind.__module__, *kind.__qualname__.split(".")


class Packer:
    """A packer of values that keeps whatever they share with the modules shared in the worker too."""

    def __init__(self, modules: Mapping[str, types.ModuleType]) -> None:
        self.modules, self.values = modules, values_in(modules)
        self.homes: dict[int, Address] = {id(module): (name,) for name, module in modules.items()}
        for address, value in self.values.items():
            is_defined_here = isinstance(value, type) and _address_of(value) == address
            has_identity = type(value) not in PLAIN and not isinstance(value, type | types.ModuleType | tuple)
            if is_defined_here or has_identity:
                self.homes.setdefault(id(value), address)

    def packed(self, value: Any, at: Address | None = None) -> bytes:
        return packed_for_new_process(value, functools.partial(_ModulePickler, self, at))

    def packed_values(self, reach: Reach) -> dict[Address, Value]:
        """Return the modules' values by address, each packed and marked as needed if `reach` reads it."""
        read = {
            (namespace.get("__name__"), name) for namespace, names in reach.names.values() for name in names
        }
        return {
            address: Value(
                digest_of(value),
                self._packed_or_why_not(address),
                address in read or id(value) in reach.values,
                _holds_process_id(value),
            )
            for address, value in self.values.items()
        }

    def _packed_or_why_not(self, address: Address) -> bytes | str:
        value = self.values[address]
        if type(value).__module__ == "numpy" and getattr(value, "nbytes", 0) > MAX_BYTES:
            return TOO_LARGE
        try:
            packed = self.packed(value, None if isinstance(value, type) else address)
        except Exception as error:
            return str(error)
        return packed if len(packed) <= MAX_BYTES else TOO_LARGE


def _holds_process_id(value: Any) -> bool:
    """Whether the value is a text or path in which this process's id stands."""
    if not issubclass(type(value), str | PurePath):
        return False
    return str(os.getpid()) in re.findall(r"\d+", str(value)[:1000])


class _ModulePickler(Pickler):
    def __init__(
        self, packer: Packer, at: Address | None, file: io.BytesIO, stack: contextlib.ExitStack
    ) -> None:
        super().__init__(file, stack)
        self._packer, self._at = packer, at
        self.seen |= packer.modules.keys()

    def persistent_id(self, value: Any) -> Address | None:
        home = self._packer.homes.get(id(value))
        return None if home == self._at else home

    def _is_another_by_name(self, function: types.FunctionType) -> bool:
        """Whether a worker that looked the function up by its name would find the one that it has wrapped."""
        is_at_home = self._at is not None and function is self._packer.values[self._at]
        if is_at_home and "<locals>" in function.__code__.co_qualname:
            return True
        is_the_scripts = function.__globals__.get("__name__") == "__main__"
        return is_the_scripts and _found_by_name(function) is function and function.__module__ != "__main__"

    def reducer_override(self, value: Any) -> Any:
        """Pack a function of the user's modules with its code as it is here, and its module's globals."""
        if isinstance(value, types.FunctionType):
            module = self._packer.modules.get(value.__globals__.get("__name__", ""))
            if module and vars(module) is value.__globals__:
                return (
                    _function,
                    (value.__code__, module, value.__closure__),
                    _state_of(value),
                    None,
                    None,
                    _set,
                )
            if self._is_another_by_name(value):
                twin = types.FunctionType(
                    value.__code__, value.__globals__, None, value.__defaults__, value.__closure__
                )
                return operator.getitem, ([twin], 0), _state_of(value), None, None, _set
        if isinstance(value, types.CellType) and value != types.CellType():
            return _cell, (), {"cell_contents": value.cell_contents}, None, None, _set
        if type(value) is type(functools.cache(id)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _found_by_name(function: types.FunctionType) -> Any:
    found: Any = sys.modules.get(function.__module__)
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found


def _state_of(function: types.FunctionType) -> dict[str, Any]:
    names = ("__name__", "__qualname__", "__defaults__", "__kwdefaults__", "__annotations__", "__dict__")
    return {name: getattr(function, name) for name in names}


def _function(code: types.CodeType, module: types.ModuleType, closure: Any) -> types.FunctionType:
    return types.FunctionType(code, vars(module), closure=closure)


def _cell() -> types.CellType:
    return types.CellType()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _set(owner: Any, state: dict[str, Any]) -> None:
    for name, value in state.items():
        setattr(owner, name, value)


class Receiver:
    """The worker's counterpart of `Packer`, which puts the sent values into freshly executed modules."""

    def __init__(self, sent: Mapping[Address, Value]) -> None:
        present = {module: sys.modules[module] for module, *_ in sent if module in sys.modules}
        self._own = values_in(present)  # kept alive even if replaced, as a temporary folder must be
        self._differing = {
            address: value
            for address, value in sent.items()
            if address[0] in present and self._must_take(address, value)
        }
        self._taken: dict[Address, Any] = {}

    def _must_take(self, address: Address, sent: Value) -> bool:
        if address not in self._own:
            return True
        own = self._own[address]
        # A text that has each process's own id, as a scratch folder's name may, must not be shared.
        if sent.holds_process_id and _holds_process_id(own):
            return False
        return digest_of(own) != sent.digest

    def take_over(self) -> None:
        """Set each value that differs from the one sent. A failure is raised only for a needed value."""
        for address, sent in self._differing.items():
            with contextlib.nullcontext() if sent.is_needed else contextlib.suppress(Exception):
                setattr(self._at(address[:-1]), address[-1], self._at(address))

    def unpacked(self, packed: bytes) -> Any:
        receiver = self

        class Unpickler(pickle.Unpickler):  # reads only what our own coordinator has packed
            def persistent_load(self, address: Address) -> Any:
                return receiver._at(address)

        return Unpickler(io.BytesIO(packed)).load()

    def _at(self, address: Address) -> Any:
        sent = self._differing.get(address)
        if address in self._taken:
            return self._taken[address]
        if sent is None:
            return functools.reduce(
                lambda owner, name: vars(owner)[name], address[1:], sys.modules[address[0]]
            )
        name = ".".join(address)
        if isinstance(sent.packed, str):
            raise RuntimeError(
                f"{name} was changed after import and cannot be sent, as {sent.packed}; set it in the module"
            )
        self._differing[address] = sent._replace(
            packed="it refers to another changed value that refers to it"
        )
        self._taken[address] = self.unpacked(sent.packed)
        return self._taken[address]
