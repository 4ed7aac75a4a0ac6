"""Loading a user's solver or suite from a file, from a module or from memory.

A file's *helpers* are the modules that it imports from beside it. Two files may each have a helper called
`core`, so helpers are in `sys.modules` only while their file is in use. All texts are taken when the file is
first read: an edit cannot change a running campaign, and a remote worker needs no copy.
"""

import contextlib
import copy
import dataclasses
import functools
import importlib
import importlib.util
import re
import sys
import tokenize
import types
import uuid
from collections.abc import Iterator, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from mscbench.adapters.user_code.inspecting.libraries import (
    is_library,
    is_library_file,
    location_of,
    search_path,
    top_package,
)
from mscbench.adapters.user_code.inspecting.reachable import ReachableCode

MODULE_NAME = "_mscbench_user_file"  # of the module in which a user's file is executed

# A stored program's import of one of our names from the module that defined it. It may be within a text.
_IMPORT_BY_INNER_PATH = re.compile(
    r"import_module\((\\?')mscbench\.(?:adapters|objectives)\.[\w.]+\1\)\.(\w+)"
)

# Each file's helpers as this process has imported them, by the file's key.
_imported_helpers: dict[str, dict[str, types.ModuleType]] = {}


class FileText(NamedTuple):
    """A file's path, and what it held when it was read."""

    path: str
    text: str


@dataclasses.dataclass(eq=False)
class UserObject:
    """A user's solver or suite, in a file, in a module or in memory. Use the object only within `in_use`."""

    name: str = ""
    file: "UserFile | None" = None
    module: str | None = None
    value: Any = None
    folder: str | None = None  # where a module is looked for last
    options: dict[str, Any] = dataclasses.field(default_factory=dict)  # a solver's options that are objects

    is_in_worker: ClassVar[bool] = False

    @staticmethod
    def at(reference: str) -> "UserObject":
        """Return the object at `path/to/file.py:name` or `module:name`."""
        location, _, name = reference.rpartition(":")
        if location.endswith(".py"):
            return UserObject(name, file=UserFile.read(location))
        return UserObject(name, module=location, folder=str(Path.cwd()))

    @property
    def package(self) -> str | None:
        """The top-level package of the object's module, or None if it was not named by a module."""
        if self.module:
            return top_package(self.module)
        return None

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Make the object's module, or its file's helpers, importable within the block."""
        with _last_on_the_path(self.folder):
            if self.file:
                with self.file.in_use():
                    yield
            else:
                yield

    def load(self) -> Any:
        """Return the object. A file is executed anew for that."""
        if self.file:
            return self.file.load(self.name)
        if self.module:
            return self.as_loaded()
        return self.value

    def as_loaded(self) -> Any:
        """Return the object as its file or module now holds it, without executing the file again."""
        if self.module:
            return _object_in(importlib.import_module(self.module), self.name)
        return _object_in(sys.modules[MODULE_NAME], self.name)

    def generators_of(self, key: object, roots: list[Any]) -> list[Any]:
        """Return the random generators that the `roots` reach. A worker keeps the answer under `key`."""
        return ReachableCode(roots, self.package).generators

    def fresh_copy(self) -> Any:
        """Return the object for one run, so that no run inherits another's state."""
        if self.file:
            return self.load()
        return copy.deepcopy(self.load())


def _object_in(module: types.ModuleType, dotted_name: str) -> Any:
    return functools.reduce(getattr, dotted_name.split("."), module)


@contextlib.contextmanager
def _last_on_the_path(folder: str | None) -> Iterator[None]:
    if folder is None or folder in sys.path:
        yield
        return
    sys.path.append(folder)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            sys.path.remove(folder)


class UserFile:
    """A user's Python file, with its text and its helpers' texts as they were first read."""

    def __init__(self, path: str, text: str, helpers: Mapping[str, tuple[str, str]] | None = None) -> None:
        """`helpers` has the path and text of each helper that is already known, by its module's name."""
        self.path = path
        self.text = text
        self.helpers = {name: FileText(*helper) for name, helper in (helpers or {}).items()}
        self.key = uuid.uuid4().hex

    @classmethod
    def read(cls, path: str) -> "UserFile":
        importlib.invalidate_caches()
        return cls(str(Path(path).resolve()), read_source(path))

    @property
    def folder(self) -> str:
        return str(Path(self.path).parent)

    def texts(self) -> dict[str, FileText]:
        """Return the texts of the file and its helpers, by the names of their modules."""
        return {MODULE_NAME: FileText(self.path, self.text), **self.helpers}

    def load(self, name: str) -> Any:
        """Run the file anew, and return its object `name`. Call this within `in_use`."""
        module = types.ModuleType(MODULE_NAME)
        module.__file__ = self.path
        sys.modules[MODULE_NAME] = module  # dataclasses look their module up
        code = compiled(_with_public_imports(self.text), self.path)
        exec(code, vars(module))  # the user's program, which they asked us to run
        return _object_in(module, name)

    def is_overshadowed(self) -> bool:
        """Whether another file has come into use, and would be asked first for one of this file's helpers."""
        first = sys.meta_path[0]
        return isinstance(first, _HelperFinder) and first.overshadows(self)

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Make this file's helpers importable within the block, in place of other modules of their names."""
        imported = _imported_helpers.setdefault(self.key, {})
        path_before = list(sys.path)
        finder = _HelperFinder(self, search_path())
        displaced = {name: sys.modules.pop(name) for name in finder.namesakes()}
        sys.modules.update(imported)
        sys.path.append(finder.folder)
        sys.meta_path.insert(0, finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            sys.path[:] = path_before
            for name in {*imported, *finder.found, MODULE_NAME}:
                if name in sys.modules:
                    imported[name] = sys.modules.pop(name)
            sys.modules.update(displaced)


def read_source(path: str | Path) -> str:
    """Return a Python file's text, in the encoding that the file declares."""
    with tokenize.open(path) as file:
        return file.read()


@functools.lru_cache(maxsize=64)
def compiled(text: str, path: str) -> types.CodeType:
    return compile(text, path, "exec", dont_inherit=True)


def _with_public_imports(text: str) -> str:
    """Return a stored program that takes our public names, such as `Problem`, from `mscbench` itself.

    The program of a notebook names the module that defined each, which a later release may have moved.
    """

    def made_public(found: re.Match[str]) -> str:
        quote, name = found.groups()
        if name in sys.modules["mscbench"].__all__:
            return f"import_module({quote}mscbench{quote}).{name}"
        return found[0]

    return _IMPORT_BY_INNER_PATH.sub(made_public, text)


def forget_helpers() -> None:
    """Drop all imported helpers, so that they are imported anew when their file is next in use."""
    _imported_helpers.clear()


def imported_helpers() -> list[dict[str, types.ModuleType]]:
    """Return each file's helpers, as this process has imported them."""
    return list(_imported_helpers.values())


class _HelperFinder:
    """An import finder for a file's helpers, in its folder and in those that it adds to `sys.path`.

    An installed library wins over a helper of the same name.
    """

    def __init__(self, file: UserFile, outer_path: list[str]) -> None:
        """`outer_path` is `sys.path` as it was before the file came into use."""
        self.folder = file.folder
        self.found: set[str] = set()
        self._file = file
        self._outer_path = outer_path
        self._possible_helpers = _importable_names(self.folder, file.key) | {MODULE_NAME, *file.helpers}

    def overshadows(self, other: UserFile) -> bool:
        return not self._possible_helpers.isdisjoint(other.helpers) and self.folder != other.folder

    def namesakes(self) -> list[str]:
        """Return the imported modules that have a helper's name, and must make way for that helper."""
        packages = {name for name in sys.modules.keys() & self._possible_helpers if self._displaces(name)}
        if not packages:
            return []
        return [name for name in sys.modules.copy() if top_package(name) in packages]

    def _displaces(self, name: str) -> bool:
        """Whether a helper takes the place of the imported top-level module of this name."""
        if name == "__main__" or is_library(name):
            return False
        if name == MODULE_NAME or name in _imported_helpers[self._file.key] or name in self._file.helpers:
            return True
        spec = PathFinder.find_spec(name, [self.folder])
        if spec is None or spec.origin is None:
            return False
        location = location_of(sys.modules.get(name))
        return bool(location) and Path(location).resolve() != Path(spec.origin)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        helpers = self._file.helpers
        if name not in helpers:
            if name in sys.modules:  # the script has imported it, so this is only a query and no import
                return None
            spec = self._find_on_disk(name, path) or _spec_among(helpers, name, path)
            if spec is None:
                return None
            if not (spec.origin and spec.origin.endswith(".py")):  # an extension module, or a bare folder
                self.found.add(name)
                return spec
            helpers[name] = FileText(spec.origin, read_source(spec.origin))
        self.found.add(name)
        return _spec_among(helpers, name, path)

    def _find_on_disk(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        if path is None:
            return self._find_top_level_helper(name)
        package = name.rpartition(".")[0]
        if package in self.found or package in _imported_helpers[self._file.key]:
            return PathFinder.find_spec(name, path)
        return None

    def _find_top_level_helper(self, name: str) -> ModuleSpec | None:
        added = [entry for entry in search_path() if entry not in self._outer_path]
        spec = PathFinder.find_spec(name, [*added, self.folder])
        if spec is None or name in sys.stdlib_module_names:
            return None
        if spec.origin and is_library_file(spec.origin) and not is_library_file(self._file.path):
            return None
        rival = self._find_without_the_file(name)
        if rival and rival.origin and (spec.origin is None or is_library_file(rival.origin)):
            return None
        return spec

    def _find_without_the_file(self, name: str) -> ModuleSpec | None:
        """Return what an import of the name would find if no user's file were in use."""
        for finder in sys.meta_path:
            if isinstance(finder, _HelperFinder):
                continue
            if finder is PathFinder:
                spec = PathFinder.find_spec(name, self._outer_path)
            else:
                spec = finder.find_spec(name, None)
            if spec:
                return spec
        return None


@functools.lru_cache(maxsize=64)
def _importable_names(folder: str, key: str) -> frozenset[str]:
    """Return the names that could be imported from a folder.

    The folder may hold many results, so it is listed only once for each `UserFile.key`.
    """
    names = [entry.name.removesuffix(".py") for entry in Path(folder).glob("*")]
    return frozenset(name for name in names if "." not in name)


class SentModuleFinder:
    """An import finder that gives a worker the user's modules from the texts sent, and not from the disk."""

    def __init__(self) -> None:
        self._texts: dict[str, FileText] = {}

    def add(self, texts: dict[str, FileText]) -> None:
        """Make these modules importable. A module that was added earlier keeps its text."""
        self._texts = texts | self._texts
        if texts and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        return _spec_among(self._texts, name, path)


def _spec_among(texts: dict[str, FileText], name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    """Return the spec that imports a module from its text, or None if the texts do not have it."""
    if name in texts:
        file = texts[name]
        return importlib.util.spec_from_file_location(name, file.path, loader=_TextLoader(name, file))
    if any(other.startswith(f"{name}.") for other in texts):
        # A package without an __init__.py, whose folder may not be on this machine.
        return PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
    return None


class _TextLoader(SourceFileLoader):
    """A loader that compiles the given text, and never takes cached byte code.

    Python's cache misses an edit of the same size within the same second.
    """

    def __init__(self, name: str, file: FileText) -> None:
        super().__init__(name, file.path)
        self._text = file.text

    def get_code(self, fullname: str | None) -> types.CodeType:
        return compiled(self._text, self.path)
