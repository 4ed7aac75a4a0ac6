"""A snapshot on its way to a worker, and as the worker's runs use it."""

import contextlib
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

from mscbench.adapters.user_code.inspecting.generators import is_seeded_by_the_system, reseed
from mscbench.adapters.user_code.inspecting.reachable import ReachableCode
from mscbench.adapters.user_code.loading import FileText, UserObject
from mscbench.adapters.user_code.sending.for_children import first_on_the_path, write_modules
from mscbench.adapters.user_code.sending.module_values import SentValues
from mscbench.adapters.user_code.sending.replacements import Replacement, applied


class PackedModules(NamedTuple):
    """All that a worker needs to load the user's modules as the snapshot saw them."""

    source: UserObject  # without its value
    texts: dict[str, FileText]  # of the modules that are imported in the ordinary way
    imported: list[str]  # the names of all the user's modules, with the file and its helpers
    values: SentValues
    is_loaded_anew: bool  # whether its file is executed for each run
    is_solver: bool
    libraries: frozenset[str]  # those that the user's code uses

    def all_texts(self) -> dict[str, FileText]:
        if self.source.file:
            return self.texts | self.source.file.texts()
        return dict(self.texts)


class SnapshotContents(NamedTuple):
    """The objects of a snapshot. They may refer to its modules, so they are unpacked after those."""

    value: Any  # the solver, suite or problem; None if the worker finds it by its name
    options: dict[str, Any]
    replacements: list[Replacement]


class OpenedSnapshot(UserObject):
    """A worker's copy of a snapshot."""

    is_in_worker = True

    def __init__(self, modules: PackedModules, contents: SnapshotContents) -> None:
        source = modules.source
        super().__init__(source.name, source.file, source.module, folder=source.folder)
        self.value = contents.value
        self.options = contents.options
        self.replacements = contents.replacements
        self.libraries = modules.libraries
        self.texts = modules.all_texts()
        self._is_loaded_anew = modules.is_loaded_anew
        self._folder_for_children = write_modules(self.texts)
        self._generators_by_key: dict[object, list[Any]] = {}
        self._unseeded_generators = []
        if modules.is_solver:
            held = ReachableCode([self.value, self.options], self.package).generators
            self._unseeded_generators = list(filter(_may_be_unseeded, held))

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        with first_on_the_path(self._folder_for_children), super().in_use(), applied(self.replacements):
            yield

    def load(self) -> Any:
        if self._is_loaded_anew:
            return super().load()
        return self.value

    def generators_of(self, key: object, roots: list[Any]) -> list[Any]:
        if self._is_loaded_anew or key is None or key not in self._generators_by_key:
            self._generators_by_key[key] = super().generators_of(key, roots)
        return self._generators_by_key[key]

    def fresh_copy(self) -> Any:
        """Return the solver for one run. A generator that was left unseeded must not repeat its draws."""
        if self._unseeded_generators:
            reseed(self._unseeded_generators, random.SystemRandom().getrandbits(128))
        return self.load()


def _may_be_unseeded(generator: Any) -> bool:
    # Python's generator does not tell whether it was seeded.
    return isinstance(generator, random.Random) or is_seeded_by_the_system(generator)
