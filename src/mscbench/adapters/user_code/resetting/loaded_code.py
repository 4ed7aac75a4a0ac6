"""The user's code in a worker process, where it is loaded once and restored after each run."""

import ast
import contextlib
import enum
import importlib
import os
import pickle
import sys
import types
from typing import Any

from mscbench.adapters.user_code.inspecting.generators import seeded_globals
from mscbench.adapters.user_code.inspecting.libraries import is_own_module, location_of
from mscbench.adapters.user_code.inspecting.reachable import ReachableCode
from mscbench.adapters.user_code.inspecting.statements import parsed
from mscbench.adapters.user_code.inspecting.values import digest_of
from mscbench.adapters.user_code.loading import (
    MODULE_NAME,
    SentModuleFinder,
    forget_helpers,
    imported_helpers,
)
from mscbench.adapters.user_code.resetting.saved_state import SavedState
from mscbench.adapters.user_code.sending.module_values import ValueReceiver
from mscbench.adapters.user_code.sending.replacements import ParsedModule, Replacement, find_replacements
from mscbench.adapters.user_code.sending.sent_snapshot import OpenedSnapshot, PackedModules


class Reuse(enum.Enum):
    """Which further runs a worker process may make."""

    ANY = enum.auto()
    SAME_CODE = enum.auto()  # loading this solver and suite has changed the process for all others
    NONE = enum.auto()


class _Stage(enum.Enum):
    """What has happened to the user's code since the last clean-up."""

    UNUSED = enum.auto()
    USED = enum.auto()  # by a run whose snapshots were all open already
    NEWLY_LOADED = enum.auto()
    SPOILT = enum.auto()  # loading has harmed a library, so the process must make no further run


class _LoadedCode:
    """All of the user's code that this process has loaded."""

    def __init__(self) -> None:
        self.libraries_in_use: set[str] = set()  # by the current run
        # These outlast `_forget_code`.
        self._finder = SentModuleFinder()
        self._imported_late: set[str] = set()  # the user's modules that some run has imported itself
        self._trees: dict[str, ast.AST] = {}  # of the user's files, by their paths
        self._begin_without_code()

    def _begin_without_code(self) -> None:
        self._stage = _Stage.UNUSED
        self._snapshots: dict[str, OpenedSnapshot] = {}
        self._modules: dict[int, types.ModuleType] = {}  # by id, since users' files all share one name
        self._receivers: list[ValueReceiver] = []  # each keeps alive the values that it has replaced
        self._saved: SavedState | None = None
        self._changes_on_loading: dict[str, Any] = {}  # to libraries, as `_changes_to_libraries` gives them
        self._has_changed_the_process = False
        self._module_count = 0  # when late imports were last looked for

    def open(self, key: str, packed: bytes) -> OpenedSnapshot:
        if self._stage is _Stage.UNUSED:
            self._stage = _Stage.USED
        if key not in self._snapshots:
            self._add_snapshot(key, packed)
        snapshot = self._snapshots[key]
        self.libraries_in_use |= snapshot.libraries
        return snapshot

    def _add_snapshot(self, key: str, packed: bytes) -> None:
        """Load a snapshot, and save the state to which each run is reset."""
        environment = dict(os.environ)
        earlier_replacements = []
        if self._stage is _Stage.NEWLY_LOADED and self._changes_on_loading:
            earlier_replacements = self._replacements()
        snapshot = self._load(*pickle.loads(packed))
        self._snapshots[key] = snapshot
        # Importing a library may set variables too, and that is no change of the user's.
        mentions_the_environment = any("environ" in file.text for file in snapshot.texts.values())
        if mentions_the_environment and environment != dict(os.environ):
            self._has_changed_the_process = True
        held = [[each.value, each.options, each.replacements] for each in self._snapshots.values()]
        self._saved = SavedState(self._modules.values(), held)
        self._changes_on_loading = self._changes_to_libraries()
        self._stage = _Stage.NEWLY_LOADED
        self._check_wrapped_once(earlier_replacements)

    def _load(self, packed: PackedModules, packed_contents: bytes) -> OpenedSnapshot:
        """Execute the snapshot's modules, and give them the values that the coordinator had."""
        self._finder.add(packed.texts)
        for file in packed.all_texts().values():
            self._trees[file.path] = parsed(file.text)
        with packed.source.in_use(), seeded_globals(0):
            modules = self._import_modules(packed)
            new = {name for name, module in modules.items() if id(module) not in self._modules}
            values = {address: value for address, value in packed.values.items() if address[0] in new}
            receiver = ValueReceiver(values)
            receiver.take_over()
            contents = receiver.unpack(packed_contents)
            if packed.source.name:
                contents = contents._replace(value=packed.source.as_loaded())
            snapshot = OpenedSnapshot(packed, contents)
        self._modules |= {id(module): module for module in modules.values()}
        self._receivers.append(receiver)
        return snapshot

    def _import_modules(self, packed: PackedModules) -> dict[str, types.ModuleType]:
        """Import the user's modules, and return them by name. Only a needed module's failure is raised."""
        # Ordinary modules come first, or a file would take those beside it for its own helpers.
        for name in packed.imported:
            if name in packed.texts:
                with contextlib.suppress(Exception):  # a needed module fails again below, with its cause
                    importlib.import_module(name)
        if packed.source.name:
            packed.source.load()
        names = [*packed.imported, *self._imported_late]
        needed = {address[0] for address, value in packed.values.items() if value.is_needed}
        for name in set(names) - {MODULE_NAME}:
            try:
                importlib.import_module(name)
            except Exception:
                if name in needed:
                    raise
        return {name: sys.modules[name] for name in names if name in sys.modules}

    def _replacements(self) -> list[Replacement]:
        """Return what the user's modules have replaced in libraries."""
        libraries: set[str] = set()
        for snapshot in self._snapshots.values():
            libraries |= snapshot.libraries
        own_names = {"__main__"}
        parsed_modules = []
        for module in self._modules.values():
            own_names.add(module.__name__)
            tree = self._trees.get(location_of(module), ast.Pass())
            parsed_modules.append(ParsedModule(vars(module), tree))
        return find_replacements(libraries, lambda name: name in own_names, parsed_modules)

    def _changes_to_libraries(self) -> dict[str, Any]:
        """Return each replacement by its name, in a form that differs once it is changed again."""
        return {str(each): (id(each.member), digest_of(each.member)) for each in self._replacements()}

    def _check_wrapped_once(self, earlier_replacements: list[Replacement]) -> None:
        """Refuse a replacement of a library's function that calls an earlier copy of itself.

        That happens when one file is loaded both as the solver and as the suite.
        """
        if not earlier_replacements:
            return
        members = {str(each): each.member for each in self._replacements()}
        for earlier in earlier_replacements:
            if _wraps_a_copy_of_itself(members.get(str(earlier)), earlier.member):
                self._stage = _Stage.SPOILT
                cause = f"a file that holds the solver and the suite would wrap {earlier} twice"
                raise RuntimeError(f"{cause}; use two files")

    def clean_up(self) -> Reuse:
        stage = self._stage
        if stage is _Stage.UNUSED:
            return Reuse.ANY
        self._stage = _Stage.UNUSED
        self.libraries_in_use = set()
        if stage is _Stage.SPOILT or _has_child_processes():
            return Reuse.NONE
        if stage is _Stage.NEWLY_LOADED:
            if self._changes_to_libraries() != self._changes_on_loading:
                return Reuse.NONE
            if self._changes_on_loading:
                self._has_changed_the_process = True
        is_restored = self._restore()
        if self._has_changed_the_process:
            if is_restored:
                return Reuse.SAME_CODE
            return Reuse.NONE  # loading the code again would wrap a library's function twice
        if not is_restored:
            self._forget_code()
        return Reuse.ANY

    def _restore(self) -> bool:
        """Put the user's code back as it was loaded, and return whether that could be done."""
        newly_imported = self._drop_late_imports() - self._imported_late
        # From now on they are imported first, and restored like the others.
        self._imported_late |= newly_imported
        if self._saved is None:
            return False
        try:
            return self._saved.restore() and not newly_imported
        except Exception:
            return False

    def _drop_late_imports(self) -> set[str]:
        """Forget the user's modules that a run has imported itself, and return their names."""
        tables = [sys.modules, *imported_helpers()]
        dropped: set[str] = set()
        if sum(map(len, tables)) == self._module_count:
            return dropped
        for table in tables:
            for name, module in list(table.items()):
                if id(module) not in self._modules and name != MODULE_NAME and is_own_module(name, module):
                    dropped.add(name)
                    del table[name]
        self._module_count = sum(map(len, tables))
        return dropped

    def _forget_code(self) -> None:
        """Drop all of the user's modules, so that the next run loads its snapshots anew."""
        for name, module in list(sys.modules.items()):
            if id(module) in self._modules:
                del sys.modules[name]
        forget_helpers()
        self._begin_without_code()


def _wraps_a_copy_of_itself(member: Any, earlier: Any) -> bool:
    """Whether `member` is another function with the code of `earlier`, and can call that."""
    code = getattr(member, "__code__", None)
    if member is earlier or code is None or code != getattr(earlier, "__code__", None):
        return False
    return id(earlier) in ReachableCode([member]).values


def _has_child_processes() -> bool:
    """Whether a pool of processes is still open. Its processes would carry state into the next run."""
    processes = sys.modules.get("multiprocessing.process")
    return bool(processes and processes.active_children())


_loaded = _LoadedCode()


def open_snapshot(key: str, packed: bytes) -> OpenedSnapshot:
    """Return this process's copy of a snapshot. A worker calls this by unpickling a solver or problem."""
    return _loaded.open(key, packed)


def uses_library(name: str) -> bool:
    """Whether the user's code in the run that is being unpacked uses this library."""
    return name in _loaded.libraries_in_use


def clean_up_after_run() -> Reuse:
    """Undo what a run did to the user's code, and return which further runs this process may make.

    A change to a library cannot be undone. Looking for one takes longer than a short run, so that is done
    only after a snapshot's first run.
    """
    return _loaded.clean_up()
