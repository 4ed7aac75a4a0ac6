"""A digest of all that a user's callable can read: the same in every process, blind to comments and layout.

It follows functions, classes, objects and modules as far as they are the user's own. Libraries go by name.
"""

import contextlib
import datetime
import dis
import enum
import functools
import hashlib
import importlib
import importlib.util
import inspect
import io
import logging
import os
import random
import sys
import time
import types
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.adapters.user_code.code_digest import closure_of, source_of, without_layout
from mscbench.adapters.user_code.generators import GENERATORS
from mscbench.adapters.user_code.libraries import is_library, is_library_file, place_of
from mscbench.adapters.user_code.source_text import files_named, passing_values

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_CODE_LIKE = (types.FunctionType, types.ModuleType, type)
# Their state is no setting: it differs from process to process, or nothing is read from it.
_STATELESS = (io.IOBase, logging.Logger, random.Random)
_ANY_NAME = {"globals", "eval", "exec"}
_LOADS_BY_NAME = {"import_module", "__import__", "run_path", "run_module", "spec_from_file_location", "exec"}
_LEAST_DRAWN_ENTROPY = 2**96
_SINGLE_VALUES = (int, float, str, os.PathLike, datetime.date, uuid.UUID)
_MONTH = 30 * 86_400


def fingerprint(*targets: Any) -> str:
    return Reader().digest(*targets)


class Reader:
    """Walks from the targets, and notes what it meets on the way."""

    def __init__(self, package: str | None = None) -> None:
        self.settings: dict[tuple[str, str], Any] = {}  # the data in importable modules
        self.generators: list[Any] = []
        self.modules: set[str] = set()  # the user's own
        self.libraries: set[str] = set()
        self.instructions: list[dis.Instruction] = []  # of the user's functions
        self._texts: set[str] = set()
        self._folders: set[Path] = set()  # of code that loads files by name
        self._package = package  # followed like the user's own, even if it is installed
        self._numbers: dict[int, tuple[int, Any]] = {}  # holds each object, so that no id is used twice

    def digest(self, *targets: Any) -> str:
        walked = self._walk(targets)
        script = getattr(sys.modules["__main__"], "__file__", "")
        named = [path for path in files_named(self._texts, self._folders) if path != Path(script).resolve()]
        return (
            fingerprint(walked, [without_layout(path.read_text(errors="replace")) for path in named])
            if named
            else walked
        )

    def _walk(self, targets: Sequence[Any]) -> str:
        digest, waiting = hashlib.sha256(), list(targets)[::-1]
        while waiting:
            target = waiting.pop()
            if type(target) in _PLAIN:
                digest.update((hex(target) if type(target) is int else ascii(target)).encode() + b";")
            elif type(target) is memoryview:
                digest.update(target)
            elif id(target) in self._numbers:
                digest.update(b"again %d;" % self._numbers[id(target)][0])
            else:
                # Whether two equal tuples are one object is up to the interpreter.
                if type(target) not in (tuple, frozenset) and not isinstance(target, np.generic):
                    self._numbers[id(target)] = len(self._numbers), target
                parts = self._parts(target)
                if type(target) in (list, tuple):
                    self._texts.update(part for part in target if type(part) is str)
                digest.update(b"%d parts;" % len(parts))
                waiting += reversed(parts)
        return digest.hexdigest()[:16]

    def _parts(self, target: Any) -> list[Any]:
        kind = type(target)
        if kind in (list, tuple):
            return [kind.__name__, *target]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *target.items()]
        if isinstance(target, set | frozenset):
            return ["set", *sorted(map(_member_text, target))]
        if kind is np.ndarray or isinstance(target, np.generic):
            return _array_parts(np.asarray(target))
        if isinstance(target, types.FunctionType):
            return self._function_parts(target)
        if isinstance(target, types.CodeType):
            return [target.co_code, *target.co_consts, *target.co_names]
        if isinstance(target, types.ModuleType):
            return self._module_parts(target)
        if isinstance(target, type):
            return self._class_parts(target)
        if isinstance(target, GENERATORS) and not _is_global(target):
            self.generators.append(target)
        return self._object_parts(target)

    def _object_parts(self, target: Any) -> list[Any]:
        return _object_parts(target)

    def _source(self, target: Any) -> str:
        return without_layout(source_of(target))

    def _value(self, namespace: dict[str, Any], name: str) -> Any:
        """What differs with every start is no edit, so its formula stands in for it."""
        value = namespace[name]
        if not isinstance(value, _SINGLE_VALUES):
            return value
        is_the_time = type(value) is float and 0 <= time.time() - value < _MONTH  # also in a notebook
        return passing_values(namespace.get("__file__")).get(name, "the time" if is_the_time else value)

    def _is_own(self, module: str | None) -> bool:
        if module is None:
            return False
        package = module.partition(".")[0]
        if package == self._package or not is_library(module):
            self.modules.add(module)
            return True
        self.libraries.add(package)
        return False

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        code, module = function.__code__, function.__globals__.get("__name__")
        carried = [function.__defaults__, function.__kwdefaults__, *closure_of(function)]
        if is_library_file(code.co_filename) and not self._is_own(module):
            # A library's decorator or factory may hold the user's function and values.
            return [function.__qualname__, *(carried if "<locals>" in code.co_qualname else ())]
        # The source where there is one: byte code changes with Python's version.
        source = "" if code.co_name == "<lambda>" else self._source(code)
        names = {name for inner in _codes(code) for name in inner.co_names}
        self._note(function, names)
        read = list(self._named(function.__globals__, _globals_read(function)))
        imported = [found for inner in _codes(code) for found in self._imports(inner, function.__globals__)]
        modules = [value for value in (*carried, *read, *imported) if isinstance(value, types.ModuleType)]
        attributes = self._attributes(modules, names)
        self._texts.update(value for value in (*carried, *read[1::2]) if type(value) is str)
        return [source or code, *carried, vars(function), *read, *imported, *attributes]

    def _note(self, function: types.FunctionType, names: set[str]) -> None:
        self.modules.add(function.__globals__.get("__name__", "__main__"))
        self.instructions += (each for code in _codes(function.__code__) for each in _instructions(code))
        self._texts.update(c for code in _codes(function.__code__) for c in code.co_consts if type(c) is str)
        if not names.isdisjoint(_LOADS_BY_NAME):
            self._folders.add(Path(function.__globals__.get("__file__") or "notebook").resolve().parent)

    def _named(self, namespace: dict[str, Any], names: set[str]) -> Iterator[Any]:
        for name in sorted(names & namespace.keys()):
            if not name.startswith("__"):
                if not isinstance(namespace[name], _CODE_LIKE):
                    self.settings[namespace.get("__name__", ""), name] = namespace[name]
                yield from (name, self._value(namespace, name))

    def _attributes(self, modules: list[types.ModuleType], names: set[str]) -> Iterator[Any]:
        """What a function that mentions these names can take from these modules and their submodules."""
        for module in modules:
            for value in self._named(vars(module), names) if self._is_own(module.__name__) else ():
                if isinstance(value, types.ModuleType) and value not in modules:
                    modules.append(value)
                yield value

    def _imports(self, code: types.CodeType, namespace: dict[str, Any]) -> Iterator[types.ModuleType]:
        """The user's modules that a function imports when it runs."""
        for relative, wanted in _import_statements(code):
            with contextlib.suppress(Exception):  # the run will report it
                name = importlib.util.resolve_name(relative, namespace.get("__package__"))
                top = name.partition(".")[0]
                if top == self._package or _is_users_package(top):
                    yield __import__(name, fromlist=wanted)
                else:
                    self.libraries.add(top)

    def _module_parts(self, module: types.ModuleType) -> list[Any]:
        if not self._is_own(module.__name__) or module.__name__ == "__main__":
            return [module.__name__]
        return [self._source(module) if (place_of(module) or "").endswith(".py") else ""]

    def _class_parts(self, kind: type) -> list[Any]:
        if not self._is_own(kind.__module__):
            return [kind.__qualname__]
        if isinstance(kind, enum.EnumType):
            values = [(name, member.value) for name, member in kind.__members__.items()]  # type: ignore[var-annotated]
            return [*values, *(value for value in vars(kind).values() if inspect.isfunction(value))]
        members = {name: value for name, value in vars(kind).items() if _is_written(name, value)}
        defaults = {name: field.default for name, field in vars(kind).get("__dataclass_fields__", {}).items()}
        return [kind.__name__, *kind.__bases__, *sorted(members.items()), defaults]


class ReaderOfVersion2(Reader):
    """The digest that folders of mscbench 0.2 hold: with every value, and without files loaded by name."""

    def digest(self, *targets: Any) -> str:
        return self._walk(targets)

    def _value(self, namespace: dict[str, Any], name: str) -> Any:
        return namespace[name]


class StateReader(ReaderOfVersion2):
    """Of the values alone, generators aside. It reads no file, so it is quick enough for every run."""

    def _source(self, target: Any) -> str:
        return "unread"

    def _object_parts(self, target: Any) -> list[Any]:
        if isinstance(target, types.BuiltinMethodType) and isinstance(target.__self__, GENERATORS):
            return [target.__self__]
        return [] if isinstance(target, GENERATORS) else _object_parts(target)


def _is_global(generator: Any) -> bool:
    return generator is np.random.mtrand._rand or generator is random.seed.__self__  # type: ignore[attr-defined]


@functools.lru_cache(maxsize=1024)
def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    return [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]


def _import_statements(code: types.CodeType) -> Iterator[tuple[str, Any]]:
    instructions = _instructions(code)
    for number, instruction in enumerate(instructions):
        if instruction.opname == "IMPORT_NAME":
            level, wanted = (instructions[number - back].argval for back in (2, 1))
            yield "." * level + instruction.argval, wanted


def _is_written(name: str, value: Any) -> bool:
    """False for what Python and its libraries add to a class, some of it only on use."""
    if name.startswith("__") and name.endswith("__"):
        return inspect.isfunction(value) and not name.startswith("__annotate")
    return not name.startswith("_abc_")


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _globals_read(function: types.FunctionType) -> set[str]:
    instructions = (each for code in _codes(function.__code__) for each in _instructions(code))
    names = {each.argval for each in instructions if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    if names & _ANY_NAME:
        texts = (c for code in _codes(function.__code__) for c in code.co_consts if isinstance(c, str))
        functions = (name for name, value in function.__globals__.items() if inspect.isfunction(value))
        names |= {*texts, *functions}
    return names


def _is_users_package(name: str) -> bool:
    if name in sys.modules:
        return not is_library(name)
    spec = importlib.util.find_spec(name)
    if spec is None or name in sys.stdlib_module_names:
        return False
    return not is_library_file(spec.origin or next(iter(spec.submodule_search_locations or ())))


def _member_text(member: Any) -> str:
    """A set's order differs between processes, so each member is read by itself."""
    is_simple = type(member) in (*_PLAIN, tuple, frozenset) or isinstance(member, enum.Enum | np.generic)
    return fingerprint(member) if is_simple else getattr(member, "__qualname__", type(member).__qualname__)


def _array_parts(array: Any) -> list[Any]:
    content = array.tolist() if array.dtype.hasobject else memoryview(array.tobytes())
    return [str(array.dtype), array.shape, content]


def _object_parts(target: Any) -> list[Any]:
    kind = type(target)
    if isinstance(target, enum.Enum):
        return [kind, target.name, target.value]
    if isinstance(target, types.MethodType):
        return [target.__func__, target.__self__]
    if isinstance(target, property):
        return [target.fget, target.fset]
    if isinstance(target, functools.cached_property | functools.singledispatchmethod):
        return [target.func]
    if isinstance(target, _STATELESS) or is_seeded_by_the_system(target):
        return [kind]
    if isinstance(target, staticmethod | classmethod):
        return [target.__func__]
    attributes = getattr(target, "__dict__", {})
    if "__wrapped__" in attributes and is_library(kind.__module__) and kind is not functools.partial:
        return [kind, attributes["__wrapped__"]]  # numba's and functools' wrappers, which hold caches
    try:
        reduced = target.__reduce_ex__(4)  # all that a copy would get
    except Exception:
        return [kind, dict(attributes)]
    if isinstance(reduced, str):
        return [kind, reduced]
    return [kind, *(list(part) if isinstance(part, Iterator) else part for part in reduced)]


def is_seeded_by_the_system(target: Any) -> bool:
    if not isinstance(target, np.random.Generator | np.random.RandomState):
        return False
    source = getattr(target, "bit_generator", None) or target._bit_generator  # type: ignore[union-attr]
    entropy = getattr(source.seed_seq, "entropy", None)
    return target is np.random.mtrand._rand or (isinstance(entropy, int) and entropy >= _LEAST_DRAWN_ENTROPY)
