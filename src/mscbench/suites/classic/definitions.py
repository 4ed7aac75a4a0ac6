"""The 23 functions as a table, after Yao, Liu and Lin (1999), "Evolutionary programming made faster".

The paper gives the optima to a few digits. Ours are the zeros of the gradient, solved with 40 digits.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

SCHWEFEL_DEPTH = 418.98288727243371  # of f8's minimum, for each variable


class ClassicDefinition(NamedTuple):
    """One function. Its box and its optimal point give one number for all variables, or one for each."""

    title: str
    formula: str  # in `formulas`, or else among the CEC suites' basic functions
    lower: Sequence[float]
    upper: Sequence[float]
    optimum_point: Sequence[float] = (0,)
    optimum: float = 0.0
    constants: Sequence[float] = ()
    other_optima: Sequence[Sequence[float]] = ()  # as low, and near enough for a shift to bring them in

    @property
    def own_dimension(self) -> int | None:
        """The function's only dimension, or None if it is defined at any."""
        if len(self.optimum_point) > 1:
            return len(self.optimum_point)
        return None

    @property
    def cube(self) -> tuple[float, float] | None:
        """The ends of every variable, or None if they differ."""
        if len(self.lower) > 1:
            return None
        return self.lower[0], self.upper[0]


def _within(half_width: float) -> tuple[list[float], list[float]]:
    return [-half_width], [half_width]


def _flat(rows: Iterable[Iterable[float]]) -> list[float]:
    """Return a table of constants row by row, as the formulas read it."""
    return list(itertools.chain.from_iterable(rows))


def _hartman(steepness: list[list[float]], centres: list[list[float]]) -> list[float]:
    wells = zip((1, 1.2, 3, 3.2), steepness, centres, strict=True)
    return _flat((depth, *steep, *centre) for depth, steep, centre in wells)


def _shekel(wells: int, point: list[float], optimum: float) -> ClassicDefinition:
    rows = _flat(_SHEKEL_WELLS[:wells])
    return ClassicDefinition(f"Shekel {wells}", "shekel", [0], [10], point, optimum, [wells, *rows])


_STEPS = (-32, -16, 0, 16, 32)
_FOXHOLES = _flat((across, along) for along, across in itertools.product(_STEPS, _STEPS))
_KOWALIK_MEASURED = (0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246)
_KOWALIK_TIMES = (0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16)
_KOWALIK = _flat((a, 1 / t) for a, t in zip(_KOWALIK_MEASURED, _KOWALIK_TIMES, strict=True))
_HARTMAN_3 = _hartman(
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[0.3689, 0.117, 0.2673], [0.4699, 0.4387, 0.747], [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]],
)
_HARTMAN_6 = _hartman(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ],
)
_SHEKEL_WELLS = (
    (4, 4, 4, 4, 0.1),
    (1, 1, 1, 1, 0.2),
    (8, 8, 8, 8, 0.2),
    (6, 6, 6, 6, 0.4),
    (3, 7, 3, 7, 0.4),
    (2, 9, 2, 9, 0.6),
    (5, 5, 3, 3, 0.3),
    (8, 1, 8, 1, 0.7),
    (6, 2, 6, 2, 0.5),
    (7, 3.6, 7, 3.6, 0.5),
)

DEFINITIONS = (
    ClassicDefinition("Sphere", "sphere", *_within(100)),
    ClassicDefinition("Schwefel 2.22", "sum_and_product", *_within(10)),
    ClassicDefinition("Schwefel 1.2", "partial_sums", *_within(100)),
    ClassicDefinition("Schwefel 2.21", "largest", *_within(100)),
    ClassicDefinition("Rosenbrock", "rosenbrock", *_within(30), [1]),
    ClassicDefinition("Step", "step", *_within(100)),
    ClassicDefinition("Noisy quartic", "quartic", *_within(1.28)),
    ClassicDefinition("Schwefel 2.26", "schwefel", *_within(500), [420.96874636], constants=[SCHWEFEL_DEPTH]),
    ClassicDefinition("Rastrigin", "rastrigin", *_within(5.12)),
    ClassicDefinition("Ackley", "ackley", *_within(32)),
    ClassicDefinition("Griewank", "griewank", *_within(600)),
    ClassicDefinition("Penalised 1", "penalised_1", *_within(50), [-1]),
    ClassicDefinition("Penalised 2", "penalised_2", *_within(50), [1]),
    ClassicDefinition(
        "Foxholes",
        "foxholes",
        *_within(65.536),
        [-31.9783348357, -31.9783348373],
        0.99800383779445,
        _FOXHOLES,
    ),
    ClassicDefinition(
        "Kowalik",
        "kowalik",
        *_within(5),
        [0.192833452983, 0.190836238783, 0.123117296278, 0.135765989982],
        3.07485987805606e-4,
        _KOWALIK,
    ),
    ClassicDefinition(
        "Six-hump camel",
        "camel",
        *_within(5),
        [0.0898420131003, -0.712656403021],
        -1.0316284534898774,
        other_optima=[(-0.0898420131003, 0.712656403021)],
    ),
    ClassicDefinition(
        "Branin",
        "branin",
        [-5, 0],
        [10, 15],
        [math.pi, 2.275],
        5 / (4 * math.pi),
        other_optima=[(-math.pi, 12.275), (3 * math.pi, 2.475), (5 * math.pi, 12.875)],
    ),
    ClassicDefinition("Goldstein-Price", "goldstein_price", *_within(2), [0, -1], 3.0),
    ClassicDefinition(
        "Hartman 3",
        "hartman",
        [0],
        [1],
        [0.11461433859, 0.555648849972, 0.852546953521],
        -3.8627821478207551,
        _HARTMAN_3,
    ),
    ClassicDefinition(
        "Hartman 6",
        "hartman",
        [0],
        [1],
        [0.201689511007, 0.150010691823, 0.476873974222, 0.275332430494, 0.3116516166, 0.657300534066],
        -3.3223680114155149,
        _HARTMAN_6,
    ),
    _shekel(5, [4.00003715282, 4.00013327659, 4.00003715282, 4.00013327659], -10.153199679058227),
    _shekel(7, [4.00057291619, 4.00068936619, 3.99948970886, 3.99960615886], -10.402940566818661),
    _shekel(10, [4.00074653159, 4.00059293414, 3.99966339804, 3.99950980059], -10.536409816692043),
)
