"""The suites `classic` and `classic-shifted`."""

import contextlib
from collections.abc import Iterator

import numpy as np

from mscbench.arrays import Floats, Points
from mscbench.suites.classic.definitions import DEFINITIONS, SCHWEFEL_DEPTH, Definition
from mscbench.suites.classic.shifts import shift_of
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkSuite, CompiledProblem, Loaded, Twin

CLASSIC, SHIFTED = "classic", "classic-shifted"
NOISY, SCHWEFEL = 7, 8
DEFAULT_DIMENSION, MAX_DIMENSION = 30, 10_000
BUDGET_PER_VARIABLE = 10_000
NOTE = (
    "most optima of classic lie at or near the origin, which flatters a solver that is drawn there. Run "
    f"{SHIFTED} too, and `table --by origin` shows what each score owes to that"
)


class ClassicProblem(CompiledProblem):
    def optimum_of(self, dimension: int, instance: int | None) -> float:
        return -SCHWEFEL_DEPTH * dimension if self.number == SCHWEFEL else self._definition.optimum

    @property
    def _definition(self) -> Definition:
        return DEFINITIONS[self.number - 1]

    def _load(self, dimension: int, instance: int) -> Loaded:
        from mscbench.suites.cec.assembly import FormulaFunction  # imports numba
        from mscbench.suites.classic import formulas

        definition, optimum = self._definition, self.optimum_of(dimension, instance)
        lower, upper, point = (
            np.full(dimension, each, dtype=float)
            for each in (definition.lower, definition.upper, definition.optimum_point)
        )
        shift = np.zeros(dimension)
        if self.has_instances:
            shift = shift_of(self.number, instance, lower, upper, np.array([point, *definition.other_optima]))
        function = FormulaFunction(
            getattr(formulas, definition.formula, definition.formula),
            shift,
            definition.constants,
            bias=optimum if self.number == SCHWEFEL else 0.0,
        )
        return Loaded(function, lower, upper, optimum, point + shift)

    def noise(self, seed: int) -> np.random.Generator | None:
        # Not the seed alone, or a solver's own generator would draw the same numbers.
        return np.random.default_rng([seed, NOISY]) if self.number == NOISY else None

    @contextlib.contextmanager
    def for_run(self, dimension: int, instance: int, seed: int, target: float | None) -> Iterator[Loaded]:
        with super().for_run(dimension, instance, seed, target) as exact:
            noise = self.noise(seed)
            yield _with_noise(exact, noise) if noise else exact


def _with_noise(exact: Loaded, noise: np.random.Generator) -> Loaded:
    def evaluate(points: Points) -> list[float]:
        values: Floats = noise.random(len(points)) + exact.evaluate(points)
        return list(values.tolist())

    return exact._replace(evaluate=evaluate, noise_free=exact.evaluate)


def _suite(name: str, first_id: int, twin: Twin | None, note: str) -> BenchmarkSuite:
    problems = [
        ClassicProblem(
            suite=name,
            number=number,
            id=first_id + number,
            name=f"{name}_f{number}",
            title=each.title,
            group="fixed-dimension" if each.own_dimension else "multimodal" if number > NOISY else "unimodal",
            dimensions=(each.own_dimension,) if each.own_dimension else range(2, MAX_DIMENSION + 1),
            has_own_dimension=bool(each.own_dimension),
            instances=range(1, MAX_INSTANCE + 1) if twin else (1,),
            default_instances=range(1, 16) if twin else (1,),
            cube=(each.lower[0], each.upper[0]) if len(each.lower) == 1 else None,
        )
        for number, each in enumerate(DEFINITIONS, 1)
    ]
    budgets = {DEFAULT_DIMENSION: BUDGET_PER_VARIABLE * DEFAULT_DIMENSION}
    return BenchmarkSuite(
        name, problems, budgets, BUDGET_PER_VARIABLE, note=note, twin=twin, has_agreed_budget=False
    )


CLASSIC_SUITES = (_suite(CLASSIC, 2300, None, NOTE), _suite(SHIFTED, 2400, Twin(CLASSIC, "shifted"), ""))
