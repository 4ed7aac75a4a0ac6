"""A user's suite behind the interface of the built-in ones."""

import contextlib
import dataclasses
import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mscbench.adapters.problems.bounds import read_bounds
from mscbench.adapters.problems.loading import as_function, loaded
from mscbench.adapters.problems.noise import may_be_noisy, noise_at
from mscbench.adapters.problems.problem import Problem, Suite
from mscbench.adapters.problems.variables import Variables
from mscbench.adapters.user_code import (
    ReachableCode,
    Snapshot,
    UserObject,
    may_hide_state,
    reseed,
    seeded_globals,
    text_digest,
    versions_of,
)
from mscbench.arguments import notation
from mscbench.arrays import Points
from mscbench.errors import InputError, cause_of, require
from mscbench.suites.description import UNCLASSIFIED, Description
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkProblem, BenchmarkSuite, Loaded


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class OwnProblem(BenchmarkProblem):
    """A user's problem behind the interface of the built-in ones."""

    source: UserObject  # the whole suite, or only this problem if the suite was given as an object
    descriptions: dict[int, Description]  # by dimension
    libraries: frozenset[str]  # those that the problem's code uses
    may_be_noisy: bool  # so that each run's best point is evaluated once more, to see
    log_scale: Sequence[bool]  # for each free variable, or empty
    seconds: float = math.inf  # after which a run is cut short

    def description(self, dimension: int) -> Description:
        return self.descriptions[dimension]

    def library_versions(self) -> dict[str, str]:
        return versions_of(self.libraries)

    def _load(self, dimension: int, instance: int) -> Loaded:
        with self.for_run(dimension, instance, 0, None) as problem:
            return problem

    @contextlib.contextmanager
    def for_run(self, dimension: int, instance: int, seed: int, target: float | None) -> Iterator[Loaded]:
        """Yield the problem for one run in a worker, with the noise that belongs to the seed."""
        with self.source.in_use():
            problem = self._made(dimension, instance)
            # Without stored bounds the problem is made anew for each run, so its generators are not cached.
            key = self.number if self.description(dimension).bounds else None
            reseed(self.source.generators_of(key, _what_it_reads(problem)), seed)
            ready = loaded(problem, target, time.monotonic() + self.seconds)
            with seeded_globals(seed, restores=not self.source.is_in_worker):
                for field in ("evaluate", "measure", "noise_free", "noise_free_measure"):
                    if function := getattr(ready, field):
                        ready = ready._replace(**{field: self._with_own_helpers(function)})  # type: ignore[arg-type]
                if self.may_be_noisy:
                    ready = ready._replace(noise_at=functools.partial(noise_at, ready))
                yield ready

    def as_searched(self, logged: list[float]) -> list[float]:
        flags = self.log_scale or [False] * len(logged)
        return [math.log10(x) if is_log else x for x, is_log in zip(logged, flags, strict=True)]

    def _made(self, dimension: int, instance: int) -> Problem:
        # Data that is drawn while the problem is made is the same in every run; noise is not.
        with seeded_globals(0, restores=not self.source.is_in_worker):
            found = self.source.load()
            problem = found if isinstance(found, Problem) else found.problems[self.number - 1]
            problem = as_function(problem, dimension, instance)
        require(
            (problem.optimum is not None) == self.description(dimension).has_optimum,
            f"{self.name}: the optimum must be known for all instances or for none",
        )
        return problem

    def _with_own_helpers(self, evaluate: Callable[..., Any]) -> Callable[..., Any]:
        """Return `evaluate`, wrapped so that it imports the helper modules of the problem's own file.

        A function may import a helper as it runs, while the solver's file has a helper of the same name.
        """
        file = self.source.file
        if not (file and file.helpers):
            return evaluate

        def guarded(points: Points) -> list[Any]:
            with file.in_use() if file.is_overshadowed() else contextlib.nullcontext():
                return list(evaluate(points))

        return guarded


def from_reference(reference: str) -> BenchmarkSuite:
    """Return the suite at `path/to/file.py:name` or `module:name`."""
    try:
        return from_source(UserObject.at(reference))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the suite {reference}: {cause_of(error)}") from error


def from_object(suite: Any) -> BenchmarkSuite:
    require(isinstance(suite, Suite), f"a suite is a name or a mscbench.Suite, not a {type(suite).__name__}")
    return from_source(UserObject(value=suite))


def from_source(source: UserObject) -> BenchmarkSuite:
    """Take a snapshot of a user's suite, and return the suite with its problems adapted."""
    snapshot = Snapshot(source, is_solver=False)
    suite, problems = snapshot.value, []
    require(isinstance(suite, Suite), f"it is a {type(suite).__name__}, not a mscbench.Suite")
    for number, problem in enumerate(suite.problems, 1):
        try:
            with snapshot.in_use(), seeded_globals(0):
                problems.append(_adapted_problem(suite, number, snapshot))
        except Exception as error:
            raise InputError(f"{problem.name}: {cause_of(error)}") from error
    dimensions = sorted({dimension for problem in problems for dimension in problem.dimensions})
    return BenchmarkSuite(suite.name, problems, {d: _budget(suite, d) for d in dimensions}, is_built_in=False)


def _budget(suite: Suite, dimension: int) -> int:
    return notation.budgets(suite.budget, dimension, None)[0]


def _what_it_reads(problem: Problem) -> list[Any]:
    return [problem.function, problem.args, problem.constraints, *filter(None, [problem.noise_free])]


def _options_of(problem: Problem) -> list[Any]:
    """Return a problem's settings that neither its functions nor its logged description cover."""
    constraints = (
        problem.constraints if isinstance(problem.constraints, list | tuple) else [problem.constraints]
    )
    stated = [each for each in constraints if not callable(each)]
    options = [problem.args, problem.vectorized, problem.integrality, problem.equality_tolerance, stated]
    # These two count only where they are set, so that other problems keep their digests.
    has_logs = problem.log_scale is not None and np.any(problem.log_scale)
    return [*options, problem.log_scale, problem.noise_free] if has_logs or problem.noise_free else options


def _scored_with_noise(problem: Problem) -> list[Any]:
    """Return the parts of a problem that its `noise_free` does not stand in for."""
    if problem.constraints is None or problem.constraints is True:
        return []
    return [problem.constraints, problem.args]


def _adapted_problem(suite: Suite, number: int, snapshot: Snapshot) -> OwnProblem:
    problem = suite.problems[number - 1]
    reach = ReachableCode(_what_it_reads(problem), snapshot.package)
    digest = text_digest(
        snapshot.sources.pieces(reach, is_whole=False), problem.function, _options_of(problem)
    )
    digest += f"/{snapshot.numbers_of(reach)}"
    instances = notation.numbers("instances", 1 if problem.instances is None else problem.instances)
    is_family = problem.bounds is None and problem.dimension is not None
    group, descriptions = problem.group or UNCLASSIFIED, {}
    for wanted in notation.numbers("dimension", problem.dimension) if is_family else [None]:
        first = as_function(problem, wanted, instances[0])
        variables = Variables(first.bounds, first.integrality, first.log_scale)
        variables.suggest_a_log_scale(f"{problem.name}: ")
        box = np.column_stack(read_bounds(first.bounds)).tolist()
        dimension = sum(low < high for low, high in box)
        descriptions[dimension] = Description(
            problem.name,
            group,
            maximize=bool(first.maximize),
            has_optimum=first.optimum is not None,
            optimum=None
            if first.optimum is None or (is_family and problem.optimum is None)
            else float(first.optimum),
            bounds=None if is_family else box,
            digest=digest,
            official_budget=_budget(suite, dimension),
            precision=float(problem.precision),
        )
    return OwnProblem(
        suite=suite.name,
        number=number,
        id=number,
        name=problem.name,
        title=problem.name,
        group=group,
        dimensions=tuple(descriptions),
        instances=range(MAX_INSTANCE + 1) if is_family else (1,),
        default_instances=instances,
        source=snapshot if snapshot.name else snapshot.only(problem),
        descriptions=descriptions,
        libraries=frozenset(reach.libraries),
        may_be_noisy=may_be_noisy(
            ReachableCode(_scored_with_noise(problem), snapshot.package) if problem.noise_free else reach
        ),
        log_scale=variables.is_log[variables.is_free].tolist() if variables.is_log.any() else (),
        clips=True,
        has_cost_model=False,
        may_hide_state=may_hide_state(reach),
    )
