"""The suite `cec2019`: the ten functions of the 100-Digit Challenge."""

from typing import NamedTuple

import numpy as np

from mscbench.suites.cec.suites import HALF_WIDTH, CecProblem
from mscbench.suites.interface import BenchmarkSuite, CompiledProblem, Loaded

OPTIMUM = 1.0
BUDGET_PER_VARIABLE = 10_000  # the challenge set no limit
ORIGIN_WARNING = (
    "in the organisers' code the origin gives cec2019 f1 its optimal value, and f2 the value 5. So a solver "
    "that is drawn to the origin, or tries the centre of the box, solves f1 without finding its polynomial"
)
_WARNINGS = {1: ORIGIN_WARNING}


class _Unshifted(NamedTuple):
    title: str
    formula: str
    dimension: int
    half_width: float
    optimum_point: list[int] | None


_INVERSE = [16, -120, 240, -140, -120, 1200, -2700, 1680, 240, -2700, 6480, -4200, -140, 1680, -4200, 2800]
_UNSHIFTED = (
    _Unshifted("Chebyshev", "chebyshev", 9, 8192, None),
    _Unshifted("Inverse Hilbert", "inverse_hilbert", 16, 16384, _INVERSE),
    _Unshifted("Lennard-Jones", "lennard_jones", 18, 4, None),
)
_ROTATED = ("Rastrigin", "Griewank", "Weierstrass", "Schwefel", "Schaffer", "HappyCat", "Ackley")


class UnshiftedProblem(CompiledProblem):
    def _load(self, dimension: int, instance: int) -> Loaded:
        from mscbench.suites.cec import hundred_digit_formulas  # imports numba
        from mscbench.suites.cec.assembly import FormulaFunction

        facts = _UNSHIFTED[self.number - 1]
        formula, constants = hundred_digit_formulas.FORMULAS[facts.formula]
        function = FormulaFunction(formula, np.zeros(dimension), constants, OPTIMUM)
        upper = np.full(dimension, float(facts.half_width))
        if facts.optimum_point is None:
            return Loaded(function, -upper, upper, OPTIMUM)
        return Loaded(function, -upper, upper, OPTIMUM, np.array(facts.optimum_point, dtype=float))


def _problem(number: int, title: str, dimension: int, half_width: float) -> CompiledProblem:
    kind: type[CompiledProblem] = CecProblem
    group = "basic"
    if number <= len(_UNSHIFTED):
        kind = UnshiftedProblem
        group = "unshifted"
    return kind(
        suite="cec2019",
        number=number,
        id=1900 + number,
        name=f"cec2019_f{number}",
        title=title,
        group=group,
        dimensions=(dimension,),
        has_own_dimension=True,
        optimum=OPTIMUM,
        cube=(-half_width, half_width),
        warning=_WARNINGS.get(number, ""),
    )


def _suite() -> BenchmarkSuite:
    problems = []
    for number, facts in enumerate(_UNSHIFTED, 1):
        problems.append(_problem(number, facts.title, facts.dimension, facts.half_width))
    for number, title in enumerate(_ROTATED, len(_UNSHIFTED) + 1):
        problems.append(_problem(number, title, 10, HALF_WIDTH))
    dimensions = sorted(problem.dimensions[0] for problem in problems)
    budgets = {dimension: BUDGET_PER_VARIABLE * dimension for dimension in dimensions}
    return BenchmarkSuite("cec2019", problems, budgets, has_agreed_budget=False)


CEC2019 = _suite()
