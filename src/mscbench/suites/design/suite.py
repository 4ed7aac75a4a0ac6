"""The suite `design`. The manual names the source of each formulation.

Each best known value was solved with 40 digits from the constraints that are active there.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats, Points
from mscbench.objectives.constrained import Measured
from mscbench.suites.description import TARGET_ERROR
from mscbench.suites.design import formulas
from mscbench.suites.interface import BenchmarkProblem, BenchmarkSuite, Loaded

BUDGET = 20_000


class Design(NamedTuple):
    """One design: its equations, its box, and its best known value and point."""

    formula: Callable[[Sequence[float]], formulas.Evaluated]
    bounds: Sequence[tuple[float, float]]
    optimum: float
    optimum_point: Sequence[float]  # rounded so that it is feasible
    whole: Sequence[int] = ()  # the places of the whole numbers
    precision: float = TARGET_ERROR

    @property
    def title(self) -> str:
        return self.formula.__name__.replace("_", "-")

    @property
    def group(self) -> str:
        if self.whole:
            return "with-integers"
        return "continuous"

    @property
    def has_constraints(self) -> bool:
        _, limits = self.formula(self.optimum_point)
        return bool(limits)


DESIGNS = (
    Design(
        formulas.spring,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        0.012665232788319417,
        [0.051689061082767, 0.35671773979948, 11.288965751613],
    ),
    Design(
        formulas.welded_beam,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        1.724852308597365,
        [0.20572963978604, 3.4704886656298, 9.0366239103611, 0.20572963978607],
    ),
    Design(
        formulas.pressure_vessel,
        [(1, 99), (1, 99), (10, 200), (10, 200)],
        6059.714335048436,
        [13, 7, 42.098445595853, 176.63659584248],
        whole=[0, 1],
    ),
    Design(
        formulas.speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.4710661468196,
        [3.5000000000001, 0.7, 17, 7.3, 7.7153199114784, 3.3502146660965, 5.2866544649803],
        whole=[2],
    ),
    Design(formulas.three_bar_truss, [(0, 1)] * 2, 263.8958433764684, [0.78867513459487, 0.40824829046372]),
    # The second best train has 2.3e-11, so at a precision of 1e-8 many would count as the best.
    Design(
        formulas.gear_train,
        [(12, 60)] * 4,
        2.7008571488865134e-12,
        [43, 16, 19, 49],
        whole=range(4),
        precision=1e-12,
    ),
    Design(
        formulas.cantilever_beam,
        [(0.01, 100)] * 5,
        1.3399563605990746,
        [6.0160158941511, 5.3091738574128, 4.4943295733251, 3.5014749704256, 2.1526653296721],
    ),
    Design(
        formulas.i_beam,
        [(10, 50), (10, 80), (0.9, 5), (0.9, 5)],
        0.013074118905223335,
        [50, 80, 0.9, 2.3217922606916],
    ),
    Design(
        formulas.tubular_column, [(2, 14), (0.2, 0.8)], 26.53132788013384, [5.4511562342549, 0.29196547714368]
    ),
    Design(
        formulas.corrugated_bulkhead,
        [(0, 100), (0, 100), (0, 100), (0, 5)],
        6.842958010080773,
        [57.692307692306, 34.147620348682, 57.692307692301, 1.0500000000001],
    ),
    Design(
        formulas.himmelblau,
        [(78, 102), (33, 45), (27, 45), (27, 45), (27, 45)],
        -30665.53867178332,
        [78, 33, 29.995256025682, 45, 36.775812905788],
    ),
)


class DesignProblem(BenchmarkProblem):
    def _load(self, dimension: int, instance: int) -> Loaded:
        design = DESIGNS[self.number - 1]
        lower, upper = np.array(design.bounds, dtype=float).T
        is_whole = np.isin(range(dimension), design.whole)

        def measure(points: Points) -> Iterator[Measured]:
            inside: Floats = np.asarray(points, float).clip(lower, upper)
            if design.whole:
                inside = np.where(is_whole, np.rint(inside), inside)
            for x in inside.tolist():
                value, limits = design.formula(x)
                yield value, np.array(limits)

        def evaluate(points: Points) -> list[float]:
            return [value for value, _ in measure(points)]

        loaded = Loaded(evaluate, lower, upper, design.optimum, np.array(design.optimum_point, dtype=float))
        if design.has_constraints:
            loaded = loaded._replace(measure=measure)
        if design.whole:
            loaded = loaded._replace(integrality=is_whole.tolist())
        return loaded


DESIGN = BenchmarkSuite(
    "design",
    [
        DesignProblem(
            suite="design",
            number=number,
            id=2500 + number,
            name=f"design_{design.title}",
            title=design.title,
            group=design.group,
            dimensions=(len(design.bounds),),
            has_own_dimension=True,
            optimum=design.optimum,
            precision=design.precision,
            clips=True,
            has_cost_model=False,
        )
        for number, design in enumerate(DESIGNS, 1)
    ],
    dict.fromkeys(sorted(len(design.bounds) for design in DESIGNS), BUDGET),
    has_customary_numbers=False,
    has_agreed_budget=False,
)
