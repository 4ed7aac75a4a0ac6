"""A user's own solver, from a file, a module, an entry point or a callable."""

import contextlib
import copy
import dataclasses
import inspect
import itertools
import random
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from mscbench.adapters.solvers.option_types import typed_option
from mscbench.adapters.solvers.supervision.supervisor import supervised
from mscbench.adapters.user_code.generators import is_seeded_by_the_system, seeded_globals
from mscbench.adapters.user_code.libraries import versions_of
from mscbench.adapters.user_code.naming import text_digest
from mscbench.adapters.user_code.program import literal
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.reference import UserObject
from mscbench.adapters.user_code.snapshot import Snapshot
from mscbench.algorithms.solver import Solver
from mscbench.arguments.logged_keys import FULL_DIGEST
from mscbench.arguments.notation import plain_value
from mscbench.errors import InputError, require, unknown, warn_caveat
from mscbench.objectives.constrained import ConstrainedObjective
from mscbench.objectives.objective import Objective

Parameters = Mapping[str, inspect.Parameter]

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
    """A user's solver, called as `solve(objective, ...)` or, with an ioh problem, `algorithm(problem, ...)`.

    Parameters named `seed`, `rng` or `budget` are supplied. A class is made anew for each run, from the
    options, and its instance is called.
    """

    kind = "user"

    source: UserObject
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    digest: str = ""  # of its source text and options, once it is pinned
    libraries: frozenset[str] = frozenset()  # those that the solver's code uses
    may_hide_state: bool = False

    @property
    def all_options(self) -> dict[str, Any]:
        """The options that went into the snapshot, together with those that are kept here."""
        return {**self.source.options, **self.options}

    def parameters(self) -> dict[str, Any]:
        options = {name: plain_value(value) for name, value in self.all_options.items()}
        return {FULL_DIGEST: self.digest, **options}

    def library_versions(self) -> dict[str, str]:
        return versions_of(self.libraries)

    def described_options(self) -> dict[str, Any]:
        """Return the options, defaults included, for the folder's record of a campaign.

        A default with a text that the source code does not hold may be a secret, so only its type is shown.
        """
        assert isinstance(self.source, Snapshot)
        texts = "\n".join(self.source.sources.by_path.values())
        described = {}
        for name, parameter in list(inspect.signature(self.source.value).parameters.items()):
            if parameter.default is not parameter.empty and name not in SUPPLIED:
                words = [word for _, word in re.findall(r"(['\"])(.*?)\1", literal(parameter.default) or "")]
                is_shown = literal(parameter.default) and all(word in texts for word in words)
                described[name] = (
                    plain_value(parameter.default) if is_shown else f"<{type(parameter.default).__name__}>"
                )
        return described | {name: plain_value(value) for name, value in self.all_options.items()}

    def pinned(self) -> Self:
        """Return the solver with a snapshot of its code. A snapshot that it already has is kept."""
        snapshot, options = self.source, self.all_options
        if not isinstance(snapshot, Snapshot):
            # Options that are objects go with the snapshot, since they may come from the user's modules.
            objects = {name: value for name, value in options.items() if literal(value) is None}
            snapshot = Snapshot(self.source, is_solver=True, options=objects)
            if any(map(_is_seeded_by_the_user, snapshot.reach.generators)):
                warn_caveat(REPLAYED)
        text = text_digest(snapshot.pieces, snapshot.value, sorted(options.items()))
        return dataclasses.replace(
            self,
            source=snapshot,
            options={name: value for name, value in self.options.items() if name not in snapshot.options},
            digest=f"{text}/{snapshot.values_digest}",
            libraries=frozenset(snapshot.reach.libraries),
            may_hide_state=snapshot.may_hide_state,
        )

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """Return a copy with these options, and check that the solver can be called with them."""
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
        unset = [
            p.name
            for p in named
            if p.default is p.empty and p.name in free and p.name not in (*merged, *self.source.options)
        ]
        require(not unset, f"the solver needs {', '.join(unset)}; only {', '.join(SUPPLIED)} are supplied")
        return dataclasses.replace(self, options=merged)

    def solve(self, objective: Objective, seed: int) -> None:
        supplied = {"seed": seed, "rng": np.random.default_rng(seed), "budget": objective.remaining}
        with self.source.in_use(), seeded_globals(seed, restores=not self.source.is_in_worker):
            target, options = self.source.fresh_copy(), self.all_options
            if inspect.isclass(target):
                target, options = (
                    target(**_wanted(inspect.signature(target).parameters, supplied), **options),
                    {},
                )
            if isinstance(objective, ConstrainedObjective):
                objective.handles_constraints = _handles_constraints(target, options, self.source.package)
            first: Any = objective
            parameters = inspect.signature(target).parameters
            if not _takes_objective(parameters):
                from mscbench.adapters.solvers.objective_problem import ObjectiveProblem

                first = ObjectiveProblem(objective)
            with supervised(objective):
                target(first, **_wanted(parameters, supplied), **options)
            if (
                seed == 0
                and "cma" in sys.modules
                and _may_give_pycma_no_seed(Reach([target], self.source.package))
            ):
                warn_caveat(UNSEEDED)

    @contextlib.contextmanager
    def _loaded(self, seed: int) -> Iterator[Any]:
        with self.source.in_use(), seeded_globals(seed):
            yield self.source.load()


def from_callable(target: Callable[..., Any]) -> UserSolver:
    try:
        copy.deepcopy(target)
    except Exception as error:
        raise InputError(f"each run needs a copy of the solver, and it cannot be copied: {error}") from error
    return UserSolver(UserObject(value=target))


def from_reference(reference: str) -> UserSolver:
    """Return the solver at `path/to/file.py:name` or `module:name`."""
    try:
        solver = UserSolver(UserObject.at(reference))
        with solver._loaded(0) as target:
            is_callable = callable(target)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the solver {reference}: {type(error).__name__}: {error}") from error
    require(is_callable, f"the solver {reference} is not callable")
    return solver


def _wanted(parameters: Parameters, supplied: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in supplied.items() if name in parameters}


def _takes_objective(parameters: Parameters) -> bool:
    first, *others = parameters.values()
    annotation = getattr(first.annotation, "__name__", str(first.annotation))
    if first.name == "objective" or annotation.rpartition(".")[2] == "Objective":
        return True
    return first.name != "problem" and any(p.name in ("seed", "rng") and p.default is p.empty for p in others)


def _is_seeded_by_the_user(generator: Any) -> bool:
    return not isinstance(generator, random.Random) and not is_seeded_by_the_system(generator)


def _may_give_pycma_no_seed(reach: Reach) -> bool:
    words = [each.argval for each in reach.instructions if each.opname.startswith("LOAD_")]
    uses_pycma = "cma" in reach.libraries or ("pymoo" in reach.libraries and "CMAES" in words)
    adds_one = any(
        first == "seed" and type(second) is int and second > 0 for first, second in itertools.pairwise(words)
    )
    return uses_pycma and not adds_one


def _handles_constraints(target: Any, options: Mapping[str, Any], package: str | None) -> bool:
    """Return whether the solver handles constraints: as it declares, or else if its code asks for them.

    This must be known before its first call, since such a solver needs f itself from the start.
    """
    for owner in (target, getattr(target, "func", None), getattr(target, "__self__", None)):
        if (declared := getattr(owner, "handles_constraints", None)) is not None:
            require(declared in (True, False), f"handles_constraints must be True or False, not {declared!r}")
            require(
                not declared or _takes_objective(inspect.signature(target).parameters),
                "an ioh problem has no constraints to handle; take `objective`",
            )
            return bool(declared)
    instructions = Reach([target, options], package).instructions
    attributes = (each.argval for each in instructions if each.opname in ("LOAD_ATTR", "LOAD_METHOD"))
    return _takes_objective(inspect.signature(target).parameters) and "constraints" in attributes
