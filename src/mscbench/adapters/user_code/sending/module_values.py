"""Sending the current values of the user's modules from this process to a worker.

A worker executes each module's text, which also repeats the module's changes to libraries. The worker then
takes over each function, attribute and value that came out otherwise than here, such as one that a script has
replaced.
"""

import functools
import io
import operator
import os
import pickle
import re
import sys
import types
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from mscbench.adapters.user_code.inspecting.reachable import ReachableCode
from mscbench.adapters.user_code.inspecting.values import (
    PLAIN,
    Address,
    digest_of,
    is_class_defined_at,
    is_filled,
    values_by_address,
)
from mscbench.adapters.user_code.sending.pickling import UserCodePickler

MAX_BYTES = 2**22  # for one value, since all values travel with every batch of runs
TOO_LARGE = f"it is larger than {MAX_BYTES >> 20} MiB"
_CIRCULAR = "it refers to another changed value that refers to it"

_CACHED_FUNCTION = type(functools.cache(id))
_FUNCTION_STATE = (
    "__name__",
    "__qualname__",
    "__defaults__",
    "__kwdefaults__",
    "__annotations__",
    "__dict__",
)


class SentValue(NamedTuple):
    """One value of a user's module, as it is sent to a worker."""

    digest: str
    is_needed: bool  # the solver or problem reads it
    holds_process_id: bool  # that of the process that sends it
    packed: bytes = b""  # empty if it cannot be sent
    obstacle: str = ""  # why it cannot be sent


SentValues = dict[Address, SentValue]


class ValuePacker:
    """Packs values so that an object which they share with the user's modules is shared in the worker too.

    Such an object is sent as its address, and the worker takes its own object from there.
    """

    def __init__(self, modules: Mapping[str, types.ModuleType]) -> None:
        self.modules = modules
        self.values = values_by_address(modules)
        self.addresses: dict[int, Address] = {id(module): (name,) for name, module in modules.items()}
        for address, value in self.values.items():
            has_identity = type(value) not in PLAIN and not isinstance(value, type | types.ModuleType | tuple)
            if has_identity or is_class_defined_at(value, address):
                self.addresses.setdefault(id(value), address)

    def pack(self, value: Any) -> bytes:
        return _ModuleValuePickler(self, None).pack(value)

    def pack_module_values(self, reach: ReachableCode) -> SentValues:
        """Return the modules' values by address, each packed and marked as needed if `reach` reads it."""
        addresses_read = set()
        for namespace, names in reach.globals_read.values():
            addresses_read |= {(namespace.get("__name__"), name) for name in names}
        sent = {}
        for address, value in self.values.items():
            is_needed = address in addresses_read or id(value) in reach.values
            sent[address] = self._pack_module_value(address, is_needed)
        return sent

    def _pack_module_value(self, address: Address, is_needed: bool) -> SentValue:
        value = self.values[address]
        sent = SentValue(digest_of(value), is_needed, _holds_process_id(value))
        if type(value).__module__ == "numpy" and getattr(value, "nbytes", 0) > MAX_BYTES:
            return sent._replace(obstacle=TOO_LARGE)
        try:
            if isinstance(value, type):  # a class goes by its address, since its members are sent one by one
                packed = self.pack(value)
            else:
                packed = _ModuleValuePickler(self, address).pack(value)
        except Exception as error:
            return sent._replace(obstacle=str(error))
        if len(packed) > MAX_BYTES:
            return sent._replace(obstacle=TOO_LARGE)
        return sent._replace(packed=packed)


def _holds_process_id(value: Any) -> bool:
    """Whether the value is a text or path that contains this process's id."""
    if not issubclass(type(value), str | PurePath):
        return False
    return str(os.getpid()) in re.findall(r"\d+", str(value)[:1000])


class _ModuleValuePickler(UserCodePickler):
    """A pickler that writes the modules' objects as addresses, except for the one at `own_address`."""

    def __init__(self, packer: ValuePacker, own_address: Address | None) -> None:
        super().__init__()
        self._packer = packer
        self._own_address = own_address
        self.settled_modules |= packer.modules.keys()

    def persistent_id(self, value: Any) -> Address | None:
        address = self._packer.addresses.get(id(value))
        if address == self._own_address:
            return None
        return address

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.FunctionType):
            return self._reduce_function(value)
        if isinstance(value, types.CellType) and is_filled(value):
            return _reduction(_new_cell, (), {"cell_contents": value.cell_contents})
        if type(value) is _CACHED_FUNCTION:
            return _new_cached_function, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)

    def _reduce_function(self, function: types.FunctionType) -> Any:
        """Pack a function of the user's modules with its code as it is here, and its module's globals."""
        code = function.__code__
        namespace = function.__globals__
        module = self._packer.modules.get(namespace.get("__name__", ""))
        if module and vars(module) is namespace:
            return _reduction(_new_function, (code, module, function.__closure__), _state_of(function))
        if self._has_a_borrowed_name(function):
            # A copy is not found under that name, so cloudpickle packs its code.
            copy = types.FunctionType(code, namespace, None, function.__defaults__, function.__closure__)
            return _reduction(operator.getitem, ([copy], 0), _state_of(function))
        return super().reducer_override(function)

    def _has_a_borrowed_name(self, function: types.FunctionType) -> bool:
        """Whether a worker that looked the function up by its name would find the one that it has wrapped."""
        is_the_packed_value = self._own_address and function is self._packer.values[self._own_address]
        if is_the_packed_value and "<locals>" in function.__code__.co_qualname:
            return True
        if function.__globals__.get("__name__") != "__main__":
            return False
        return _found_under_its_name(function) is function and function.__module__ != "__main__"


def _found_under_its_name(function: types.FunctionType) -> Any:
    found: Any = sys.modules.get(function.__module__)
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found


def _state_of(function: types.FunctionType) -> dict[str, Any]:
    return {name: getattr(function, name) for name in _FUNCTION_STATE}


def _reduction(make: Callable[..., Any], arguments: tuple[Any, ...], attributes: dict[str, Any]) -> Any:
    """Return pickle's form of the order to call `make` and then to set the result's attributes."""
    return make, arguments, attributes, None, None, _set_attributes


def _new_function(code: types.CodeType, module: types.ModuleType, closure: Any) -> types.FunctionType:
    return types.FunctionType(code, vars(module), closure=closure)


def _new_cell() -> types.CellType:
    return types.CellType()


def _new_cached_function(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _set_attributes(owner: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(owner, name, value)


class ValueReceiver:
    """The worker's counterpart of `ValuePacker`, which puts the sent values into freshly executed modules."""

    def __init__(self, sent: SentValues) -> None:
        modules = {module: sys.modules[module] for module, *_ in sent if module in sys.modules}
        # These are kept alive even if they are replaced, as a temporary folder must be.
        self._own = values_by_address(modules)
        self._differing = {}
        for address, value in sent.items():
            if address[0] in modules and self._differs(address, value):
                self._differing[address] = value
        self._unpacked: dict[Address, Any] = {}

    def _differs(self, address: Address, sent: SentValue) -> bool:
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
            try:
                owner = self.value_at(address[:-1])
                setattr(owner, address[-1], self.value_at(address))
            except Exception:
                if sent.is_needed:
                    raise

    def unpack(self, packed: bytes) -> Any:
        return _ModuleValueUnpickler(packed, self).load()

    def value_at(self, address: Address) -> Any:
        """Return the value that belongs at an address: the one sent if that differs, and else our own."""
        if address not in self._differing:
            return _own_value_at(address)
        if address not in self._unpacked:
            self._unpacked[address] = self._unpack_value_at(address)
        return self._unpacked[address]

    def _unpack_value_at(self, address: Address) -> Any:
        sent = self._differing[address]
        if not sent.packed:
            cause = f"{'.'.join(address)} was changed after import and cannot be sent, as {sent.obstacle}"
            raise RuntimeError(f"{cause}; set it in the module")
        # If unpacking leads back to this address, it is refused there.
        self._differing[address] = sent._replace(packed=b"", obstacle=_CIRCULAR)
        return self.unpack(sent.packed)


def _own_value_at(address: Address) -> Any:
    module, *names = address
    value: Any = sys.modules[module]
    for name in names:
        value = vars(value)[name]
    return value


class _ModuleValueUnpickler(pickle.Unpickler):
    """An unpickler that turns addresses into objects. It reads only what our own coordinator has packed."""

    def __init__(self, packed: bytes, receiver: ValueReceiver) -> None:
        super().__init__(io.BytesIO(packed))
        self._receiver = receiver

    def persistent_load(self, address: Address) -> Any:
        return self._receiver.value_at(address)
