"""What each CEC suite holds, by the rules of its competition."""

import dataclasses
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mscbench.arrays import BatchFunction, Points
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkSuite, CompiledProblem, Loaded, Twin
from mscbench.system.minionpy_import import load_minionpy

HALF_WIDTH = 100.0

DENSE = "-dense"
DENSE_IDS = 10_000  # a dense function's id is the official one's plus this
CEC2020_NOTE = (
    "cec2020 is the release of November 2019, as in the paper. The final release differs on f4, on f5 at D=5 "
    "and on f6 at D=5 and 15; its organisers allow leaving out f6 and f7 at D=5, where f7 is ill-defined"
)
_BASIC_TITLES = {
    "cec2014": "Elliptic, Bent Cigar, Discus, Rosenbrock, Ackley, Weierstrass, Griewank, Rastrigin, "
    "Rotated Rastrigin, Schwefel, Rotated Schwefel, Katsuura, HappyCat, HGBat, Griewank-Rosenbrock, Schaffer",
    "cec2017": "Bent Cigar, Different Powers, Zakharov, Rosenbrock, Rastrigin, Schaffer, "
    "Lunacek bi-Rastrigin, Non-continuous Rastrigin, Levy, Schwefel",
    "cec2020": "Bent Cigar, Schwefel, Lunacek bi-Rastrigin, Griewank-Rosenbrock",
    "cec2022": "Zakharov, Rosenbrock, Schaffer, Non-continuous Rastrigin, Levy",
}


class CecProblem(CompiledProblem):
    def _load(self, dimension: int, instance: int) -> Loaded:
        from mscbench.suites.cec.assembly import CecFunction  # imports numba

        official = self.suite.removesuffix(DENSE)
        dense_instance = 0
        if self.has_instances:
            dense_instance = instance
        function = CecFunction(official, self.number, dimension, self.optimum or 0.0, dense_instance)
        upper = np.full(dimension, HALF_WIDTH)
        return Loaded(function, -upper, upper, self.optimum, function.optimum_point)

    def load_uncompiled(self, dimension: int, instance: int = 1) -> Loaded:
        if self.has_instances:
            return self.load(dimension, instance)
        self.check(dimension, instance)
        upper = np.full(dimension, HALF_WIDTH)
        return Loaded(_minionpy_function(self.suite, self.number, dimension), -upper, upper, self.optimum)


def _minionpy_function(suite: str, function: int, dimension: int) -> BatchFunction:
    """Return minionpy's version of a function, for the few points that are not worth compiling for.

    Each call is made in a new thread. minionpy caches one function's data per thread, and would confuse the
    functions of different suites.
    """

    def evaluate(points: Points) -> list[float]:
        compute = getattr(load_minionpy(), f"{suite.upper()}Functions")(function, dimension)
        return list(compute(np.asarray(points).tolist()))

    def in_a_new_thread(points: Points) -> list[float]:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(evaluate, points).result()

    return in_a_new_thread


def _suite(
    year: int,
    hybrids: int,
    biases: Sequence[int],
    budgets: Mapping[int, int],
    withdrawn: int = 0,
    note: str = "",
) -> BenchmarkSuite:
    name = f"cec{year}"
    basic = _BASIC_TITLES[name].split(", ")
    compositions = len(biases) - len(basic) - hybrids
    kinds = [("basic", title) for title in basic]
    kinds += [("hybrid", f"Hybrid {number + 1}") for number in range(hybrids)]
    kinds += [("composition", f"Composition {number + 1}") for number in range(compositions)]
    problems = [
        CecProblem(
            suite=name,
            number=number,
            id=100 * (year % 100) + number,
            name=f"{name}_f{number}",
            title=title,
            group=group,
            dimensions=tuple(budgets),
            is_default=number != withdrawn,
            optimum=float(bias),
            cube=(-HALF_WIDTH, HALF_WIDTH),
        )
        for number, ((group, title), bias) in enumerate(zip(kinds, biases, strict=True), 1)
    ]
    return BenchmarkSuite(name, problems, budgets, needs_dimension=True, note=note)


_HUNDREDS = range(100, 3001, 100)
_PER_DIMENSION = {dimension: 10_000 * dimension for dimension in (10, 30, 50, 100)}

CEC_SUITES = (
    _suite(2014, hybrids=6, biases=_HUNDREDS, budgets=_PER_DIMENSION),
    _suite(2017, hybrids=10, biases=_HUNDREDS, budgets=_PER_DIMENSION, withdrawn=2),
    _suite(
        2020,
        hybrids=3,
        biases=(100, 1100, 700, 1900, 1700, 1600, 2100, 2200, 2400, 2500),
        budgets={5: 50_000, 10: 1_000_000, 15: 3_000_000, 20: 10_000_000},
        note=CEC2020_NOTE,
    ),
    _suite(
        2022,
        hybrids=3,
        biases=(300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700),
        budgets={10: 200_000, 20: 1_000_000},
    ),
)


def _dense(official: BenchmarkSuite) -> BenchmarkSuite:
    name = official.name + DENSE
    problems = [
        dataclasses.replace(
            problem,
            suite=name,
            id=DENSE_IDS + problem.id,
            name=f"{name}_f{problem.number}",
            instances=range(1, MAX_INSTANCE + 1),
            default_instances=range(1, 16),
        )
        for problem in official.problems
    ]
    return dataclasses.replace(official, name=name, problems=problems, twin=Twin(official.name, "dense"))


DENSE_SUITES = tuple(map(_dense, CEC_SUITES))
