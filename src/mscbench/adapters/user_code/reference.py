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
from mscbench.adapters.user_code.files import MODULE_NAME, UserFile
from mscbench.adapters.user_code.fingerprint import Reader
from mscbench.adapters.user_code.settings import Setting, packed_settings, put_in_force


@dataclasses.dataclass(frozen=True)
class UserObject:
    """It can be pickled, and loaded in a worker. Use the object only within `in_use`."""

    name: str = ""
    file: UserFile | None = None
    module: str | None = None
    value: Any = None
    settings: tuple[Setting, ...] = ()

    @classmethod
    def at(cls, reference: str) -> "UserObject":
        """`path/to/file.py:name` or `module:name`."""
        place, _, name = reference.rpartition(":")
        if place.endswith(".py"):
            return cls(name, file=UserFile.read(place))
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        return cls(name, module=place)

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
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

    def reader(self) -> Reader:
        return Reader(self.module.partition(".")[0] if self.module else None)

    def with_settings_of(self, reader: Reader) -> Self:
        """A file's own helpers need none, since the file runs again in the worker."""
        own = {MODULE_NAME, *self.file.helpers} if self.file else set()
        met = {key: value for key, value in reader.settings.items() if key[0] not in own}
        return dataclasses.replace(self, settings=packed_settings(met))
