"""Loading a user's Python file and its helpers, which are the modules that it imports from beside it.

Two files may each have a helper called `core`, so helpers are in `sys.modules` only while their file is in
use. All texts are taken when the file is first read: an edit cannot change a running campaign, and a remote
worker needs no copy.
"""

import contextlib
import functools
import importlib.machinery
import importlib.util
import sys
import tokenize
import types
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from mscbench.adapters.user_code.libraries import is_library, is_library_file, place_of, search_path

MODULE_NAME = "_mscbench_user_file"

Text = tuple[str, str]  # a file's path, and what it held when it was read

# Each file's helpers as this process has imported them, by the file's key.
_imported: dict[str, dict[str, types.ModuleType]] = {}


def read_source(path: str | Path) -> str:
    with tokenize.open(path) as file:
        return file.read()


class _TextLoader(importlib.machinery.SourceFileLoader):
    """A loader that compiles the given text, and never takes cached byte code.

    Python's cache misses an edit of the same size within the same second.
    """

    def __init__(self, name: str, path: str, text: str) -> None:
        super().__init__(name, path)
        self._text = text

    def get_code(self, fullname: str | None) -> types.CodeType:
        return compiled(self._text, self.path)


@functools.lru_cache(maxsize=64)
def compiled(text: str, path: str) -> types.CodeType:
    return compile(text, path, "exec", dont_inherit=True)


@functools.lru_cache(maxsize=64)
def _names_in(folder: str, key: str) -> frozenset[str]:
    """Return the names that could be imported from a folder.

    The folder may hold many results, so it is listed only once for each `UserFile.key`.
    """
    names = (entry.name.removesuffix(".py") for entry in Path(folder).glob("*"))
    return frozenset(name for name in names if "." not in name)


def forget_helpers() -> None:
    """Drop all imported helpers, so that they are imported anew when their file is next in use."""
    _imported.clear()


def imported_helpers() -> list[dict[str, types.ModuleType]]:
    """Return each file's helpers, as this process has imported them."""
    return list(_imported.values())


class FrozenModules:
    """An import finder that gives a worker the user's modules from the texts sent, and not from the disk."""

    def __init__(self) -> None:
        self._texts: dict[str, Text] = {}

    def add(self, texts: dict[str, Text]) -> None:
        self._texts = texts | self._texts
        if texts and self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        return _spec_among(self._texts, name, path)


def _spec_among(texts: dict[str, Text], name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    if name in texts:
        place, text = texts[name]
        return importlib.util.spec_from_file_location(name, place, loader=_TextLoader(name, place, text))
    # A package without an __init__.py, whose folder may not be on this machine.
    is_parent = any(other.startswith(f"{name}.") for other in texts)
    return PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True) if is_parent else None


@dataclass
class UserFile:
    """A user's Python file, with its text and its helpers' texts as they were first read."""

    path: str
    text: str
    helpers: dict[str, Text] = field(default_factory=dict)  # by module name
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def read(cls, path: str) -> "UserFile":
        importlib.invalidate_caches()
        return cls(str(Path(path).resolve()), read_source(path))

    def texts(self) -> dict[str, Text]:
        """Return the texts of the file and its helpers, by the names of their modules."""
        return {MODULE_NAME: (self.path, self.text), **self.helpers}

    def load(self, name: str) -> Any:
        """Run the file anew, and return its object `name`. Call this within `in_use`."""
        module = types.ModuleType(MODULE_NAME)
        module.__file__ = self.path
        sys.modules[MODULE_NAME] = module  # dataclasses look their module up
        exec(compiled(self.text, self.path), vars(module))  # the user's program, which they asked us to run
        return functools.reduce(getattr, name.split("."), module)

    def is_overshadowed(self) -> bool:
        """Whether another file has come into use, and would be asked first for one of these helpers."""
        first = sys.meta_path[0]
        return isinstance(first, _HelperFinder) and first.overshadows(self)

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Make this file's helpers importable within the block, in place of other modules of their names."""
        own, path_before = _imported.setdefault(self.key, {}), list(sys.path)
        finder = _HelperFinder(self, search_path())
        displaced = {name: sys.modules.pop(name) for name in finder.namesakes()}
        sys.modules.update(own)
        sys.path.append(finder.folder)
        sys.meta_path.insert(0, finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            sys.path[:] = path_before
            names = {*own, *finder.found, MODULE_NAME}
            own.update({name: sys.modules.pop(name) for name in names if name in sys.modules})
            sys.modules.update(displaced)


class _HelperFinder:
    """An import finder for a file's helpers, in its folder and in those that it adds to `sys.path`.

    An installed library wins over a helper of the same name.
    """

    def __init__(self, file: UserFile, outer_path: list[str]) -> None:
        self.folder = str(Path(file.path).parent)
        self.found: set[str] = set()
        self._file, self._outer_path = file, outer_path
        self._beside = _names_in(self.folder, file.key) | {MODULE_NAME, *file.helpers}

    def overshadows(self, other: UserFile) -> bool:
        return not self._beside.isdisjoint(other.helpers) and self.folder != str(Path(other.path).parent)

    def namesakes(self) -> list[str]:
        """Return the imported modules that have a helper's name, and must make way for that helper."""
        tops = {top for top in sys.modules.keys() & self._beside if self._displaces(top)}
        return [name for name in sys.modules.copy() if name.partition(".")[0] in tops] if tops else []

    def _displaces(self, top: str) -> bool:
        if top == "__main__" or is_library(top):
            return False
        if top == MODULE_NAME or top in _imported[self._file.key] or top in self._file.helpers:
            return True
        spec = PathFinder.find_spec(top, [self.folder])
        if spec is None or spec.origin is None:
            return False
        place = place_of(sys.modules.get(top))
        return place is not None and Path(place).resolve() != Path(spec.origin)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in self._file.helpers:
            if name in sys.modules:  # the script has imported it, so this is only a query and no import
                return None
            spec = self._on_disk(name, path)
            spec = spec or _spec_among(self._file.helpers, name, path)
            if spec is None:
                return None
            if not (spec.origin or "").endswith(".py"):
                self.found.add(name)
                return spec
            self._file.helpers[name] = str(spec.origin), read_source(spec.origin or "")
        self.found.add(name)
        return _spec_among(self._file.helpers, name, path)

    def _on_disk(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        if path is not None:
            parent = name.rpartition(".")[0]
            is_ours = parent in self.found or parent in _imported[self._file.key]
            return PathFinder.find_spec(name, path) if is_ours else None
        added = [entry for entry in search_path() if entry not in self._outer_path]
        spec = PathFinder.find_spec(name, [*added, self.folder])
        if spec is None or name in sys.stdlib_module_names:
            return None
        if spec.origin and is_library_file(spec.origin) and not is_library_file(self._file.path):
            return None
        outer = self._found_by_others(name)
        if outer and outer.origin and (spec.origin is None or is_library_file(outer.origin)):
            return None
        return spec

    def _found_by_others(self, name: str) -> ModuleSpec | None:
        for finder in sys.meta_path:
            if finder is PathFinder:
                spec = PathFinder.find_spec(name, self._outer_path)
            else:
                spec = None if isinstance(finder, _HelperFinder) else finder.find_spec(name, None)
            if spec:
                return spec
        return None
