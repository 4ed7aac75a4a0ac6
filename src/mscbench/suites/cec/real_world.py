"""The suite `cec2011`: real-world problems without known optima, evaluated by minionpy."""

import numpy as np

from mscbench.arrays import Points
from mscbench.suites.interface import BenchmarkProblem, BenchmarkSuite, Loaded
from mscbench.system.minionpy_import import load_minionpy

BUDGET = 150_000

# Each problem's title, class and dimension.
_PROBLEMS = (
    ("FM sound", "signals", 6),
    ("Lennard-Jones", "molecules", 30),
    ("Catalyst blend", "control", 1),
    ("Stirred tank", "control", 1),
    ("Tersoff Si(B)", "molecules", 30),
    ("Tersoff Si(C)", "molecules", 30),
    ("Radar code", "signals", 20),
    ("Network expansion", "power", 7),
    ("Transmission pricing", "power", 126),
    ("Antenna array", "signals", 12),
    *((f"Dynamic dispatch {units}", "power", 24 * units) for units in (5, 10)),
    *((f"Static dispatch {units}", "power", units) for units in (6, 13, 15, 40, 140)),
    *((f"Hydrothermal {case}", "power", 96) for case in (1, 2, 3)),
    ("Messenger", "spacecraft", 26),
    ("Cassini 2", "spacecraft", 22),
)
DIFFERENT = (3, 4, 21, 22)  # minionpy's values are not those of the organisers' code
NOTE = (
    "cec2011 leaves out f3, f4, f21 and f22 unless you name them, since they differ from the organisers' code"
)
OTHER_BOXES = (
    "cec2011 has minionpy's boxes. Those of f5 and f6 are narrower than in the organisers' report, and f12 "
    "lets 24 variables range from 55 to 55.1 that the report fixes at 55, so published results may differ "
    "there"
)


class RealWorldProblem(BenchmarkProblem):
    def _load(self, dimension: int, instance: int) -> Loaded:
        function = load_minionpy().CEC2011Functions(self.number)
        lower, upper = np.array(function.bounds, dtype=float).T

        def evaluate(points: Points) -> list[float]:
            return list(function(np.asarray(points, float).clip(lower, upper).tolist()))

        return Loaded(evaluate, lower, upper, None)


def _warning(number: int) -> str:
    if number in DIFFERENT:
        return (
            f"cec2011 f{number} is minionpy's version, whose values differ from those of the organisers' "
            "code, so do not compare it with published results"
        )
    if number in (5, 6, 12):
        return OTHER_BOXES
    return ""


CEC2011 = BenchmarkSuite(
    "cec2011",
    [
        RealWorldProblem(
            suite="cec2011",
            number=number,
            id=2600 + number,  # ioh's own problems have the ids from 1101
            name=f"cec2011_f{number}",
            title=title,
            group=group,
            dimensions=(dimension,),
            has_own_dimension=True,
            is_default=number not in DIFFERENT,
            has_optimum=False,
            clips=True,
            has_cost_model=False,
            warning=_warning(number),
        )
        for number, (title, group, dimension) in enumerate(_PROBLEMS, 1)
    ],
    dict.fromkeys(sorted(dimension for *_, dimension in _PROBLEMS), BUDGET),
    note=NOTE,
)
