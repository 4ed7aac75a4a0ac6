"""Finding the user's own functions, classes, modules and values that a callable may use."""

import contextlib
import dis
import functools
import importlib.util
import sys
import types
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mscbench.adapters.user_code.inspecting.generators import GENERATORS, is_global_generator
from mscbench.adapters.user_code.inspecting.libraries import is_library, is_library_file, top_package
from mscbench.adapters.user_code.inspecting.values import (
    carried_by,
    is_plain_data,
    members_of,
    parts_of,
    values_within,
)

Namespace = dict[str, Any]


class GlobalsRead(NamedTuple):
    """The globals of one module or script, and the names in them that the code reads."""

    namespace: Namespace
    names: set[str]


class ReachableCode:
    """The user's functions, classes, modules and values that can be reached from the `roots`.

    The search follows the names that each function's byte code mentions. It does not enter installed
    libraries, except for `package`, which the user has named as theirs. Digests depend on its order.
    """

    def __init__(self, roots: Iterable[Any], package: str | None = None) -> None:
        self.roots = list(roots)
        self.package = package
        self.functions: list[types.FunctionType] = []
        self.classes: list[type] = []
        self.modules: list[types.ModuleType] = []  # that some function holds as a whole
        self.module_files: dict[str, str] = {}  # by name, for modules that `import_module` may import
        self.globals_read: dict[int, GlobalsRead] = {}  # by the id of the namespace
        self.libraries: set[str] = set()
        self.values = {id(value): value for value in values_within([self.roots], self._visit)}

    @property
    def generators(self) -> list[Any]:
        """The random generators, in an order that never changes, since it decides a problem's noise."""
        held = [value for value in self.values.values() if isinstance(value, GENERATORS)]
        return [generator for generator in held if not is_global_generator(generator)]

    @property
    def instructions(self) -> list[dis.Instruction]:
        """The byte code instructions of all functions that are reached."""
        instructions = []
        for function in self.functions:
            instructions += _instructions(function.__code__)
        return instructions

    def is_own(self, module: str | None) -> bool:
        """Whether a module is the user's. If it is a library's, that library is added to `libraries`."""
        module = module or "builtins"
        if top_package(module) == self.package or not is_library(module):
            return True
        self.libraries.add(top_package(module))
        return False

    def _visit(self, value: Any) -> list[Any]:
        """Note the value if it is the user's code, and return the values that it leads to."""
        if isinstance(value, types.FunctionType):
            is_in_own_module = self.is_own(value.__globals__.get("__name__"))
            if is_in_own_module or not is_library_file(value.__code__.co_filename):
                return self._visit_function(value)
        elif isinstance(value, type) and self.is_own(value.__module__):
            return self._visit_class(value)
        elif isinstance(value, types.ModuleType) and self.is_own(vars(value).get("__name__")):
            self.modules.append(value)
            self._read_globals(vars(value), set())
        elif isinstance(value, GENERATORS) or _is_only_data(value):
            return []
        return parts_of(value)

    def _visit_class(self, kind: type) -> list[Any]:
        self.classes.append(kind)
        namespace = {}
        if kind.__module__ in sys.modules:
            namespace = vars(sys.modules[kind.__module__])
        self._read_globals(namespace, set())
        return [*kind.__bases__, *members_of(kind).values()]

    def _visit_function(self, function: types.FunctionType) -> list[Any]:
        self.functions.append(function)
        instructions = _instructions(function.__code__)
        namespace = function.__globals__
        mentioned = {each.argval for each in instructions if each.opcode in dis.hasname}
        constants = [each.argval for each in instructions if each.opname == "LOAD_CONST"]
        global_names = {each.argval for each in instructions if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        if global_names & {"globals", "eval", "exec"}:  # it may compute a name, so all likely ones count
            global_names |= {text for text in constants if isinstance(text, str)}
            global_names |= {name for name, each in namespace.items() if isinstance(each, types.FunctionType)}
        found = [*carried_by(function), vars(function), *self._read_globals(namespace, global_names)]
        if mentioned & {"import_module", "__import__"}:
            self._note_module_files([*constants, *found, *(function.__defaults__ or ())])
        found += self._import_as_it_would(instructions, namespace)
        found += self._read_attributes_of_modules(found, mentioned)
        return found

    def _read_globals(self, namespace: Namespace, names: set[str]) -> list[Any]:
        """Note that the code reads these names from the namespace, and return the values of those it has."""
        present = {name for name in names & namespace.keys() if not name.startswith("__")}
        read = self.globals_read.setdefault(id(namespace), GlobalsRead(namespace, set()))
        read.names.update(present)
        return [namespace[name] for name in sorted(present)]

    def _read_attributes_of_modules(self, values: list[Any], names: set[str]) -> list[Any]:
        """Return what these names stand for in the user's modules among the values, as in `a.b.name`."""
        modules = [value for value in values if isinstance(value, types.ModuleType)]
        attributes = []
        for module in modules:  # the list grows as submodules are found
            if not self.is_own(vars(module).get("__name__")):
                continue
            for value in self._read_globals(vars(module), names):
                attributes.append(value)
                if isinstance(value, types.ModuleType) and value not in modules:
                    modules.append(value)
        return attributes

    def _import_as_it_would(self, instructions: list[dis.Instruction], namespace: Namespace) -> list[Any]:
        """Import and return the user's modules that a function imports when it runs."""
        modules = []
        for position, instruction in enumerate(instructions):
            if instruction.opname != "IMPORT_NAME":
                continue
            level = instructions[position - 2].argval
            wanted = instructions[position - 1].argval
            with contextlib.suppress(Exception):  # the run will report a failed import
                as_written = "." * level + instruction.argval
                name = importlib.util.resolve_name(as_written, namespace.get("__package__"))
                if self._location_if_own(top_package(name)):
                    modules.append(__import__(name, fromlist=wanted))
                else:
                    self.libraries.add(top_package(name))
        return modules

    def _note_module_files(self, values: list[Any]) -> None:
        """Note the file of each user's module whose name is among these values.

        A text may be a script's name only by chance, so the file is not imported.
        """
        for name in values:
            if not (isinstance(name, str) and name.isidentifier()):
                continue
            with contextlib.suppress(ImportError, ValueError):
                location = self._location_if_own(name)
                if location.endswith(".py"):
                    self.module_files[name] = location

    def _location_if_own(self, package: str) -> str:
        """Return the file or folder of a top-level module if that is the user's, and otherwise ""."""
        if package in sys.stdlib_module_names:
            return ""
        spec = importlib.util.find_spec(package)
        if spec is None:
            return ""
        folders = spec.submodule_search_locations or ()
        location = spec.origin or next(iter(folders), "")
        if location and (package == self.package or not is_library_file(location)):
            return location
        return ""


def _is_only_data(value: Any) -> bool:
    if type(value) is np.ndarray:
        return not value.dtype.hasobject
    return is_plain_data(value)


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield a code object and all that are nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes_in(constant)


@functools.lru_cache(maxsize=1024)
def _instructions(code: types.CodeType) -> list[dis.Instruction]:
    """Return the instructions of a function and of the functions within it."""
    instructions = []
    for inner in codes_in(code):
        instructions += [each for each in dis.get_instructions(inner) if each.opname != "EXTENDED_ARG"]
    return instructions
