"""The small problems of the audit. The two problems of a pair differ in one thing only."""

import contextlib
import dataclasses
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mscbench.arrays import Floats, Points
from mscbench.suites.cec.dense import dense_rotation
from mscbench.suites.description import TARGET_ERROR, UNCLASSIFIED, Description
from mscbench.suites.interface import BenchmarkProblem, Loaded

DIMENSION = 6
HALF_WIDTH = 100.0
_WEIGHTS = 1e3 ** np.linspace(0, 1, DIMENSION)
SHAPES: dict[str, Callable[[Floats], Any]] = {
    "sphere": lambda z: (z * z).sum(axis=1),
    "ellipsoid": lambda z: (z * z) @ _WEIGHTS,
    "rastrigin": lambda z: ((z / 20) ** 2 + 20 * np.sin(np.pi * z / 20) ** 2).sum(axis=1),
}
# What a real function does to its values. These hardly ever change which of two points is better.
FAULTS: dict[str, Callable[[Floats, np.random.Generator], Floats]] = {
    "rounding": lambda values, _: np.array([float(f"{value:g}") for value in values]),
    "failures": lambda values, rng: np.where(rng.random(len(values)) < 0.05, np.nan, values),
    "noise": lambda values, rng: values * (1 + 1e-6 * rng.standard_normal(len(values))),
}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class AuditProblem(BenchmarkProblem):
    """The function factor · shape(rotation · (x − best_point)) + offset, on a cube around `centre`."""

    suite: str = "audit"
    number: int = 1
    id: int = 1
    name: str = "audit"
    title: str = "audit"
    group: str = UNCLASSIFIED
    dimensions: Sequence[int] = (DIMENSION,)
    shape: str
    best_point: Floats
    centre: Floats = dataclasses.field(default_factory=lambda: np.zeros(DIMENSION))
    rotation: Floats | None = None
    factor: float = 1.0
    offset: float = 0.0
    fault: str | None = None  # a key of `FAULTS`

    def description(self, dimension: int) -> Description:
        return Description(self.name, precision=self.factor * TARGET_ERROR)

    @contextlib.contextmanager
    def for_run(self, dimension: int, instance: int, seed: int, target: float | None) -> Iterator[Loaded]:
        yield self._load(dimension, instance)

    def _load(self, dimension: int, instance: int) -> Loaded:
        seen: list[Floats] = []
        rng = np.random.default_rng(zlib.crc32(self.best_point.tobytes()))

        def evaluate(points: Points) -> list[float]:
            rows = np.array(points, dtype=float)
            seen.append(rows)
            z = rows - self.best_point
            if self.rotation is not None:
                z = z @ self.rotation
            values = SHAPES[self.shape](z)
            if self.fault:
                values = FAULTS[self.fault](values, rng)
            return list((self.factor * values + self.offset).tolist())

        def summary() -> dict[str, float]:
            points = np.concatenate(seen)
            is_inside = np.abs(points - self.centre) <= HALF_WIDTH * (1 + 1e-12)
            outside = int((~is_inside.all(axis=1)).sum())
            return {"outside": outside, "checksum": zlib.crc32(points.tobytes())}

        lower = self.centre - HALF_WIDTH
        upper = self.centre + HALF_WIDTH
        return Loaded(evaluate, lower, upper, self.offset, summary=summary)


Pair = tuple[AuditProblem, AuditProblem]  # first the problem that a quirk would favour


def _scattered(rng: np.random.Generator, least: float, most: float) -> Floats:
    """Return a random point whose coordinates lie between `least` and `most` in size.

    Half of the coordinates are negative, so the point is away from the diagonal as well as from 0.
    """
    return np.asarray(rng.uniform(least, most, DIMENSION) * _half_negative(rng))


def _half_negative(rng: np.random.Generator) -> Floats:
    return rng.permutation(np.resize([1.0, -1.0], DIMENSION))


def _of_either_sign(rng: np.random.Generator, least: float, most: float) -> float:
    """Return a random number between `least` and `most` in size."""
    return float(rng.uniform(least, most) * rng.choice([-1, 1]))


def _random_rotation(rng: np.random.Generator) -> Floats:
    return dense_rotation(0, DIMENSION, int(rng.integers(10**5)))


def anywhere(shape: str, rng: np.random.Generator) -> AuditProblem:
    """Return a problem whose optimum is in no special place."""
    return AuditProblem(shape=shape, best_point=_scattered(rng, 20, 70))


def origin_pair(shape: str, rng: np.random.Generator) -> Pair:
    """Return a problem with its optimum at 0, and the same moved along the diagonal, box and all."""
    centre = _scattered(rng, 20, 70)
    shift = np.full(DIMENSION, _of_either_sign(rng, 40, 80))
    at_0 = AuditProblem(shape=shape, best_point=np.zeros(DIMENSION), centre=centre)
    return at_0, dataclasses.replace(at_0, best_point=shift, centre=centre + shift)


def centre_pair(shape: str, rng: np.random.Generator) -> Pair:
    """Return a problem with its optimum at the box's centre, and the same with only the box moved.

    The box moves along its diagonal, and so little that its walls stay about as far from the optimum.
    """
    point = _scattered(rng, 30, 80)
    shift = _of_either_sign(rng, 5, 9)
    centred = AuditProblem(shape=shape, best_point=point, centre=point)
    return centred, dataclasses.replace(centred, centre=point + shift)


def diagonal_pair(shape: str, rng: np.random.Generator) -> Pair:
    """Return a problem with its optimum on the diagonal, and its mirror image in half the coordinates."""
    point = np.full(DIMENSION, _of_either_sign(rng, 30, 70))
    on_it = AuditProblem(shape=shape, best_point=point)
    return on_it, dataclasses.replace(on_it, best_point=point * _half_negative(rng))


def moved_diagonal_pair(shape: str, rng: np.random.Generator) -> Pair:
    """Return a problem with its optimum on the diagonal, and the same moved off it, box and all.

    Both optima are equally far from 0. An unbiased solver mostly repeats its run on the moved problem, so a
    milder bias shows than with `diagonal_pair`. But a bias towards the box's own diagonal does not show at
    all.
    """
    along = _of_either_sign(rng, 40, 70)
    across = rng.uniform(10, 20)
    point = np.full(DIMENSION, along)
    moved = point * np.sqrt(1 - (across / along) ** 2) + across * _half_negative(rng)
    on_it = AuditProblem(shape=shape, best_point=point)
    return on_it, dataclasses.replace(on_it, best_point=moved, centre=moved - point)


def axes_pair(shape: str, rng: np.random.Generator) -> Pair:
    """Return a separable problem, and the same problem rotated.

    The optimum is far enough from the walls that the box's own axes hardly matter.
    """
    if shape == "sphere":  # which a rotation would not change
        shape = "ellipsoid"
    separable = AuditProblem(shape=shape, best_point=_scattered(rng, 10, 30))
    return separable, dataclasses.replace(separable, rotation=_random_rotation(rng))


def smooth_problem(shape: str, rng: np.random.Generator) -> AuditProblem:
    """Return a rotated problem, on which a method that takes differences of values has most to lose."""
    rotation = _random_rotation(rng)
    return dataclasses.replace(anywhere(shape, rng), rotation=rotation)


def near_a_corner(shape: str, rng: np.random.Generator) -> AuditProblem:
    """Return a problem whose optimum draws a solver to the walls of the box."""
    return AuditProblem(shape=shape, best_point=_scattered(rng, 97, 100))
