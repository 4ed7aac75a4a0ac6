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

        _, name, _, half_width, point = _UNSHIFTED[self.number - 1]
        formula, constants = hundred_digit_formulas.FORMULAS[name]
        upper = np.full(dimension, float(half_width))
        function = FormulaFunction(formula, np.zeros(dimension), constants, OPTIMUM)
        return Loaded(
            function, -upper, upper, OPTIMUM, None if point is None else np.array(point, dtype=float)
        )


def _problem(number: int, title: str, dimension: int, half_width: float) -> CompiledProblem:
    is_unshifted = number <= len(_UNSHIFTED)
    return (UnshiftedProblem if is_unshifted else CecProblem)(
        suite="cec2019",
        number=number,
        id=1900 + number,
        name=f"cec2019_f{number}",
        title=title,
        group="unshifted" if is_unshifted else "basic",
        dimensions=(dimension,),
        has_own_dimension=True,
        optimum=OPTIMUM,
        cube=(-half_width, half_width),
        warning=ORIGIN_WARNING if number == 1 else "",
    )


_FACTS = [
    *((each.title, each.dimension, each.half_width) for each in _UNSHIFTED),
    *((title, 10, HALF_WIDTH) for title in _ROTATED),
]
CEC2019 = BenchmarkSuite(
    "cec2019",
    [_problem(number, *facts) for number, facts in enumerate(_FACTS, 1)],
    {dimension: BUDGET_PER_VARIABLE * dimension for dimension in sorted(facts[1] for facts in _FACTS)},
    has_agreed_budget=False,
)
