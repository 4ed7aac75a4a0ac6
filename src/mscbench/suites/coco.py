"""COCO's suites, evaluated by cocoex."""

import functools
from collections.abc import Sequence

import numpy as np

from mscbench.errors import InputError
from mscbench.objective import Floats, Points
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkProblem, BenchmarkSuite, Loaded

HALF_WIDTH = 5.0
BUDGET_PER_VARIABLE = 10_000
STANDARD_DIMENSIONS = (2, 3, 5, 10, 20, 40)
LARGE_DIMENSIONS = (20, 40, 80, 160, 320, 640)
UNROTATED = (1, 2, 3, 4, 5, 8, 20)
CURRENT_INSTANCES = (*range(1, 6), *range(101, 111))

# ioh's spelling, so that IOHanalyzer sets our BBOB logs beside those that ioh wrote.
BBOB_NAMES = (  # noqa: SIM905
    "Sphere Ellipsoid Rastrigin BuecheRastrigin LinearSlope AttractiveSector StepEllipsoid Rosenbrock "
    "RosenbrockRotated EllipsoidRotated Discus BentCigar SharpRidge DifferentPowers RastriginRotated "
    "Weierstrass Schaffers10 Schaffers1000 GriewankRosenbrock Schwefel Gallagher101 Gallagher21 Katsuura "
    "LunacekBiRastrigin"
).split()

GROUPS = [
    *["separable"] * 5,
    *["moderate"] * 4,
    *["ill-conditioned"] * 5,
    *["multimodal"] * 5,
    *["weakly-structured"] * 5,
]


@functools.lru_cache(maxsize=4096)
def _optimum(function: int, instance: int) -> float:
    """It is the same at every dimension."""
    import cocoex

    return float(cocoex.BareProblem("bbob", function, 2, instance).best_value())


def _plain(points: Points) -> Floats:
    """cocoex takes only writable arrays of float64 in C's order."""
    return np.array(points, dtype=float, order="C")


class BbobProblem(BenchmarkProblem):
    def optimum_of(self, instance: int) -> float | None:
        return _optimum(self.number, instance) if instance in self.instances else None

    def _load(self, dimension: int, instance: int) -> Loaded:
        import cocoex

        problem = cocoex.BareProblem("bbob", self.number, dimension, instance)
        upper = np.full(dimension, HALF_WIDTH)

        def evaluate(points: Points) -> list[float]:
            values = problem(_plain(points))
            return [values] if isinstance(values, float) else values.tolist()

        return Loaded(evaluate, -upper, upper, self.optimum_of(instance))


class _SuiteProblem(BbobProblem):
    """cocoex has a bare, batched form of `bbob` only. The other suites share its optimal values."""

    def _load(self, dimension: int, instance: int) -> Loaded:
        import cocoex

        chosen = f"dimensions: {dimension} function_indices: {self.number}"
        problem = cocoex.Suite(self.suite, f"instances: {instance}", chosen)[0]
        upper = np.full(dimension, HALF_WIDTH)
        return Loaded(
            lambda points: [float(problem(x)) for x in _plain(points)],
            -upper,
            upper,
            self.optimum_of(instance),
        )


class _NoisyProblem(BenchmarkProblem):
    def _load(self, dimension: int, instance: int) -> Loaded:
        raise InputError(f"{self.suite} is read but not run: cocoex does not give its noise-free values")


def _suite(
    name: str, kind: type[BbobProblem], standard: Sequence[int], instances: Sequence[int]
) -> BenchmarkSuite:
    problems = [
        kind(
            suite=name,
            number=number,
            id=number,
            name=title,
            title=title,
            group=group,
            dimensions=_safe_dimensions(number) if kind is BbobProblem else standard,
            instances=range(1, MAX_INSTANCE + 1),
            default_instances=instances,
            half_width=HALF_WIDTH,
        )
        for number, (title, group) in enumerate(zip(BBOB_NAMES, GROUPS, strict=True), 1)
    ]
    return BenchmarkSuite(name, problems, {d: BUDGET_PER_VARIABLE * d for d in standard}, BUDGET_PER_VARIABLE)


def _safe_dimensions(function: int) -> range:
    """cocoex gives NaN at D = 1, and draws a rotation into a buffer that D = 55 overruns."""
    return range(2, (LARGE_DIMENSIONS[-1] if function in UNROTATED else 54) + 1)


def _noisy_suite() -> BenchmarkSuite:
    groups = [*["moderate-noise"] * 6, *["severe-noise"] * 15, *["severe-noise-multimodal"] * 9]
    problems = [
        _NoisyProblem(
            suite="bbob-noisy",
            number=number,
            id=number,
            name=f"bbob_noisy_f{number}",
            title=f"f{number}",
            group=group,
            dimensions=(),
        )
        for number, group in enumerate(groups, 101)
    ]
    return BenchmarkSuite("bbob-noisy", problems, {}, note="it can be read, but not run")


COCO_SUITES = (
    _suite("bbob", BbobProblem, STANDARD_DIMENSIONS, CURRENT_INSTANCES),
    _suite("bbob-largescale", _SuiteProblem, LARGE_DIMENSIONS, range(1, 16)),
    _suite("bbob-boxed", _SuiteProblem, STANDARD_DIMENSIONS, CURRENT_INSTANCES),
    _noisy_suite(),
)
COCO_NAMES = {suite.name for suite in COCO_SUITES}
