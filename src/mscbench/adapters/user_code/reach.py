"""What a user's callable can reach by name: the user's own functions, classes, modules and values."""

import contextlib
import dis
import functools
import importlib.util
import sys
import types
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mscbench.adapters.user_code.generators import GENERATORS, is_global_generator
from mscbench.adapters.user_code.libraries import is_library, is_library_file
from mscbench.adapters.user_code.values import carried_by, is_plain_data, members_of, parts_of, walk

Namespace = dict[str, Any]


class Reach:
    """The user's functions, classes, modules and values that can be reached from the `roots`.

    The search does not enter installed libraries, except for `package`, which the user has named as theirs.
    """

    def __init__(self, roots: Iterable[Any], package: str | None = None) -> None:
        self.roots, self.package = list(roots), package
        self.functions: list[types.FunctionType] = []
        self.classes: list[type] = []
        self.modules: list[types.ModuleType] = []  # that some function holds as a whole
        self.module_files: dict[str, str] = {}  # by name, for modules that `import_module` may import
        self.names: dict[int, tuple[Namespace, set[str]]] = {}  # the globals that are read, by their module
        self.libraries: set[str] = set()
        self.values = {id(value): value for value, _ in walk([self.roots], self._parts)}

    @property
    def generators(self) -> list[Any]:
        """The random generators, in an order that never changes, since it decides a problem's noise."""
        held = (value for value in self.values.values() if isinstance(value, GENERATORS))
        return [generator for generator in held if not is_global_generator(generator)]

    @property
    def instructions(self) -> list[dis.Instruction]:
        """The byte code instructions of all functions that are reached."""
        return [each for function in self.functions for each in _instructions(function.__code__)]

    def is_own(self, module: str | None) -> bool:
        """Whether a module is the user's. If it is a library's, that library is added to `libraries`."""
        top = (module or "builtins").partition(".")[0]
        if top == self.package or not is_library(module or "builtins"):
            return True
        self.libraries.add(top)
        return False

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, types.FunctionType):
            is_own = self.is_own(value.__globals__.get("__name__"))
            if is_own or not is_library_file(value.__code__.co_filename):
                return self._parts_of_a_function(value)
        elif isinstance(value, type) and self.is_own(value.__module__):
            self.classes.append(value)
            self._read(vars(sys.modules[value.__module__]) if value.__module__ in sys.modules else {}, set())
            return [*value.__bases__, *members_of(value).values()]
        elif isinstance(value, types.ModuleType) and self.is_own(vars(value).get("__name__")):
            self.modules.append(value)
            self._read(vars(value), set())
        elif isinstance(value, GENERATORS) or _is_only_data(value):
            return []
        return parts_of(value)

    def _parts_of_a_function(self, function: types.FunctionType) -> list[Any]:
        self.functions.append(function)
        instructions, namespace = _instructions(function.__code__), function.__globals__
        mentioned = {each.argval for each in instructions if each.opcode in dis.hasname}
        names = {each.argval for each in instructions if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        texts = [each.argval for each in instructions if each.opname == "LOAD_CONST"]
        if names & {"globals", "eval", "exec"}:
            names |= {text for text in texts if isinstance(text, str)}
            names |= {name for name, value in namespace.items() if isinstance(value, types.FunctionType)}
        found = [*carried_by(function), vars(function), *self._read(namespace, names)]
        if mentioned & {"import_module", "__import__"}:
            self._note_module_files([*texts, *found, *(function.__defaults__ or ())])
        found += self._imported(instructions, namespace)
        modules = [value for value in found if isinstance(value, types.ModuleType)]
        for module in modules:
            for value in (
                self._read(vars(module), mentioned) if self.is_own(vars(module).get("__name__")) else ()
            ):
                found.append(value)
                if isinstance(value, types.ModuleType) and value not in modules:
                    modules.append(value)
        return found

    def _read(self, namespace: Namespace, names: set[str]) -> list[Any]:
        present = {name for name in names & namespace.keys() if not name.startswith("__")}
        self.names.setdefault(id(namespace), (namespace, set()))[1].update(present)
        return [namespace[name] for name in sorted(present)]

    def _imported(self, instructions: list[dis.Instruction], namespace: Namespace) -> Iterator[Any]:
        """Yield the user's modules that a function imports when it runs."""
        for number, instruction in enumerate(instructions):
            if instruction.opname == "IMPORT_NAME":
                level, wanted = (instructions[number - back].argval for back in (2, 1))
                with contextlib.suppress(Exception):  # the run will report a failed import
                    name = importlib.util.resolve_name(
                        "." * level + instruction.argval, namespace.get("__package__")
                    )
                    if self._place_if_own(name.partition(".")[0]):
                        yield __import__(name, fromlist=wanted)
                    else:
                        self.libraries.add(name.partition(".")[0])

    def _note_module_files(self, texts: list[Any]) -> None:
        """Note the file of each user's module that one of these texts names.

        A text may be a script's name only by chance, so the file is not imported.
        """
        for name in (text for text in texts if isinstance(text, str) and text.isidentifier()):
            with contextlib.suppress(ImportError, ValueError):
                if (place := self._place_if_own(name)).endswith(".py"):
                    self.module_files[name] = place

    def _place_if_own(self, top: str) -> str:
        spec = None if top in sys.stdlib_module_names else importlib.util.find_spec(top)
        place = (spec.origin or next(iter(spec.submodule_search_locations or ()), "")) if spec else ""
        return place if place and (top == self.package or not is_library_file(place)) else ""


def _is_only_data(value: Any) -> bool:
    return (type(value) is np.ndarray and not value.dtype.hasobject) or is_plain_data(value)


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object and all that are nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes_in(constant)


@functools.lru_cache(maxsize=1024)
def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    """Return the instructions of a function and of the functions within it."""
    found = (each for inner in codes_in(code) for each in dis.get_instructions(inner))
    return [each for each in found if each.opname != "EXTENDED_ARG"]
