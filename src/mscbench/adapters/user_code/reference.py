"""A user's object, wherever it lives: in a file, in a module or in memory."""

import contextlib
import copy
import dataclasses
import functools
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from mscbench.adapters.user_code.code_digest import source_of, without_layout
from mscbench.adapters.user_code.files import MODULE_NAME, UserFile, forget_helpers
from mscbench.adapters.user_code.fingerprint import Reader
from mscbench.adapters.user_code.libraries import is_library, place_of
from mscbench.adapters.user_code.settings import Setting, forget_settings, packed_settings, put_in_force


@dataclasses.dataclass(frozen=True)
class UserObject:
    """It can be pickled, and loaded in a worker. Use the object only within `in_use`."""

    name: str = ""
    file: UserFile | None = None
    module: str | None = None
    value: Any = None
    settings: tuple[Setting, ...] = ()
    folder: str | None = None  # where a module is looked for last

    @classmethod
    def at(cls, reference: str) -> "UserObject":
        """`path/to/file.py:name` or `module:name`."""
        place, _, name = reference.rpartition(":")
        if place.endswith(".py"):
            return cls(name, file=UserFile.read(place))
        return cls(name, module=place, folder=str(Path.cwd()))

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        with _on_the_path(self.folder):
            put_in_force(self.settings)
            with self.file.in_use() if self.file else contextlib.nullcontext():
                yield

    def load(self) -> Any:
        if self.file:
            return self.file.load(self.name)
        if self.module:
            return functools.reduce(getattr, self.name.split("."), importlib.import_module(self.module))
        return self.value

    def fresh_copy(self) -> Any:
        """So that no run inherits another's state."""
        return self.load() if self.file else copy.deepcopy(self.load())

    def text(self) -> str:
        """Of the file or module that was named."""
        if self.file:
            return self.file.text
        return source_of(importlib.import_module(self.module)) if self.module else ""

    def texts(self, with_helpers: bool) -> list[str]:
        """Without comments and layout."""
        helpers = sorted(self.file.helpers.values()) if self.file and with_helpers else []
        return [without_layout(text) for text in (self.text(), *(text for _, text in helpers))]

    @property
    def package(self) -> str | None:
        return self.module.partition(".")[0] if self.module else None

    def reader(self, kind: type[Reader] = Reader) -> Reader:
        return kind(self.package)

    def forget_modules(self) -> None:
        """In a worker: the user's modules are imported anew for the next run."""
        for name, module in list(sys.modules.items()):
            is_own = name.partition(".")[0] == self.package or not is_library(name)
            if is_own and name != "__main__" and (place_of(module) or "").endswith(".py"):
                del sys.modules[name]
        forget_helpers()
        forget_settings()

    def with_settings_of(self, reader: Reader) -> Self:
        """A file's own helpers need none, since the file runs again in the worker."""
        own = {MODULE_NAME, *self.file.helpers} if self.file else set()
        met = {key: value for key, value in reader.settings.items() if key[0] not in own}
        return dataclasses.replace(self, settings=packed_settings(met))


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
