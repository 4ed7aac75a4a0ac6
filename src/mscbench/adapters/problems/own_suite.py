"""A user's suite behind the interface of the built-in ones."""

import contextlib
import dataclasses
import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mscbench.adapters.problems.evaluating.noise import may_be_noisy, noise_at
from mscbench.adapters.problems.evaluating.user_function import loaded
from mscbench.adapters.problems.stating.from_ioh import as_function
from mscbench.adapters.problems.stating.problem import Problem, Suite, instances_of, is_ioh_class
from mscbench.adapters.problems.stating.variables import Variables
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
            self._seed_generators(problem, dimension, seed)
            ready = loaded(problem, target, time.monotonic() + self.seconds)
            with seeded_globals(seed, restores=not self.source.is_in_worker):
                ready = self._with_own_helpers(ready)
                if self.may_be_noisy:
                    ready = ready._replace(noise_at=functools.partial(noise_at, ready))
                yield ready

    def as_searched(self, logged: list[float]) -> list[float]:
        if not self.log_scale:
            return list(logged)
        searched = []
        for x, is_log in zip(logged, self.log_scale, strict=True):
            if is_log:
                x = math.log10(x)
            searched.append(x)
        return searched

    def _made(self, dimension: int, instance: int) -> Problem:
        """Return the user's problem at this dimension and instance, with explicit bounds."""
        # Data that is drawn while the problem is made is the same in every run; noise is not.
        with seeded_globals(0, restores=not self.source.is_in_worker):
            stated = self.source.load()
            if not isinstance(stated, Problem):
                stated = stated.problems[self.number - 1]
            problem = as_function(stated, dimension, instance)
        require(
            (problem.optimum is not None) == self.description(dimension).has_optimum,
            f"{self.name}: the optimum must be known for all instances or for none",
        )
        return problem

    def _seed_generators(self, problem: Problem, dimension: int, seed: int) -> None:
        # Without stored bounds the problem is made anew for each run, so its generators are not cached.
        cache_key = None
        if self.description(dimension).bounds:
            cache_key = self.number
        reseed(self.source.generators_of(cache_key, _what_it_reads(problem)), seed)

    def _with_own_helpers(self, problem: Loaded) -> Loaded:
        """Return the problem with functions that import the helper modules of the problem's own file.

        A function may import a helper as it runs, while the solver's file has a helper of the same name.
        """
        file = self.source.file
        if not (file and file.helpers):
            return problem

        def evaluate_with_helpers(evaluate: Callable[..., Any], points: Points) -> list[Any]:
            if not file.is_overshadowed():
                return list(evaluate(points))
            with file.in_use():
                return list(evaluate(points))

        wrapped: dict[str, Any] = {}
        for field in ("evaluate", "measure", "noise_free", "noise_free_measure"):
            evaluate = getattr(problem, field)
            if evaluate:
                wrapped[field] = functools.partial(evaluate_with_helpers, evaluate)
        return problem._replace(**wrapped)


def from_reference(reference: str) -> BenchmarkSuite:
    """Return the suite at `path/to/file.py:name` or `module:name`."""
    try:
        return from_source(UserObject.at(reference))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the suite {reference}: {cause_of(error)}") from error


def from_object(suite: Any) -> BenchmarkSuite:
    """Return the suite for a `Suite` that was passed in Python."""
    require(isinstance(suite, Suite), f"a suite is a name or a mscbench.Suite, not a {type(suite).__name__}")
    return from_source(UserObject(value=suite))


def from_source(source: UserObject) -> BenchmarkSuite:
    """Take a snapshot of a user's suite, and return the suite with its problems adapted."""
    snapshot = Snapshot(source, is_solver=False)
    suite = snapshot.value
    require(isinstance(suite, Suite), f"it is a {type(suite).__name__}, not a mscbench.Suite")
    problems = []
    dimensions: set[int] = set()
    for number, problem in enumerate(suite.problems, 1):
        try:
            with snapshot.in_use(), seeded_globals(0):
                adapted = _adapted_problem(suite, number, snapshot)
        except Exception as error:
            raise InputError(f"{problem.name}: {cause_of(error)}") from error
        problems.append(adapted)
        dimensions.update(adapted.dimensions)
    budgets = {dimension: _budget(suite, dimension) for dimension in sorted(dimensions)}
    return BenchmarkSuite(suite.name, problems, budgets, is_built_in=False)


def _budget(suite: Suite, dimension: int) -> int:
    return notation.budgets(suite.budget, dimension, None)[0]


def _adapted_problem(suite: Suite, number: int, snapshot: Snapshot) -> OwnProblem:
    problem = suite.problems[number - 1]
    reach = ReachableCode(_what_it_reads(problem), snapshot.package)
    digest = _digest(problem, reach, snapshot)
    descriptions = {}
    for made in _at_each_dimension(problem):
        variables = Variables(made.bounds, made.integrality, made.log_scale)
        variables.suggest_a_log_scale(f"{problem.name}: ")
        dimension = len(variables.lower)
        descriptions[dimension] = _description(problem, made, digest, _budget(suite, dimension))

    instances: Sequence[int] = (1,)
    if is_ioh_class(problem):
        instances = range(MAX_INSTANCE + 1)
    source: UserObject = snapshot
    if not snapshot.name:
        source = snapshot.only(problem)
    scored_code = reach
    if problem.noise_free:
        scored_code = ReachableCode(_scored_with_noise(problem), snapshot.package)
    log_scale: Sequence[bool] = ()
    if variables.is_log.any():
        log_scale = variables.is_log[variables.is_free].tolist()
    return OwnProblem(
        suite=suite.name,
        number=number,
        id=number,
        name=problem.name,
        title=problem.name,
        group=problem.group or UNCLASSIFIED,
        dimensions=tuple(descriptions),
        instances=instances,
        default_instances=instances_of(problem),
        source=source,
        descriptions=descriptions,
        libraries=frozenset(reach.libraries),
        may_be_noisy=may_be_noisy(scored_code),
        log_scale=log_scale,
        clips=True,
        has_cost_model=False,
        may_hide_state=may_hide_state(reach),
    )


def _at_each_dimension(problem: Problem) -> Iterator[Problem]:
    """Yield the problem's first instance with explicit bounds, at each of its dimensions."""
    instance = instances_of(problem)[0]
    if not is_ioh_class(problem):
        yield as_function(problem, None, instance)
        return
    for dimension in notation.numbers("dimension", problem.dimension):
        yield as_function(problem, dimension, instance)


def _description(stated: Problem, made: Problem, digest: str, budget: int) -> Description:
    """Describe a problem by one of its instances, leaving out what may differ in the others."""
    bounds = np.array(made.bounds, float).tolist()
    optimum = made.optimum
    if is_ioh_class(stated):
        bounds = None
        optimum = stated.optimum
    if optimum is not None:
        optimum = float(optimum)
    return Description(
        stated.name,
        stated.group or UNCLASSIFIED,
        maximize=bool(made.maximize),
        has_optimum=made.optimum is not None,
        optimum=optimum,
        bounds=bounds,
        digest=digest,
        official_budget=budget,
        precision=float(stated.precision),
    )


def _digest(problem: Problem, reach: ReachableCode, snapshot: Snapshot) -> str:
    """Return TEXT/NUMBERS: a digest of the problem's code and options, and one of the values it reads."""
    pieces = snapshot.sources.pieces(reach, is_whole=False)
    of_text = text_digest(pieces, problem.function, _options_of(problem))
    return f"{of_text}/{snapshot.numbers_of(reach)}"


def _what_it_reads(problem: Problem) -> list[Any]:
    """Return the parts of a problem that hold the user's code and data."""
    parts = [problem.function, problem.args, problem.constraints]
    if problem.noise_free:
        parts.append(problem.noise_free)
    return parts


def _options_of(problem: Problem) -> list[Any]:
    """Return a problem's settings that neither its functions nor its logged description cover."""
    constraints: Any = problem.constraints
    if not isinstance(constraints, list | tuple):
        constraints = [constraints]
    stated = [each for each in constraints if not callable(each)]
    options = [problem.args, problem.vectorized, problem.integrality, problem.equality_tolerance, stated]
    # These two count only where one is set, so that other problems keep their digests.
    has_logs = problem.log_scale is not None and np.any(problem.log_scale)
    if has_logs or problem.noise_free:
        options += [problem.log_scale, problem.noise_free]
    return options


def _scored_with_noise(problem: Problem) -> list[Any]:
    """Return the parts of a problem that its `noise_free` does not stand in for."""
    if problem.constraints is None or problem.constraints is True:
        return []
    return [problem.constraints, problem.args]
