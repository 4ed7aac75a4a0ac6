"""The snapshot of a user's solver or suite at the start of a campaign, from which every run begins."""

import contextlib
import copy
import dataclasses
import functools
import io
import pickle
import random
import sys
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np

from mscbench.adapters.user_code.files import MODULE_NAME
from mscbench.adapters.user_code.generators import GENERATORS, seeded_globals
from mscbench.adapters.user_code.hidden_state import may_hide_state, uses_compiled_code
from mscbench.adapters.user_code.in_worker import PackedModules, opened
from mscbench.adapters.user_code.libraries import is_own_module
from mscbench.adapters.user_code.module_values import TOO_LARGE, Address, Packer, Value, values_in
from mscbench.adapters.user_code.naming import ValueNamer
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.reference import UserObject
from mscbench.adapters.user_code.replacements import Replacement, find_replacements
from mscbench.adapters.user_code.script import calls_into_compiled_code, script_tree
from mscbench.adapters.user_code.source_text import Sources, users_script
from mscbench.adapters.user_code.values import PLAIN, Uncopyable, digest_of, is_plain_data, parts_of, walk
from mscbench.arguments.values_read import ValuesRead
from mscbench.errors import InputError, listed, warn_caveat


class Snapshot(UserObject):
    """A user's solver or suite with its source texts and its modules' values, ready to be sent to workers.

    The texts are read at once, and the values when the snapshot is first packed. A worker unpacks it as
    `Opened`.
    """

    def __init__(self, source: UserObject, is_solver: bool, options: Mapping[str, Any] | None = None) -> None:
        vars(self).update(vars(source), options=dict(options or {}))
        self._source, self._is_solver, self._key = source, is_solver, uuid.uuid4().hex
        with self.in_use(), seeded_globals(0):
            before = _global_draws()
            self.value = self.whole = source.load()
            self._draws_as_it_loads = _global_draws() != before
            self._main = sys.modules[MODULE_NAME] if self.file else None
            self.reach = Reach([self.value, self.options], self.package)
            self.sources = Sources(self.reach, source)
            self.replacements = self._find_replacements()
            if self.replacements:
                members = [each.member for each in self.replacements]
                self.reach = Reach([self.value, self.options, members], self.package)
                self.sources = Sources(self.reach, source)
            self.pieces = self.sources.pieces(self.reach, is_whole=True) if is_solver else set()
            self.may_hide_state = is_solver and may_hide_state(self.reach)
        self._warn_of_settings_in_compiled_code()
        self._unsteady: set[Address] = set()
        self._namer = ValueNamer(self._unsteady)
        if self.file:
            self._compare_with_a_second_load()
        self._packed_modules = functools.cache(self._pack_modules)
        self._values_by_digest: dict[str, ValuesRead] = {}
        self.values_digest = ""
        if is_solver:
            self.values_digest = self.numbers_of(self.reach)

    @property
    def numbers(self) -> str:
        """The digest of only the numbers and single words that the solver reads."""
        return self._values_by_digest[self.values_digest].all_numbers

    def numbers_of(self, reach: Reach) -> str:
        """Return the part of a digest that stands for the values which the code in `reach` reads."""
        read = self._namer.values_read(reach)
        self._values_by_digest[read.digest] = read
        return read.digest

    def values_behind(self, digest: str) -> ValuesRead:
        """Return the values for which a digest stands that was made with `numbers_of`."""
        return self._values_by_digest[digest.partition("/")[2]]

    def _find_replacements(self) -> list[Replacement]:
        """Return what the user's script and modules have replaced in the libraries in use.

        A file that is named as `FILE.py:NAME` is left out, since it makes its replacements itself as it
        loads.
        """
        script = users_script()

        def is_own(module: str) -> bool:
            return (
                bool(script)
                if module == "__main__"
                else is_own_module(module) and not self._is_private(module)
            )

        return find_replacements(self.reach.libraries, is_own, [(script, script_tree(self.sources))])

    def _warn_of_settings_in_compiled_code(self) -> None:
        script = users_script()
        if not (script and uses_compiled_code(self.reach)):
            return
        calls = sorted(set(calls_into_compiled_code(self.sources)))
        if calls or "__file__" not in script:
            setter = f"your script's call of {listed(calls)}" if calls else "this session"
            warn_caveat(
                f"each worker loads your compiled code anew, so whatever {setter} has set within it does not "
                "reach the runs; make such calls in the solver or problem, or at the top of its module"
            )

    def load(self) -> Any:
        return self.value

    def fresh_copy(self) -> Any:
        return self._source.fresh_copy()

    def only(self, part: Any) -> "Snapshot":
        """Return a snapshot of the same modules for a part of the value, such as one problem of a suite."""
        other = object.__new__(Snapshot)
        vars(other).update(vars(self), value=part, _key=uuid.uuid4().hex)
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        return opened, (self._key, self._packed)

    @functools.cached_property
    def _packed(self) -> bytes:
        packer, modules = self._packed_modules()
        with self.in_use():
            for replacement in self.replacements:
                try:
                    packer.packed(replacement)
                except Exception as error:
                    cause = f"{replacement} was replaced by something that cannot be copied: {error}"
                    raise InputError(f"{cause}; replace it in a module that your code imports") from error
            target = packer.packed((None if self.name else self.value, self.options, self.replacements))
        return pickle.dumps((modules, target))

    def _pack_modules(self) -> tuple[Packer, PackedModules]:
        with self.in_use():
            packer = Packer(self.sources.modules)
            values = packer.packed_values(self.reach)
        needed = [
            packer.values[address] for address in self._unsteady & values.keys() if values[address].is_needed
        ]
        # A file that wraps a library's function does so on each load, so a worker may load it only once.
        patches_libraries = self._file_patches_libraries()
        is_loaded_anew = not patches_libraries and self._must_be_loaded_anew(needed)
        if patches_libraries:
            values = {address: value for address, value in values.items() if not self._is_private(address[0])}
        if not self._is_solver and any(isinstance(each, np.ndarray | list | tuple | dict) for each in needed):
            warn_caveat(
                f"{self.whole.name} reads values that differ each time its file is run, as it is in each "
                "worker; if those are random data, seed their generator"
            )
        return packer, PackedModules(
            UserObject(self.name, self.file, self.module, folder=self.folder),
            {name: text for name, text in self.sources.texts.items() if not self._is_private(name)},
            list(self.sources.modules),
            {
                address: self._as_sent(address, value)
                for address, value in values.items()
                if address not in self._unsteady and not (is_loaded_anew and address[0] == MODULE_NAME)
            },
            is_loaded_anew,
            self._is_solver,
            frozenset(self.reach.libraries),
        )

    def _file_patches_libraries(self) -> bool:
        return bool(self.file and find_replacements(self.reach.libraries, self._is_private, []))

    def _as_sent(self, address: Address, value: Value) -> Value:
        """Return the value, marked as not needed if it belongs to the user's file or a helper of that.

        No script can have changed such a value, so the worker can use its own if ours cannot be copied. A
        value that is too large to send keeps its mark.
        """
        is_left = self._is_private(address[0]) and value.packed != TOO_LARGE
        return value._replace(is_needed=False) if is_left else value

    def _is_private(self, module: str) -> bool:
        return self.file is not None and module in self.file.texts()

    def _compare_with_a_second_load(self) -> None:
        """Find the values that differ each time the file is run, such as the time or a scratch folder.

        Each worker keeps its own version of those values, so they say nothing about the runs.
        """
        assert self.file
        again = dataclasses.replace(copy.deepcopy(self.file), key=uuid.uuid4().hex)
        private = {name: module for name, module in self.sources.modules.items() if self._is_private(name)}
        first = values_in(private)
        with again.in_use(), seeded_globals(0):
            loaded = again.load(self.name)
            for name in private.keys() - sys.modules.keys():
                with contextlib.suppress(Exception):
                    __import__(name)
            second = values_in({name: sys.modules[name] for name in private if name in sys.modules})
            for address, value in first.items():
                if digest_of(value) != digest_of(second.get(address)):
                    self._unsteady.add(address)
            if self._unsteady:
                reach = Reach([loaded, *self.reach.roots[1:]], self.package)
                self._namer.leave_out_what_differs(self.reach, reach)

    def _must_be_loaded_anew(self, differing: list[Any]) -> bool:
        """Whether the file must be executed for each run, since a copy would not behave like a fresh load."""
        if self._main is None:
            return False
        held = [value for value, _ in walk(values_in({"": self._main}).values(), _parts_of_data)]
        if any(value is Uncopyable or _is_a_file(value) for value in held):
            return True
        has_drawn = any(type(value) not in PLAIN and not isinstance(value, GENERATORS) for value in differing)
        has_pythons_generator = any(isinstance(each, random.Random) for each in self.reach.generators)
        return self._is_solver and (self._draws_as_it_loads or has_drawn or has_pythons_generator)


def _parts_of_data(value: Any) -> list[Any]:
    is_harmless = type(value).__module__ in ("_thread", "ctypes", "_ctypes", "_collections", "_abc", "typing")
    is_data = type(value) in PLAIN or isinstance(value, np.ndarray) or is_plain_data(value)
    return [] if is_data or is_harmless else parts_of(value)


def _is_a_file(value: Any) -> bool:
    return issubclass(type(value), io.IOBase) and value not in (sys.stdout, sys.stderr)


def _global_draws() -> tuple[Any, ...]:
    return random.getstate(), digest_of(np.random.get_state())
