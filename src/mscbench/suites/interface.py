"""What every suite is: named problems, each of which can be loaded at a dimension and an instance."""

import contextlib
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mscbench.arrays import BatchFunction, Floats
from mscbench.compiling.cache import is_compiled
from mscbench.errors import InputError, as_ranges
from mscbench.objectives.constrained import ConstrainedObjective, Equalities, Measure, without_constraints
from mscbench.objectives.noisy import Scoring
from mscbench.objectives.objective import Objective
from mscbench.suites.description import TARGET_ERROR, Description

MAX_INSTANCE = 99_999


class Loaded(NamedTuple):
    """A problem at one dimension and instance, as a solver meets it. It is always minimised."""

    evaluate: BatchFunction  # the caller must check the length of the points
    lower: Floats
    upper: Floats
    optimum: float | None
    optimum_point: Floats | None = None
    measure: Measure | None = None  # f with the constraints' values, where there are constraints
    integrality: Sequence[bool] | None = None
    # Whether a point costs a call of f and one of the constraints, and COCO's measure of the error applies.
    counts_as_coco: bool = False
    summary: Callable[[], dict[str, float]] = dict  # numbers about the run that only the problem knows
    equalities: Callable[[], Equalities] = Equalities  # known once `measure` has been called
    check_after_run: Callable[[], None] = lambda: None  # warns of what the run shows about the problem
    noise_free: BatchFunction | None = None  # scores the run, if `evaluate` is noisy
    noise_free_measure: Measure | None = None  # the same, if the constraints are noisy too
    noise_at: Callable[[Floats, float, float], float] | None = None  # how far a point changes on a repeat
    as_logged: Callable[[Floats], Floats] = lambda point: point  # a solver's point in the user's terms

    def objective(self, budget: int, target: float | None) -> Objective:
        """Return the objective for one run, which ends at the budget or at the error `target`."""
        if self.noise_free:
            return self._noisy_objective(self.noise_free, budget, target)
        if self.counts_as_coco:
            budget //= 2
        if self.measure is None and self.integrality is None:
            return Objective(
                self.evaluate, self.lower, self.upper, budget, optimum=self.optimum, target=target
            )
        return ConstrainedObjective(
            self.measure or without_constraints(self.evaluate),
            self.lower,
            self.upper,
            budget,
            has_constraints=self.measure is not None,
            integrality=self.integrality,
            optimum=self.optimum,
            target=target,
            adds_violation=self.counts_as_coco,
            equalities=self.equalities,
        )

    def _noisy_objective(self, noise_free: BatchFunction, budget: int, target: float | None) -> Objective:
        """Return an objective that gives the solver noisy values, while the noise-free ones score the run."""
        scoring = Scoring(noise_free, self.evaluate, self.measure)
        exact = self._replace(evaluate=noise_free, noise_free=None)
        noisy = exact._replace(evaluate=scoring.values)
        if self.measure:
            exact = exact._replace(measure=scoring.exact_measure)
            noisy = noisy._replace(measure=scoring.measure)
        if self.noise_free_measure:
            exact = exact._replace(measure=self.noise_free_measure)
        scored = exact.objective(budget, target)
        return scoring.joined(noisy.objective(budget, None), scored)


@dataclass(frozen=True, kw_only=True, eq=False)
class BenchmarkProblem(ABC):
    """One function of a suite, which can be loaded at a dimension and an instance."""

    suite: str
    number: int
    id: int  # in IOH logs
    name: str  # in IOH logs
    title: str  # for people
    group: str  # its class
    dimensions: Sequence[int]  # all that are safe to evaluate
    has_own_dimension: bool = False  # it has only one dimension, which the user need not name
    instances: Sequence[int] = (1,)
    default_instances: Sequence[int] = (1,)
    is_default: bool = True  # otherwise it runs only when named
    optimum: float | None = None  # where all instances share it
    has_optimum: bool = True
    cost: int = 1  # of one point, in evaluations
    precision: float = TARGET_ERROR
    cube: tuple[float, float] | None = None  # the ends of every variable, where all have the same
    clips: bool = False  # a point outside the box is moved onto it
    has_cost_model: bool = True  # otherwise the time of an evaluation is measured
    warning: str = ""  # for whoever runs the problem or reads its results
    may_hide_state: bool = False  # a run may leave state that a worker cannot put back

    @property
    def has_instances(self) -> bool:
        return list(self.instances[:2]) != [1]

    def load(self, dimension: int, instance: int = 1) -> Loaded:
        self.check(dimension, instance)
        return self._load(int(dimension), int(instance))

    def load_uncompiled(self, dimension: int, instance: int = 1) -> Loaded:
        """Load the problem to evaluate just a few points, without compiling where that can be avoided."""
        return self.load(dimension, instance)

    def needs_compiling(self) -> bool:
        return False

    @abstractmethod
    def _load(self, dimension: int, instance: int) -> Loaded: ...

    @contextlib.contextmanager
    def for_run(self, dimension: int, instance: int, seed: int, target: float | None) -> Iterator[Loaded]:
        """Yield the loaded problem for the length of one run, which ends at the error `target`."""
        key = (self.suite, self.number, dimension, instance)
        if key not in _latest:
            _latest.clear()
            _latest[key] = self.load(dimension, instance)
        yield _latest[key]

    def description(self, dimension: int) -> Description:
        """Return what a reader of this problem's runs needs to know."""
        return Description(
            self.name, self.group, has_optimum=self.has_optimum, precision=self.precision, is_built_in=True
        )

    def library_versions(self) -> dict[str, str]:
        """Return the versions of the libraries that a user's problem uses."""
        return {}

    def optimum_of(self, dimension: int, instance: int | None) -> float | None:
        """Return the optimal value if it is known. Without an instance, that is only where all share it."""
        return self.optimum

    def as_searched(self, logged: list[float]) -> list[float]:
        """Return a logged point as a solver would give it."""
        return logged

    def noise(self, seed: int) -> np.random.Generator | None:
        """Return the generator whose uniform numbers are added to a built-in problem's values, if any."""
        return None

    def check(self, dimension: int, instance: int = 1) -> None:
        """Refuse a dimension or an instance that the problem does not have.

        Given one, the libraries would crash, end the process or pick another function.
        """
        self._check_choice("dimension", dimension, self.dimensions)
        self._check_choice("instance", instance, self.instances)

    def _check_choice(self, kind: str, given: int, choices: Sequence[int]) -> None:
        if given not in choices:
            said = f"unknown {self.suite} {kind} {given!r} for f{self.number}"
            raise InputError(f"{said}; choose from {as_ranges(choices)}")


class CompiledProblem(BenchmarkProblem):
    """A problem that the kernel of the CEC suites evaluates."""

    def needs_compiling(self) -> bool:
        return not is_compiled("cec")


class Twin(NamedTuple):
    """Links a repaired suite to its flawed original, such as `cec2017-dense` to `cec2017`."""

    original: str
    word: str  # for the repaired form, such as "dense"


# The problem that was loaded last is kept, since a worker's next run is mostly on the same one.
_latest: dict[tuple[str, int, int, int], Loaded] = {}


@dataclass(frozen=True, eq=False)
class BenchmarkSuite:
    """A named set of problems, with their official budgets."""

    name: str
    problems: Sequence[BenchmarkProblem]
    budgets: Mapping[int, int]  # the official ones, by standard dimension
    budget_per_variable: int | None = None  # gives the official budget at any other dimension
    needs_dimension: bool = False  # otherwise the standard dimensions are the default
    note: str = ""  # what users who run the suite must know
    twin: Twin | None = None
    has_agreed_budget: bool = True  # otherwise the official budget is only our default
    has_customary_numbers: bool = True  # papers agree on which function has which number
    is_built_in: bool = True

    @functools.cached_property
    def by_number(self) -> dict[int, BenchmarkProblem]:
        return {problem.number: problem for problem in self.problems}

    @functools.cached_property
    def by_id(self) -> dict[int, BenchmarkProblem]:
        return {problem.id: problem for problem in self.problems}

    @property
    def functions(self) -> list[int]:
        return list(self.by_number)

    @property
    def default_functions(self) -> list[int]:
        return [problem.number for problem in self.problems if problem.is_default]

    @property
    def classes(self) -> dict[str, list[int]]:
        members: dict[str, list[int]] = {}
        for problem in self.problems:
            members.setdefault(problem.group, []).append(problem.number)
        return members

    def problem(self, number: int) -> BenchmarkProblem:
        if number not in self.by_number:
            choices = as_ranges(self.functions)
            raise InputError(f"unknown {self.name} function {number!r}; choose from {choices}")
        return self.by_number[number]

    def check_dimension(self, dimension: int) -> None:
        if not any(dimension in problem.dimensions for problem in self.problems):
            choices = as_ranges(each for problem in self.problems for each in problem.dimensions)
            raise InputError(f"unknown {self.name} dimension {dimension}; choose from {choices}")

    def official_budget(self, dimension: int) -> int | None:
        if dimension in self.budgets:
            return self.budgets[dimension]
        if self.budget_per_variable is None:
            return None
        return self.budget_per_variable * dimension
