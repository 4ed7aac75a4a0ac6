"""Walking through what a Python value holds, in an order that is the same in every process."""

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
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mscbench.adapters.user_code.generators import is_global_generator
from mscbench.adapters.user_code.libraries import is_library_file

Parts = Callable[[Any], list[Any]]

PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes, range, type(...)})
C_FUNCTION = ctypes._CFuncPtr  # type: ignore[attr-defined]
# Each process has its own objects of these types, so their contents say nothing about the user's code.
OF_THE_PROCESS = (io.IOBase, logging.Logger, type(os.environ), weakref.WeakKeyDictionary, C_FUNCTION)
_WITHOUT_IDENTITY = (tuple, frozenset, np.generic, types.CodeType)


_LARGE = 1000  # from so many items on, it pays to try pickling a container, which runs at the speed of C


class Uncopyable:
    """A marker among an object's parts, which says that Python cannot read the object's state."""


def walk(roots: Iterable[Any], parts: Parts) -> Iterator[tuple[Any, list[Any] | int]]:
    """Yield each value with its parts, depth first.

    A value that is met again comes with the position of its first visit in place of its parts.
    """
    met: dict[int, tuple[int, Any]] = {}  # holds each value, so that no id is used twice
    waiting = list(roots)[::-1]
    while waiting:
        value = waiting.pop()
        if id(value) in met:
            yield value, met[id(value)][0]
            continue
        # Whether two equal tuples are one object is up to the interpreter.
        if not issubclass(type(value), _WITHOUT_IDENTITY):
            met[id(value)] = len(met), value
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
        return sorted(value, key=lambda member: repr(member) if type(member) in PLAIN else digest_of(member))
    if kind is np.ndarray or isinstance(value, np.generic):
        array = np.asarray(value)
        return [str(array.dtype), array.shape, array.tolist() if array.dtype.hasobject else _hashed(array)]
    if isinstance(value, types.CodeType):
        return [value.co_code, *value.co_consts, *value.co_names]
    if isinstance(value, types.FunctionType):
        code = value.__code__
        is_a_librarys = is_library_file(code.co_filename)
        if is_a_librarys and "<locals>" not in code.co_qualname:  # a decorator may hold the user's function
            return [value.__module__, value.__qualname__]
        return [value.__qualname__, None if is_a_librarys else code, *carried_by(value), vars(value)]
    if isinstance(value, types.ModuleType):
        return [vars(value).get("__name__")]
    if isinstance(value, type):
        return [value.__qualname__, *(members_of(value).values() if "<locals>" in value.__qualname__ else ())]
    return _parts_of_an_object(value)


def _parts_of_an_object(value: Any) -> list[Any]:
    kind = type(value)
    if isinstance(value, OF_THE_PROCESS) or is_global_generator(value):
        return []
    if isinstance(value, ctypes.CDLL):
        return [value._name]
    if isinstance(value, enum.Enum):
        return [kind, value.name, value.value]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property | functools.singledispatchmethod):
        return [value.func]
    if isinstance(value, types.GeneratorType):
        frame = value.gi_frame
        return [Uncopyable, frame and frame.f_lasti, frame and dict(frame.f_locals)]
    if (wrapped := wrapped_by(value)) is not None:
        return [kind, wrapped]
    try:
        reduced = value.__reduce_ex__(4)  # all that a copy would get
    except Exception:
        return [kind, Uncopyable, dict(attributes_of(value))]
    if isinstance(reduced, str):
        return [kind, reduced]
    return [kind, *(list(part) if isinstance(part, Iterator) else part for part in reduced)]


def attributes_of(value: Any) -> dict[str, Any]:
    """Return an object's own dictionary, without waking its `__getattr__`."""
    try:
        return object.__getattribute__(value, "__dict__")  # type: ignore[no-any-return]
    except AttributeError:
        return {}


def wrapped_by(value: Any) -> Any:
    """Return the function inside a library's wrapper, such as numba's or a cache; otherwise None."""
    library = str(type(value).__module__).partition(".")[0]  # one of Cython's types has no text there
    is_wrapper = library in ("functools", "numba", "numpy", "jax", "jaxlib")
    return (
        attributes_of(value).get("__wrapped__")
        if is_wrapper and type(value) is not functools.partial
        else None
    )


def carried_by(function: types.FunctionType) -> list[Any]:
    """Return a function's defaults and the values of its closure."""
    cells = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
    return [function.__defaults__, function.__kwdefaults__, *cells]


def members_of(kind: type) -> dict[str, Any]:
    """Return what a class's author wrote into it, by name."""
    return {
        name: member
        for name, member in sorted(vars(kind).items())
        if not name.startswith(("__annotate", "_abc_"))
        and (isinstance(member, types.FunctionType) or not (name.startswith("__") and name.endswith("__")))
    }


def digest_of(value: Any, parts: Parts = parts_of) -> str:
    """Return a short text that two equal values share, also in two processes."""
    if parts is parts_of and (plain := _as_plain_data(value)):
        return hashlib.sha256(plain).hexdigest()[:16]
    digest = hashlib.sha256()
    for each, found in walk([[value]], parts):
        shown = found if isinstance(found, int) else [_shown(part) for part in found]
        digest.update(f"{type(each).__name__}{shown!a};".encode())
    return digest.hexdigest()[:16]


def is_plain_data(value: Any) -> bool:
    """Whether the value is a large container that holds only numbers, texts, lists, tuples and dicts."""
    return _as_plain_data(value) is not None


class _PlainPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        raise TypeError("it is not plain data")


def _as_plain_data(value: Any) -> bytes | None:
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


def _shown(part: Any) -> Any:
    if type(part) is int and part.bit_length() > 4000:  # too long for repr
        return hex(part)
    return part if type(part) in PLAIN else ()


def _hashed(array: Any) -> str:
    in_one_piece: Any = np.ascontiguousarray(array).reshape(-1)
    return hashlib.sha256(in_one_piece.view(np.uint8)).hexdigest() if array.nbytes else ""
