"""Walking through what a Python value holds, in an order that is the same in every process.

The logs store digests that are made from these parts. So a change to the parts, or to their order, would make
users' unchanged solvers look edited.
"""

import ctypes
import enum
import functools
import hashlib
import io
import logging
import os
import pickle
import types
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mscbench.adapters.user_code.inspecting.generators import is_global_generator
from mscbench.adapters.user_code.inspecting.libraries import is_library_file, top_package

PartsOf = Callable[[Any], list[Any]]
Address = tuple[str, ...]  # where a value is kept: a module, perhaps classes within it, and a name

PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})  # they have no parts
C_FUNCTION = ctypes._CFuncPtr  # type: ignore[attr-defined]
# Each process has its own objects of these types, so their contents say nothing about the user's code.
OF_THE_PROCESS = (io.IOBase, logging.Logger, type(os.environ), weakref.WeakKeyDictionary, C_FUNCTION)
# Whether two equal values of these types are one object is up to the interpreter.
_WITHOUT_IDENTITY = (tuple, frozenset, np.generic, types.CodeType)
_LIBRARIES_WITH_WRAPPERS = ("functools", "numba", "numpy", "jax", "jaxlib")

_LARGE = 1000  # from so many items on, it pays to try pickling a container, which runs at the speed of C
_MAX_BITS_FOR_REPR = 4000  # Python refuses to write a much longer integer in decimal digits


class Uncopyable:
    """A marker among an object's parts, which says that Python cannot read the object's state."""


def values_within(roots: Iterable[Any], parts: PartsOf) -> list[Any]:
    """Return the roots and all that they hold, depth first, but for plain numbers and texts."""
    return [value for value, _ in _walk(roots, parts)]


def _walk(roots: Iterable[Any], parts: PartsOf) -> Iterator[tuple[Any, list[Any] | int]]:
    """Yield each value with its parts, depth first.

    A value that is met again comes with the position of its first visit in place of its parts.
    """
    positions: dict[int, int] = {}
    kept_alive = []  # so that no id is used twice
    waiting = list(roots)[::-1]
    while waiting:
        value = waiting.pop()
        if id(value) in positions:
            yield value, positions[id(value)]
            continue
        if not issubclass(type(value), _WITHOUT_IDENTITY):
            positions[id(value)] = len(positions)
            kept_alive.append(value)
        try:
            found = parts(value)
        except Exception:  # an object may answer any question with an error
            found = [Uncopyable]
        yield value, found
        waiting += [part for part in reversed(found) if type(part) not in PLAIN]


def parts_of(value: Any) -> list[Any]:
    """Return what the value holds directly. A function does not hold the globals that it reads."""
    kind = type(value)
    if kind in (list, tuple):
        return list(value)
    if kind in (dict, types.MappingProxyType):
        return [part for item in list(value.items()) for part in item]
    if isinstance(value, set | frozenset):
        return sorted(value, key=_sorting_key)
    if kind is np.ndarray or isinstance(value, np.generic):
        return _parts_of_an_array(np.asarray(value))
    if isinstance(value, types.CodeType):
        return [value.co_code, *value.co_consts, *value.co_names]
    if isinstance(value, types.FunctionType):
        return _parts_of_a_function(value)
    if isinstance(value, types.ModuleType):
        return [vars(value).get("__name__")]
    if isinstance(value, type):
        return _parts_of_a_class(value)
    return _parts_of_an_object(value)


def _sorting_key(member: Any) -> str:
    if type(member) in PLAIN:
        return repr(member)
    return digest_of(member)


def _parts_of_an_array(array: Any) -> list[Any]:
    if array.dtype.hasobject:
        contents = array.tolist()
    elif array.nbytes:
        in_one_piece: Any = np.ascontiguousarray(array).reshape(-1)
        contents = hashlib.sha256(in_one_piece.view(np.uint8)).hexdigest()
    else:
        contents = ""
    return [str(array.dtype), array.shape, contents]


def _parts_of_a_function(function: types.FunctionType) -> list[Any]:
    code = function.__code__
    if not is_library_file(code.co_filename):
        return [function.__qualname__, code, *carried_by(function), vars(function)]
    if "<locals>" in code.co_qualname:  # a library's decorator made it, so it may hold the user's function
        return [function.__qualname__, None, *carried_by(function), vars(function)]
    return [function.__module__, function.__qualname__]


def _parts_of_a_class(kind: type) -> list[Any]:
    if "<locals>" in kind.__qualname__:  # each call of its function makes another class of this name
        return [kind.__qualname__, *members_of(kind).values()]
    return [kind.__qualname__]


def _parts_of_an_object(value: Any) -> list[Any]:
    if isinstance(value, OF_THE_PROCESS) or is_global_generator(value):
        return []
    if isinstance(value, ctypes.CDLL):
        return [value._name]
    if isinstance(value, enum.Enum):
        return [type(value), value.name, value.value]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property | functools.singledispatchmethod):
        return [value.func]
    if isinstance(value, types.GeneratorType):
        return _parts_of_a_paused_function(value.gi_frame)
    wrapped = wrapped_by(value)
    if wrapped is not None:
        return [type(value), wrapped]
    return [type(value), *_parts_that_a_copy_gets(value)]


def _parts_of_a_paused_function(frame: types.FrameType | None) -> list[Any]:
    if frame is None:  # it has finished
        return [Uncopyable, None, None]
    return [Uncopyable, frame.f_lasti, dict(frame.f_locals)]


def _parts_that_a_copy_gets(value: Any) -> list[Any]:
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return [Uncopyable, dict(attributes_of(value))]
    if isinstance(reduced, str):
        return [reduced]
    parts = []
    for part in reduced:
        if isinstance(part, Iterator):
            part = list(part)
        parts.append(part)
    return parts


def attributes_of(value: Any) -> dict[str, Any]:
    """Return an object's own dictionary, without calling its `__getattr__`."""
    try:
        return object.__getattribute__(value, "__dict__")  # type: ignore[no-any-return]
    except AttributeError:
        return {}


def wrapped_by(value: Any) -> Any:
    """Return the function inside a library's wrapper, such as numba's or a cache; otherwise None."""
    kind = type(value)
    library = top_package(str(kind.__module__))  # one of Cython's types has no text there
    if library not in _LIBRARIES_WITH_WRAPPERS or kind is functools.partial:
        return None
    return attributes_of(value).get("__wrapped__")


def is_filled(cell: types.CellType) -> bool:
    """Whether a variable of a closure has been given a value."""
    return cell != types.CellType()


def carried_by(function: types.FunctionType) -> list[Any]:
    """Return a function's defaults and the values of its closure."""
    cells = function.__closure__ or ()
    closed_over = [cell.cell_contents for cell in cells if is_filled(cell)]
    return [function.__defaults__, function.__kwdefaults__, *closed_over]


def members_of(kind: type) -> dict[str, Any]:
    """Return what a class's author wrote into it, by name."""
    members = {}
    for name, member in sorted(vars(kind).items()):
        if name.startswith(("__annotate", "_abc_")):
            continue
        is_special = name.startswith("__") and name.endswith("__")
        if isinstance(member, types.FunctionType) or not is_special:
            members[name] = member
    return members


def values_by_address(modules: Mapping[str, types.ModuleType]) -> dict[Address, Any]:
    """Return the global values of these modules, and the attributes of the classes that they define."""
    found: dict[Address, Any] = {}

    def add(owner: Address, members: Mapping[str, Any]) -> None:
        for name, value in members.items():
            address = (*owner, name)
            found[address] = value
            if is_class_defined_at(value, address):
                add(address, members_of(value))

    for name, module in modules.items():
        add((name,), {key: value for key, value in vars(module).items() if key[:2] != "__"})
    return found


def is_class_defined_at(value: Any, address: Address) -> bool:
    """Whether the value is a class whose definition is at this address, and not one that was imported."""
    return isinstance(value, type) and address == (value.__module__, *value.__qualname__.split("."))


def digest_of(value: Any, parts: PartsOf = parts_of) -> str:
    """Return a short text that two equal values share, also in two processes."""
    if parts is parts_of:
        plain = _pickled_if_plain_data(value)
        if plain:
            return hashlib.sha256(plain).hexdigest()[:16]
    digest = hashlib.sha256()
    for each, found in _walk([[value]], parts):
        if not isinstance(found, int):
            found = [_as_digested(part) for part in found]
        digest.update(f"{type(each).__name__}{found!a};".encode())
    return digest.hexdigest()[:16]


def _as_digested(part: Any) -> Any:
    """Return a plain part itself, and a placeholder for any other, which the walk visits by itself."""
    if type(part) not in PLAIN:
        return ()
    if type(part) is int and part.bit_length() > _MAX_BITS_FOR_REPR:
        return hex(part)
    return part


def is_plain_data(value: Any) -> bool:
    """Whether the value is a large container that holds only numbers, texts, lists, tuples and dicts."""
    return _pickled_if_plain_data(value) is not None


class _PlainPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        raise TypeError("it is not plain data")


def _pickled_if_plain_data(value: Any) -> bytes | None:
    if type(value) not in (list, tuple, dict) or len(value) < _LARGE:
        return None
    packed = io.BytesIO()
    pickler = _PlainPickler(packed, protocol=3)  # under protocol 3 a set, whose order varies, is not plain
    pickler.fast = True  # equal values then give equal bytes, whichever parts they share
    try:
        pickler.dump(value)
    except (TypeError, ValueError, OverflowError, RecursionError):
        return None
    return packed.getvalue()
