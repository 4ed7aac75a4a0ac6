"""The suites `classic` and `classic-shifted`."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from mscbench.arrays import Floats, Points
from mscbench.suites.classic.definitions import DEFINITIONS, SCHWEFEL_DEPTH, ClassicDefinition
from mscbench.suites.classic.shifts import shift_of
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkSuite, CompiledProblem, Loaded, Twin

CLASSIC = "classic"
SHIFTED = "classic-shifted"
# The numbers of two functions.
NOISY = 7
SCHWEFEL = 8
DEFAULT_DIMENSION = 30
MAX_DIMENSION = 10_000
BUDGET_PER_VARIABLE = 10_000
NOTE = (
    "most optima of classic lie at or near the origin, which flatters a solver that is drawn there. Run "
    f"{SHIFTED} too, and `table --by origin` shows what each score owes to that"
)


class ClassicProblem(CompiledProblem):
    def optimum_of(self, dimension: int, instance: int | None) -> float:
        if self.number == SCHWEFEL:
            return -SCHWEFEL_DEPTH * dimension
        return self._definition.optimum

    @property
    def _definition(self) -> ClassicDefinition:
        return DEFINITIONS[self.number - 1]

    def _load(self, dimension: int, instance: int) -> Loaded:
        from mscbench.suites.cec.assembly import FormulaFunction  # imports numba
        from mscbench.suites.classic import formulas

        definition = self._definition
        optimum = self.optimum_of(dimension, instance)
        lower = np.full(dimension, definition.lower, dtype=float)
        upper = np.full(dimension, definition.upper, dtype=float)
        point = np.full(dimension, definition.optimum_point, dtype=float)
        shift = np.zeros(dimension)
        if self.has_instances:
            shift = shift_of(self.number, instance, lower, upper, np.array([point, *definition.other_optima]))
        bias = 0.0
        if self.number == SCHWEFEL:  # its formula leaves out the optimum
            bias = optimum
        formula = getattr(formulas, definition.formula, definition.formula)
        function = FormulaFunction(formula, shift, definition.constants, bias)
        return Loaded(function, lower, upper, optimum, point + shift)

    def noise(self, seed: int) -> np.random.Generator | None:
        if self.number != NOISY:
            return None
        # Not the seed alone, or a solver's own generator would draw the same numbers.
        return np.random.default_rng([seed, NOISY])

    @contextlib.contextmanager
    def for_run(self, dimension: int, instance: int, seed: int, target: float | None) -> Iterator[Loaded]:
        with super().for_run(dimension, instance, seed, target) as exact:
            noise = self.noise(seed)
            if noise is None:
                yield exact
            else:
                yield _with_noise(exact, noise)


def _with_noise(exact: Loaded, noise: np.random.Generator) -> Loaded:
    def evaluate(points: Points) -> list[float]:
        values: Floats = noise.random(len(points)) + exact.evaluate(points)
        return list(values.tolist())

    return exact._replace(evaluate=evaluate, noise_free=exact.evaluate)


def _group_of(number: int, definition: ClassicDefinition) -> str:
    if definition.own_dimension:
        return "fixed-dimension"
    if number > NOISY:
        return "multimodal"
    return "unimodal"


def _problem(number: int, definition: ClassicDefinition) -> ClassicProblem:
    dimensions: Sequence[int] = range(2, MAX_DIMENSION + 1)
    if definition.own_dimension:
        dimensions = (definition.own_dimension,)
    return ClassicProblem(
        suite=CLASSIC,
        number=number,
        id=2300 + number,
        name=f"{CLASSIC}_f{number}",
        title=definition.title,
        group=_group_of(number, definition),
        dimensions=dimensions,
        has_own_dimension=bool(definition.own_dimension),
        cube=definition.cube,
    )


def _shifted(plain: BenchmarkSuite) -> BenchmarkSuite:
    problems = [
        dataclasses.replace(
            problem,
            suite=SHIFTED,
            id=2400 + problem.number,
            name=f"{SHIFTED}_f{problem.number}",
            instances=range(1, MAX_INSTANCE + 1),
            default_instances=range(1, 16),
        )
        for problem in plain.problems
    ]
    return dataclasses.replace(plain, name=SHIFTED, problems=problems, note="", twin=Twin(CLASSIC, "shifted"))


_PLAIN = BenchmarkSuite(
    CLASSIC,
    [_problem(number, definition) for number, definition in enumerate(DEFINITIONS, 1)],
    budgets={DEFAULT_DIMENSION: BUDGET_PER_VARIABLE * DEFAULT_DIMENSION},
    budget_per_variable=BUDGET_PER_VARIABLE,
    note=NOTE,
    has_agreed_budget=False,
)
CLASSIC_SUITES = (_PLAIN, _shifted(_PLAIN))
