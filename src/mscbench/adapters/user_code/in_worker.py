"""A worker's side of a snapshot: the user's code is loaded once, and restored after each run."""

import ast
import contextlib
import enum
import importlib
import os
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
from mscbench.adapters.user_code.for_children import first_on_the_path, has_children, write_modules
from mscbench.adapters.user_code.generators import is_seeded_by_the_system, reseed, seeded_globals
from mscbench.adapters.user_code.libraries import is_own_module, place_of
from mscbench.adapters.user_code.module_values import Address, Receiver, Value
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.reference import UserObject
from mscbench.adapters.user_code.replacements import Replacement, applied, find_replacements
from mscbench.adapters.user_code.restoring import SavedState
from mscbench.adapters.user_code.statements import parsed
from mscbench.adapters.user_code.values import digest_of


class Reuse(enum.Enum):
    """Which further runs a worker process may make."""

    ANY = enum.auto()
    SAME_CODE = enum.auto()  # loading this solver and suite has changed the process for all others
    NONE = enum.auto()


class PackedModules(NamedTuple):
    """All that a worker needs to load the user's modules as the snapshot saw them."""

    source: UserObject  # without its value
    texts: dict[str, Text]  # of the modules that are imported in the ordinary way
    imported: list[str]
    values: dict[Address, Value]
    is_loaded_anew: bool  # whether its file is executed for each run
    is_solver: bool
    libraries: frozenset[str]  # those that the user's code uses

    def all_texts(self) -> dict[str, Text]:
        return self.texts | (self.source.file.texts() if self.source.file else {})


class Opened(UserObject):
    """The worker's copy of a snapshot."""

    is_in_worker = True

    def __init__(
        self, packed: PackedModules, value: Any, options: dict[str, Any], replacements: list[Replacement]
    ) -> None:
        vars(self).update(vars(packed.source), value=value, options=options)
        self._source = packed.source if packed.is_loaded_anew else None
        self.replacements, self.libraries = replacements, packed.libraries
        self.texts = packed.all_texts()
        self._folder_for_children = write_modules(self.texts)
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
        self.is_used = self.has_changed_the_process = False
        self.libraries_in_use: set[str] = set()
        self.modules_counted = 0
        # The changes to libraries just after loading; None once the next run has been compared with them.
        self.changes_on_loading: dict[str, Any] | None = None

    def open(self, packed: PackedModules, target: bytes) -> Opened:
        _frozen.add(packed.texts)
        source = packed.source
        _trees.update((path, parsed(text)) for path, text in packed.all_texts().values())
        with source.in_use(), seeded_globals(0):
            # Import ordinary modules first, or a file would take those beside it for its own helpers.
            for name in packed.imported:
                if name in packed.texts:
                    with contextlib.suppress(Exception):  # a needed module fails again below, with its cause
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

    def replacements(self) -> list[Replacement]:
        """Return what the user's modules have replaced in libraries."""
        modules = list(self.modules.values())
        libraries = {library for snapshot in self.snapshots.values() for library in snapshot.libraries}
        texts = [(vars(module), _trees.get(place_of(module) or "", ast.Pass())) for module in modules]
        return find_replacements(
            libraries, {"__main__", *(module.__name__ for module in modules)}.__contains__, texts
        )

    def changes_to_libraries(self) -> dict[str, tuple[Any, ...]]:
        """Return each replacement by its name, in a form that differs once it is changed again."""
        return {str(each): (id(each.member), digest_of(each.member)) for each in self.replacements()}

    def check_wrapped_once(self, earlier: list[Replacement]) -> None:
        """Refuse a replacement of a library's function that calls an earlier copy of itself.

        That happens when one file is loaded both as the solver and as the suite.
        """
        now = {str(each): each.member for each in self.replacements()} if earlier else {}
        for each in earlier:
            member = now.get(str(each), each.member)
            is_twin = member is not each.member and getattr(member, "__code__", None) == getattr(
                each.member, "__code__", 0
            )
            if is_twin and id(each.member) in Reach([member]).values:
                self.changes_on_loading = {}  # so that this process makes no further run
                raise RuntimeError(
                    f"a file that holds the solver and the suite would wrap {each} twice; use two files"
                )

    def late_imports(self) -> set[str]:
        """Forget the user's modules that a run has imported itself, and return their names."""
        tables = (sys.modules, *imported_helpers())
        found = set()
        if sum(map(len, tables)) != self.modules_counted:
            for table in tables:
                for name, module in list(table.items()):
                    if id(module) not in self.modules and name != MODULE_NAME and is_own_module(name, module):
                        found.add(name)
                        del table[name]
            self.modules_counted = sum(map(len, tables))
        return found


_worker = _Worker()
_frozen = FrozenModules()
_imported_late: set[str] = set()
_trees: dict[str, ast.AST] = {}  # of the user's files, by their paths


def opened(key: str, packed: bytes) -> Opened:
    """Return this process's copy of a snapshot. Only a worker calls this, to unpack a solver or problem."""
    _worker.is_used = True
    if key not in _worker.snapshots:
        environment, earlier = dict(os.environ), _worker.replacements() if _worker.changes_on_loading else []
        _worker.snapshots[key] = _worker.open(*pickle.loads(packed))
        texts = "".join(text for _, text in _worker.snapshots[key].texts.values())
        # Importing a library may set variables too.
        _worker.has_changed_the_process |= environment != dict(os.environ) and "environ" in texts
        held = [[each.value, each.options, each.replacements] for each in _worker.snapshots.values()]
        _worker.saved = SavedState(_worker.modules.values(), held)
        _worker.changes_on_loading = _worker.changes_to_libraries()
        _worker.check_wrapped_once(earlier)
    _worker.libraries_in_use |= _worker.snapshots[key].libraries
    return _worker.snapshots[key]


def uses_library(name: str) -> bool:
    """Whether the user's code in the run that is being unpacked uses this library."""
    return name in _worker.libraries_in_use


def clean_up_after_run() -> Reuse:
    """Undo what a run did to the user's code, and return which further runs this process may make.

    A change to a library cannot be undone. Looking for one takes longer than a short run, so that is done
    only after a snapshot's first run.
    """
    if not _worker.is_used:
        return Reuse.ANY
    _worker.is_used, _worker.libraries_in_use = False, set()
    on_loading, _worker.changes_on_loading = _worker.changes_on_loading, None
    if has_children() or (on_loading is not None and on_loading != _worker.changes_to_libraries()):
        return Reuse.NONE
    _worker.has_changed_the_process |= bool(on_loading)
    if _is_restored():
        return Reuse.SAME_CODE if _worker.has_changed_the_process else Reuse.ANY
    if _worker.has_changed_the_process:  # loading the code again would wrap a library's function twice
        return Reuse.NONE
    _forget_all_code()
    return Reuse.ANY


def _is_restored() -> bool:
    """Put the user's code back as it was loaded, and return whether that could be done."""
    late = _worker.late_imports() - _imported_late
    _imported_late.update(late)  # from now on they are imported first, and restored like the others
    with contextlib.suppress(Exception):
        return bool(_worker.saved and _worker.saved.restore() and not late)
    return False


def _forget_all_code() -> None:
    global _worker
    for name, module in list(sys.modules.items()):
        if id(module) in _worker.modules:
            del sys.modules[name]
    forget_helpers()
    _worker = _Worker()
