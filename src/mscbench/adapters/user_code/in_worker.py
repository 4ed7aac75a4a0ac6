"""A snapshot in a worker: loaded once, and put back as it was after each run."""

import contextlib
import importlib
import pickle
import random
import sys
import types
from collections.abc import Iterator
from typing import Any, NamedTuple

from mscbench.adapters.user_code.files import (
    MODULE_NAME,
    FrozenModules,
    Text,
    forget_helpers,
    imported_helpers,
)
from mscbench.adapters.user_code.for_children import first_on_the_path, write_modules
from mscbench.adapters.user_code.generators import is_seeded_by_the_system, reseed, seeded_globals
from mscbench.adapters.user_code.libraries import is_library, place_of
from mscbench.adapters.user_code.module_values import Address, Receiver, Value
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.reference import UserObject
from mscbench.adapters.user_code.replacements import Replacement, applied
from mscbench.adapters.user_code.restoring import SavedState


class PackedModules(NamedTuple):
    source: UserObject  # without its value
    texts: dict[str, Text]  # of the modules that are imported in the ordinary way
    imported: list[str]
    values: dict[Address, Value]
    is_loaded_anew: bool  # whether its file is executed for each run
    is_solver: bool


class Opened(UserObject):
    """The worker's copy of a snapshot."""

    def __init__(
        self, packed: PackedModules, value: Any, options: dict[str, Any], replacements: list[Replacement]
    ) -> None:
        vars(self).update(vars(packed.source), value=value, options=options)
        self._source = packed.source if packed.is_loaded_anew else None
        self.replacements = replacements
        file = packed.source.file
        private = {MODULE_NAME: (file.path, file.text), **file.helpers} if file else {}
        self._folder_for_children = write_modules(packed.texts | private)
        self._generators: dict[object, list[Any]] = {}
        held = Reach([value, options], self.package).generators if packed.is_solver else []
        # Python's generator does not tell whether it was seeded.
        self._unseeded = [
            each for each in held if isinstance(each, random.Random) or is_seeded_by_the_system(each)
        ]

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        with first_on_the_path(self._folder_for_children), super().in_use(), applied(self.replacements):
            yield

    def load(self) -> Any:
        return self._source.load() if self._source else self.value

    def generators_of(self, key: object, roots: list[Any]) -> list[Any]:
        if self._source or key is None or key not in self._generators:
            self._generators[key] = super().generators_of(key, roots)
        return self._generators[key]

    def fresh_copy(self) -> Any:
        """Return the solver for one run. A generator that was left unseeded must not repeat its draws."""
        if self._unseeded:
            reseed(self._unseeded, random.SystemRandom().getrandbits(128))
        return self.load()


class _Worker:
    """All of the user's code that this process has loaded."""

    def __init__(self) -> None:
        self.snapshots: dict[str, Opened] = {}
        self.modules: dict[int, types.ModuleType] = {}
        self.receivers: list[Receiver] = []
        self.saved: SavedState | None = None
        self.is_used = False
        self.modules_counted = 0

    def open(self, packed: PackedModules, target: bytes) -> Opened:
        _frozen.add(packed.texts)
        source = packed.source
        with source.in_use(), seeded_globals(0):
            # The ordinary ones come first, or a file would take those beside it for its own helpers.
            for name in packed.imported:
                if name in packed.texts:
                    with contextlib.suppress(Exception):  # what is needed fails below, with its cause
                        importlib.import_module(name)
            source.name and source.load()
            needed = {address[0] for address, value in packed.values.items() if value.is_needed}
            for name in {*packed.imported, *_imported_late} - {MODULE_NAME}:
                with contextlib.nullcontext() if name in needed else contextlib.suppress(Exception):
                    importlib.import_module(name)
            modules = {
                name: sys.modules[name] for name in (*packed.imported, *_imported_late) if name in sys.modules
            }
            new = {name for name, module in modules.items() if id(module) not in self.modules}
            receiver = Receiver(
                {address: value for address, value in packed.values.items() if address[0] in new}
            )
            receiver.take_over()
            value, options, replacements = receiver.unpacked(target)
            snapshot = Opened(packed, source.as_loaded() if source.name else value, options, replacements)
        self.modules |= {id(module): module for module in modules.values()}
        self.receivers.append(receiver)
        return snapshot

    def late_imports(self) -> set[str]:
        """Forget the user's modules that a run has imported itself, and return their names."""
        tables = (sys.modules, *imported_helpers())
        found = set()
        if sum(map(len, tables)) != self.modules_counted:
            for table in tables:
                for name, module in list(table.items()):
                    if id(module) not in self.modules and name != MODULE_NAME and _is_users(name, module):
                        found.add(name)
                        del table[name]
            self.modules_counted = sum(map(len, tables))
        return found


def _is_users(name: str, module: Any) -> bool:
    return (
        name not in ("__main__", "__mp_main__")
        and not is_library(name)
        and (place_of(module) or "").endswith(".py")
    )


_worker = _Worker()
_frozen = FrozenModules()
_imported_late: set[str] = set()


def opened(key: str, packed: bytes) -> Opened:
    """Return this process's copy of a snapshot. Only a worker calls it, as it unpacks a solver or problem."""
    _worker.is_used = True
    if key not in _worker.snapshots:
        _worker.snapshots[key] = _worker.open(*pickle.loads(packed))
        held = [[each.value, each.options, each.replacements] for each in _worker.snapshots.values()]
        _worker.saved = SavedState(_worker.modules.values(), held)
    return _worker.snapshots[key]


def restore_after_run() -> None:
    """Undo what a run did to the user's code. Where that cannot be done, all is loaded anew for the next."""
    global _worker
    if not _worker.is_used:
        return
    _worker.is_used = False
    late = _worker.late_imports() - _imported_late
    _imported_late.update(late)  # from now on they are imported first, and restored like the others
    with contextlib.suppress(Exception):
        if _worker.saved and _worker.saved.restore() and not late:
            return
    for name, module in list(sys.modules.items()):
        if id(module) in _worker.modules:
            del sys.modules[name]
    forget_helpers()
    _worker = _Worker()
