"""A user's suite behind the interface of the built-in ones."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mscbench import notation
from mscbench.adapters.problems.definition import Problem, Suite
from mscbench.adapters.problems.loading import as_function, loaded
from mscbench.adapters.user_code.files import MODULE_NAME
from mscbench.adapters.user_code.fingerprint import ReaderOfVersion2, StateReader, fingerprint
from mscbench.adapters.user_code.generators import reseed, seeded_globals
from mscbench.adapters.user_code.reference import UserObject
from mscbench.errors import InputError, caution, describe, require
from mscbench.objective import Points
from mscbench.suites.interface import (
    MAX_INSTANCE,
    UNCLASSIFIED,
    BenchmarkProblem,
    BenchmarkSuite,
    Description,
    Loaded,
)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class OwnProblem(BenchmarkProblem):
    source: UserObject  # of the suite, or in memory of this problem alone
    descriptions: dict[int, Description]  # by dimension
    earlier: tuple[str, ...]
    may_keep_state: bool  # it holds a generator, or uses modules that outlast a run

    def earlier_digests(self) -> Sequence[str]:
        return self.earlier

    def description(self, dimension: int) -> Description:
        return self.descriptions[dimension]

    def _load(self, dimension: int, instance: int) -> Loaded:
        with self.for_run(dimension, instance, 0, None) as problem:
            return problem

    @contextlib.contextmanager
    def for_run(self, dimension: int, instance: int, seed: int, target: float | None) -> Iterator[Loaded]:
        """For a worker, which unpacks the problem anew for each run."""
        is_changed = False
        try:
            with self.source.in_use():
                problem = self._made(dimension, instance)
                before, generators = self._state(problem)
                reseed(generators, seed)
                ready = loaded(problem, target)
                try:
                    with seeded_globals(seed):
                        measure = ready.measure and self._with_own_helpers(ready.measure)
                        yield ready._replace(evaluate=self._with_own_helpers(ready.evaluate), measure=measure)
                finally:
                    is_changed = self._state(problem)[0] != before
        finally:
            # Only then, since a module may take seconds to import or to compile.
            if is_changed:
                self.source.forget_modules()

    def _made(self, dimension: int, instance: int) -> Problem:
        # Data that is drawn while the problem is made is the same in every run; noise is not.
        with seeded_globals(0):
            found = self.source.load()
            problem = found if isinstance(found, Problem) else found.problems[self.number - 1]
            problem = as_function(problem, dimension, instance)
        require(
            (problem.optimum is not None) == self.description(dimension).has_optimum,
            f"{self.name}: the optimum must be known for all instances or for none",
        )
        return problem

    def _state(self, problem: Problem) -> tuple[str, list[Any]]:
        reader = self.source.reader(StateReader)
        return reader.digest(*_what_it_reads(problem)) if self.may_keep_state else "", reader.generators

    def _with_own_helpers(self, evaluate: Callable[..., Any]) -> Callable[..., Any]:
        """A function may import a helper as it runs, while the solver's file has one of that name."""
        file = self.source.file
        if not (file and file.helpers):
            return evaluate

        def guarded(points: Points) -> list[Any]:
            with file.in_use() if file.is_overshadowed() else contextlib.nullcontext():
                return list(evaluate(points))

        return guarded


def from_reference(reference: str) -> BenchmarkSuite:
    """`path/to/file.py:name` or `module:name`."""
    try:
        source = UserObject.at(reference)
        with source.in_use():
            with seeded_globals(0):
                suite = source.load()
            require(isinstance(suite, Suite), f"it is a {type(suite).__name__}, not a mscbench.Suite")
            return _adapted(suite, source)
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else describe(error)
        raise InputError(f"cannot load the suite {reference}: {cause}") from error


def from_object(suite: Any) -> BenchmarkSuite:
    require(isinstance(suite, Suite), f"a suite is a name or a mscbench.Suite, not a {type(suite).__name__}")
    return _adapted(suite, None)


def _adapted(suite: Suite, source: UserObject | None) -> BenchmarkSuite:
    with seeded_globals(0):
        again = source.load() if source and source.file else suite
    problems = []
    for number, (problem, twin) in enumerate(zip(suite.problems, again.problems, strict=True), 1):
        try:
            with seeded_globals(0):
                problems.append(_adapted_problem(suite, number, twin, source or UserObject(value=problem)))
        except Exception as error:
            cause = error if isinstance(error, InputError) else describe(error)
            raise InputError(f"{problem.name}: {cause}") from error
    dimensions = sorted({dimension for problem in problems for dimension in problem.dimensions})
    return BenchmarkSuite(suite.name, problems, {d: _budget(suite, d) for d in dimensions})


def _budget(suite: Suite, dimension: int) -> int:
    return notation.budgets(suite.budget, dimension, None)[0]


def _what_it_reads(problem: Problem) -> list[Any]:
    is_plain = problem.constraints is None and problem.integrality is None
    more = [] if is_plain else [problem.constraints, problem.integrality, problem.equality_tolerance]
    return [problem.function, problem.args, problem.vectorized, *more]


def _adapted_problem(suite: Suite, number: int, twin: Problem, source: UserObject) -> OwnProblem:
    """`twin` is the same problem from a second run of its file."""
    problem, reader = suite.problems[number - 1], source.reader()
    digest = reader.digest(*_what_it_reads(problem))
    of_texts = fingerprint(source.texts(with_helpers=True)) if source.file else ""
    of_version_2 = source.reader(ReaderOfVersion2).digest(*_what_it_reads(problem))
    lasting = reader.modules - {"__main__", MODULE_NAME}
    if twin is not problem and digest != source.reader().digest(*_what_it_reads(twin)):
        caution(
            f"{problem.name} reads values that differ each time its file is run, as it is for each run; "
            "if those are random data, seed their generator"
        )
        digest = of_texts
    instances = notation.numbers("instances", 1 if problem.instances is None else problem.instances)
    is_family = problem.bounds is None and problem.dimension is not None
    group, descriptions = problem.group or UNCLASSIFIED, {}
    for wanted in notation.numbers("dimension", problem.dimension) if is_family else [None]:
        first = as_function(problem, wanted, instances[0])
        dimension = sum(low < high for low, high in first.bounds)
        descriptions[dimension] = Description(
            problem.name,
            group,
            maximize=bool(first.maximize),
            has_optimum=first.optimum is not None,
            optimum=None
            if first.optimum is None or (is_family and problem.optimum is None)
            else float(first.optimum),
            bounds=None if is_family else [list(pair) for pair in first.bounds],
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
        source=source.with_settings_of(reader),
        descriptions=descriptions,
        earlier=(of_version_2, of_texts),
        may_keep_state=bool(lasting or reader.generators or source.module),
    )
