"""A library's optimiser as one of our solvers."""

import contextlib
import dataclasses
import difflib
import functools
import importlib
import typing
import warnings
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import numpy as np

from mscbench.adapters.libraries.attempt import Adapter, Attempt, small_sphere
from mscbench.adapters.libraries.catalog import LIBRARIES
from mscbench.adapters.supervision.supervisor import supervised
from mscbench.adapters.user_code.generators import seeded_globals
from mscbench.algorithms.solver import MAX_SEED, Solver, typed_value
from mscbench.errors import Caveat, InputError, caution, describe, holding_caveats, unknown
from mscbench.notation import plain_value
from mscbench.objective import Objective, RunFinished

TRIAL_BUDGET = 300
# An optimiser's arithmetic broke down, as it may on a flat or infinite function. That is one more way to
# stop.
NUMERICAL_FAULTS = (ArithmeticError, ValueError)


@dataclasses.dataclass(frozen=True)
class LibrarySolver(Solver):
    kind = "library"

    library: str
    optimiser: str
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    restarts: bool = True

    @property
    def name(self) -> str:
        return f"{self.library}:{self.optimiser}"

    def parameters(self) -> dict[str, Any]:
        options = {name: plain_value(value) for name, value in self.options.items()}
        return {**options, "optimiser": self.name, "restarts": self.restarts}

    def library_versions(self) -> dict[str, str]:
        return _version(LIBRARIES[self.library].distribution)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        given, known = dict(options), {"restarts", *adapter_of(self.library).option_names(self.optimiser)}
        for name in given.keys() - known:
            raise unknown("option", name, sorted(known))
        restarts = typed_value("restarts", bool, given.pop("restarts", self.restarts))
        return dataclasses.replace(self, options={**self.options, **given}, restarts=restarts)

    def solve(self, objective: Objective, seed: int) -> None:
        adapter, rng, is_restart = adapter_of(self.library), np.random.default_rng([seed, 1]), False
        with seeded_globals(seed), _quietly(), supervised(objective):
            while not objective.done and (self.restarts or not is_restart):
                before, start = objective.evaluations, rng.uniform(objective.lower, objective.upper)
                objective.signal_restart()
                try:
                    adapter.attempt(
                        self.optimiser, Attempt(objective, seed, start, is_restart, dict(self.options))
                    )
                except NUMERICAL_FAULTS as error:
                    if objective.evaluations == before and not is_restart:
                        raise
                    if not objective.done:
                        caution(f"it stopped with {describe(error):.200}")
                if objective.evaluations == before:
                    return
                seed, is_restart = int(rng.integers(1, MAX_SEED)), True


@functools.cache
def _version(distribution: str) -> dict[str, str]:
    return {distribution: metadata.version(distribution)}


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """The libraries warn of their own tolerances and deprecations, in every one of a thousand runs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", Caveat)
        yield


@functools.cache
def adapter_of(library: str) -> Adapter:
    if library not in LIBRARIES:
        raise unknown("library", library, LIBRARIES)
    distribution, requirement = LIBRARIES[library]
    try:
        with _quietly(), seeded_globals(0):  # some draw from the user's generator as they are imported
            return typing.cast(Adapter, importlib.import_module(f"mscbench.adapters.libraries.of_{library}"))
    except ImportError as error:
        raise InputError(
            f"{library} cannot be imported ({error}); pip install {requirement or distribution}"
        ) from None


@functools.cache
def obstacle(library: str, optimiser: str) -> str:
    """Why it cannot do the job: what its library says of it, or how it fails on a small sphere."""
    adapter = adapter_of(library)
    if known := adapter.optimisers()[optimiser]:
        return known
    objective = small_sphere(3, getattr(adapter, "TRIAL_BUDGET", TRIAL_BUDGET))
    try:
        with (
            seeded_globals(0),
            _quietly(),
            holding_caveats(),
            contextlib.redirect_stdout(None),
            contextlib.suppress(RunFinished),
        ):
            adapter.attempt(
                optimiser,
                Attempt(objective, 1, np.full(3, 0.7), False, dict(getattr(adapter, "TRIAL_OPTIONS", {}))),
            )
    except Exception as error:
        return f"it fails on a sphere with {describe(error):.200}"
    return "" if objective.evaluations else "it evaluates no point"


def usable_optimisers(library: str) -> list[str]:
    return [name for name in adapter_of(library.lower()).optimisers() if not obstacle(library.lower(), name)]


def find_in_library(wanted: str) -> LibrarySolver | None:
    """None where the name is not LIBRARY:NAME, or is that of a user's own module."""
    prefix, colon, name = wanted.partition(":")
    library = prefix.lower()
    if not colon or library not in LIBRARIES or Path(f"{prefix}.py").is_file():
        return None
    adapter = adapter_of(library)
    names = list(adapter.optimisers())
    spellings = {each.lower(): each for each in names} | getattr(adapter, "ALIASES", {})
    optimiser = name if name in names else spellings.get(name.lower())
    if optimiser is None:
        near = [spellings[each] for each in difflib.get_close_matches(name.lower(), spellings, n=1)]
        hint = f" (did you mean {near[0]!r}?)" if near else ""
        raise InputError(f"{library} has no optimiser {name!r}{hint}; see mscbench list --library {library}")
    if cause := obstacle(library, optimiser):
        raise InputError(f"{library}:{optimiser} cannot be run: {cause}")
    return LibrarySolver(library, optimiser)
