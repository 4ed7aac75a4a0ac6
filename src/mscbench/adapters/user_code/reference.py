"""A user's object, wherever it lives: in a file, in a module or in memory."""

import contextlib
import copy
import dataclasses
import functools
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

from mscbench.adapters.user_code.files import MODULE_NAME, UserFile
from mscbench.adapters.user_code.reach import Reach


@dataclasses.dataclass(eq=False)
class UserObject:
    """A user's solver or suite, in a file, in a module or in memory. Use the object only within `in_use`."""

    name: str = ""
    file: UserFile | None = None
    module: str | None = None
    value: Any = None
    folder: str | None = None  # where a module is looked for last
    options: dict[str, Any] = dataclasses.field(default_factory=dict)  # a solver's options that are objects

    is_in_worker: ClassVar[bool] = False

    @staticmethod
    def at(reference: str) -> "UserObject":
        """Return the object at `path/to/file.py:name` or `module:name`."""
        place, _, name = reference.rpartition(":")
        if place.endswith(".py"):
            return UserObject(name, file=UserFile.read(place))
        return UserObject(name, module=place, folder=str(Path.cwd()))

    @property
    def package(self) -> str | None:
        """The top-level package of the object's module, or None if it was not named by a module."""
        return self.module.partition(".")[0] if self.module else None

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Make the object's module, or its file's helpers, importable within the block."""
        with _on_the_path(self.folder), self.file.in_use() if self.file else contextlib.nullcontext():
            yield

    def load(self) -> Any:
        """Return the object. A file is executed anew for that."""
        if self.file:
            return self.file.load(self.name)
        return self.as_loaded() if self.module else self.value

    def as_loaded(self) -> Any:
        """Return the object as its file or module now holds it, without executing the file again."""
        home = importlib.import_module(self.module) if self.module else sys.modules[MODULE_NAME]
        return functools.reduce(getattr, self.name.split("."), home)

    def generators_of(self, key: object, roots: list[Any]) -> list[Any]:
        """Return the random generators that a part of the object reaches. `key` names that part."""
        return Reach(roots, self.package).generators

    def fresh_copy(self) -> Any:
        """Return the object for one run, so that no run inherits another's state."""
        return self.load() if self.file else copy.deepcopy(self.load())


@contextlib.contextmanager
def _on_the_path(folder: str | None) -> Iterator[None]:
    if folder is None or folder in sys.path:
        yield
        return
    sys.path.append(folder)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            sys.path.remove(folder)
