"""A user's own solver, from a file, a module, an entry point or a callable."""

import contextlib
import copy
import dataclasses
import inspect
import itertools
import random
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from mscbench.adapters.solvers.option_types import typed_option
from mscbench.adapters.supervision.supervisor import supervised
from mscbench.adapters.user_code.code_digest import code_digest
from mscbench.adapters.user_code.fingerprint import (
    Reader,
    ReaderOfVersion2,
    StateReader,
    fingerprint,
    is_seeded_by_the_system,
)
from mscbench.adapters.user_code.generators import seeded_globals
from mscbench.adapters.user_code.reference import UserObject
from mscbench.algorithms.solver import Solver
from mscbench.constrained import ConstrainedObjective
from mscbench.errors import InputError, caution, require, unknown
from mscbench.notation import FULL_DIGEST, plain_value
from mscbench.objective import Objective

SUPPLIED = ("seed", "rng", "budget")

UNSEEDED = (
    "pycma takes its seed from the clock unless it is given one other than 0, "
    "and such a run cannot be repeated: pass it seed + 1"
)
REPLAYED = (
    "a solver holds a seeded generator of its own, which every run starts anew; "
    "unless it draws only fixed data from that, use the parameter rng"
)


@dataclasses.dataclass(frozen=True)
class UserSolver(Solver):
    """Calls `solve(objective, ...)`, or `algorithm(problem, ...)` with a real ioh problem.

    Parameters named `seed`, `rng` or `budget` are supplied. A class is made anew for each run, from the
    options, and its instance is called.
    """

    kind = "user"

    source: UserObject
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    digests: Mapping[str, str] = dataclasses.field(default_factory=dict)
    earlier: tuple[str, ...] = ()

    def earlier_digests(self) -> Sequence[str]:
        return self.earlier

    def parameters(self) -> dict[str, Any]:
        options = {name: plain_value(value) for name, value in self.options.items()}
        return {**self.digests, **options}

    def pinned(self) -> Self:
        """With the digests by which a resumed campaign notices that the solver was edited."""
        reader, options = self.source.reader(), sorted(self.options.items())
        with self._loaded(0) as target:
            code, reads = code_digest(target, self.source.text()), reader.digest(target, options)
            read_by_version_2 = self.source.reader(ReaderOfVersion2).digest(target, options)
            texts = self.source.texts(with_helpers=False)
        of_texts = fingerprint(self.source.texts(with_helpers=True), options) if self.source.file else ""
        is_steady = True
        if self.source.file:
            with self._loaded(0) as again:
                is_steady = self.source.reader().digest(again, options) == reads
        if any(map(_is_seeded_by_the_user, reader.generators)):
            caution(REPLAYED)
        # What a file draws anew each time that it is run is no edit, so the texts stand in for its values.
        digests = {"code": code, FULL_DIGEST: fingerprint(texts, reads) if is_steady else of_texts}
        earlier = (fingerprint(texts, read_by_version_2), of_texts)
        source = self.source.with_settings_of(reader)
        return dataclasses.replace(self, source=source, digests=digests, earlier=earlier)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """Also checks that the solver can be called at all."""
        with self._loaded(0) as target:
            parameters = list(inspect.signature(target).parameters.values())
        if not inspect.isclass(target):
            require(
                bool(parameters), "a solver must take an objective or an ioh problem as its first argument"
            )
            parameters = parameters[1:]
        named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        free = [p.name for p in named if p.name not in SUPPLIED]
        takes_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
        by_name = {p.name: p for p in named}
        typed = {name: typed_option(by_name.get(name), name, value) for name, value in options.items()}
        merged = {**self.options, **typed}
        for name in merged:
            if name in SUPPLIED or (name not in free and not takes_any):
                raise unknown("option", name, free)
        unset = [p.name for p in named if p.default is p.empty and p.name in free and p.name not in merged]
        require(not unset, f"the solver needs {', '.join(unset)}; only {', '.join(SUPPLIED)} are supplied")
        return dataclasses.replace(self, options=merged)

    def solve(self, objective: Objective, seed: int) -> None:
        supplied = {"seed": seed, "rng": np.random.default_rng(seed), "budget": objective.remaining}
        with self.source.in_use(), seeded_globals(seed):
            target, options = self.source.fresh_copy(), self.options
            if inspect.isclass(target):
                target, options = target(**_wanted(target, supplied), **options), {}
            if isinstance(objective, ConstrainedObjective):
                objective.handles_constraints = _asks_for_constraints(target, options, self.source.package)
            first: Any = objective
            if not _takes_objective(target):
                from mscbench.adapters.solvers.objective_problem import ObjectiveProblem

                first = ObjectiveProblem(objective)
            with supervised(objective):
                target(first, **_wanted(target, supplied), **options)
            if seed == 0 and "cma" in sys.modules and _may_give_pycma_no_seed(self.source.reader(), target):
                caution(UNSEEDED)

    @contextlib.contextmanager
    def _loaded(self, seed: int) -> Iterator[Any]:
        with self.source.in_use(), seeded_globals(seed):
            yield self.source.fresh_copy() if self.source.module else self.source.load()


def from_callable(target: Callable[..., Any]) -> UserSolver:
    try:
        copy.deepcopy(target)
    except Exception as error:
        raise InputError(f"each run needs a copy of the solver, and it cannot be copied: {error}") from error
    return UserSolver(UserObject(value=target))


def from_reference(reference: str) -> UserSolver:
    """`path/to/file.py:name` or `module:name`."""
    try:
        solver = UserSolver(UserObject.at(reference))
        with solver._loaded(0) as target:
            is_callable = callable(target)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the solver {reference}: {type(error).__name__}: {error}") from error
    require(is_callable, f"the solver {reference} is not callable")
    return solver


def _wanted(target: Callable[..., Any], supplied: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(target).parameters
    return {name: value for name, value in supplied.items() if name in parameters}


def _takes_objective(target: Callable[..., Any]) -> bool:
    first, *others = inspect.signature(target).parameters.values()
    annotation = getattr(first.annotation, "__name__", str(first.annotation))
    if first.name == "objective" or annotation.rpartition(".")[2] == "Objective":
        return True
    return first.name != "problem" and any(p.name in ("seed", "rng") and p.default is p.empty for p in others)


def _is_seeded_by_the_user(generator: Any) -> bool:
    return not isinstance(generator, random.Random) and not is_seeded_by_the_system(generator)


def _may_give_pycma_no_seed(reader: Reader, target: Any) -> bool:
    reader.digest(target)
    words = [each.argval for each in reader.instructions if each.opname.startswith("LOAD_")]
    uses_pycma = "cma" in reader.libraries or ("pymoo" in reader.libraries and "CMAES" in words)
    adds_one = any(
        first == "seed" and type(second) is int and second > 0 for first, second in itertools.pairwise(words)
    )
    return uses_pycma and not adds_one


def _asks_for_constraints(target: Any, options: Mapping[str, Any], package: str | None) -> bool:
    """Known before its first call, since such a solver needs f itself from the start."""
    reader = StateReader(package)
    reader.digest(target, options)
    attributes = (each.argval for each in reader.instructions if each.opname in ("LOAD_ATTR", "LOAD_METHOD"))
    return _takes_objective(target) and "constraints" in attributes
