"""A user's own solver, from a file, a module, an entry point or a callable."""

import contextlib
import copy
import dataclasses
import functools
import importlib
import inspect
import random
import sys
import tokenize
import types
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from mscbench.adapters.fingerprint import fingerprint, source_of
from mscbench.algorithms.solver import Solver
from mscbench.errors import InputError, require, unknown
from mscbench.objective import Objective

SUPPLIED = ("seed", "rng", "budget")


@dataclasses.dataclass(frozen=True)
class UserSolver(Solver):
    """Calls `solve(objective, ...)`, or `algorithm(problem, ...)` with a real ioh problem.

    Parameters named `seed`, `rng` or `budget` are supplied. A class is made anew for each run, from the
    options, and its instance is called.
    """

    kind = "user"

    load: Callable[[], Any]  # gives a fresh copy, so that no run inherits another's state
    code: str  # a digest, by which a resumed campaign notices that the solver was edited
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)

    def parameters(self) -> dict[str, Any]:
        return {"code": self.code, **self.options}

    def with_options(self, options: Mapping[str, Any]) -> Self:
        """Also checks that the solver can be called at all."""
        with _seeded_globals(0):
            target = self.load()
        merged = {**self.options, **options}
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
        with _seeded_globals(seed):
            target, options = self.load(), self.options
            if inspect.isclass(target):
                target, options = target(**_wanted(target, supplied), **options), {}
            first: Any = objective
            if not _takes_objective(target):
                from mscbench.adapters.ioh_problems import ObjectiveProblem

                first = ObjectiveProblem(objective)
            target(first, **_wanted(target, supplied), **options)


def from_callable(target: Callable[..., Any]) -> UserSolver:
    return UserSolver(functools.partial(copy.deepcopy, target), fingerprint(target))


def from_reference(reference: str) -> UserSolver:
    """`path/to/file.py:name` or `module:name`."""
    place, _, name = reference.rpartition(":")
    try:
        if place.endswith(".py"):
            # The text is taken now, so that editing the file cannot change a running campaign.
            with tokenize.open(place) as file:
                source = file.read()
            load = functools.partial(_from_source, source, str(Path(place).resolve()), name)
        else:
            if str(Path.cwd()) not in sys.path:
                sys.path.append(str(Path.cwd()))
            source = source_of(importlib.import_module(place))
            load = functools.partial(_from_module, place, name)
        with _seeded_globals(0):
            target = load()
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the solver {reference}: {type(error).__name__}: {error}") from error
    require(callable(target), f"the solver {reference} is not callable")
    return UserSolver(load, fingerprint(target, source))


def _from_source(source: str, path: str, name: str) -> Any:
    module = types.ModuleType("_mscbench_user_solver")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    if str(Path(path).parent) not in sys.path:
        sys.path.append(str(Path(path).parent))
    exec(compile(source, path, "exec"), vars(module))  # the user's program, which they asked us to run
    return functools.reduce(getattr, name.split("."), module)


def _from_module(module: str, name: str) -> Any:
    return copy.deepcopy(functools.reduce(getattr, name.split("."), importlib.import_module(module)))


def _wanted(target: Callable[..., Any], supplied: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(target).parameters
    return {name: value for name, value in supplied.items() if name in parameters}


def _takes_objective(target: Callable[..., Any]) -> bool:
    first, *others = inspect.signature(target).parameters.values()
    annotation = getattr(first.annotation, "__name__", str(first.annotation))
    if first.name == "objective" or annotation.rpartition(".")[2] == "Objective":
        return True
    return first.name != "problem" and any(p.name in ("seed", "rng") and p.default is p.empty for p in others)


@contextlib.contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Many IOH-style solvers draw from the global generators."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
