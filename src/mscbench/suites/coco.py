"""COCO's suites, evaluated by cocoex."""

import functools

import numpy as np

from mscbench.suites.interface import MAX_INSTANCE, BenchmarkProblem, BenchmarkSuite, Loaded

HALF_WIDTH = 5.0
BUDGET_PER_VARIABLE = 10_000
STANDARD_DIMENSIONS = (2, 3, 5, 10, 20, 40)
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


class BbobProblem(BenchmarkProblem):
    def optimum_of(self, instance: int) -> float | None:
        return _optimum(self.number, instance) if instance in self.instances else None

    def _load(self, dimension: int, instance: int) -> Loaded:
        import cocoex

        problem = cocoex.BareProblem("bbob", self.number, dimension, instance)
        upper = np.full(dimension, HALF_WIDTH)
        return Loaded(
            lambda points: np.atleast_1d(problem(np.asarray(points))).tolist(),
            -upper,
            upper,
            self.optimum_of(instance),
        )


def _suite(name: str) -> BenchmarkSuite:
    problems = [
        BbobProblem(
            suite=name,
            number=number,
            id=number,
            name=title,
            title=title,
            group=group,
            dimensions=STANDARD_DIMENSIONS,
            instances=range(1, MAX_INSTANCE + 1),
            default_instances=CURRENT_INSTANCES,
            half_width=HALF_WIDTH,
        )
        for number, (title, group) in enumerate(zip(BBOB_NAMES, GROUPS, strict=True), 1)
    ]
    return BenchmarkSuite(name, problems, {d: BUDGET_PER_VARIABLE * d for d in STANDARD_DIMENSIONS})


COCO_SUITES = (_suite("bbob"),)
