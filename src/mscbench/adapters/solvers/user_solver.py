"""A user's own solver, from a file, a module, an entry point or a callable."""

import contextlib
import copy
import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from mscbench.adapters.solvers.supervision import supervised
from mscbench.adapters.user_code.code_digest import code_digest
from mscbench.adapters.user_code.fingerprint import fingerprint
from mscbench.adapters.user_code.generators import noticing_the_clock, seeded_globals
from mscbench.adapters.user_code.reference import UserObject
from mscbench.algorithms.solver import Solver
from mscbench.errors import InputError, require, unknown
from mscbench.notation import FULL_DIGEST, plain_value
from mscbench.objective import Objective

SUPPLIED = ("seed", "rng", "budget")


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

    def parameters(self) -> dict[str, Any]:
        options = {name: plain_value(value) for name, value in self.options.items()}
        return {**self.digests, **options}

    def pinned(self) -> Self:
        """With the digests by which a resumed campaign notices that the solver was edited."""
        reader, options = self.source.reader(), sorted(self.options.items())
        with self._loaded(0) as target:
            code, reads = code_digest(target, self.source.text()), reader.digest(target, options)
        is_steady = True
        if self.source.file:
            with self._loaded(0) as again:
                is_steady = self.source.reader().digest(again, options) == reads
        # What a file takes from the clock as it is run is no edit, so the texts stand in for its values.
        full = fingerprint(self.source.texts(with_helpers=not is_steady), reads if is_steady else options)
        digests = {"code": code, FULL_DIGEST: full}
        return dataclasses.replace(self, source=self.source.with_settings_of(reader), digests=digests)

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """Also checks that the solver can be called at all."""
        merged = {**self.options, **options}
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
        for name in merged:
            if name in SUPPLIED or (name not in free and not takes_any):
                raise unknown("option", name, free)
        unset = [p.name for p in named if p.default is p.empty and p.name in free and p.name not in merged]
        require(not unset, f"the solver needs {', '.join(unset)}; only {', '.join(SUPPLIED)} are supplied")
        return dataclasses.replace(self, options=merged)

    def solve(self, objective: Objective, seed: int) -> None:
        supplied = {"seed": seed, "rng": np.random.default_rng(seed), "budget": objective.remaining}
        with noticing_the_clock(), self.source.in_use(), seeded_globals(seed):
            target, options = self.source.fresh_copy(), self.options
            if inspect.isclass(target):
                target, options = target(**_wanted(target, supplied), **options), {}
            first: Any = objective
            if not _takes_objective(target):
                from mscbench.adapters.solvers.objective_problem import ObjectiveProblem

                first = ObjectiveProblem(objective)
            with supervised(objective):
                target(first, **_wanted(target, supplied), **options)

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
