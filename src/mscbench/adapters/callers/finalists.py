"""Choosing the result of a noisy run. The lowest value is only the luckiest, so points are tried again."""

import heapq
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mscbench.objectives.constrained import ConstrainedObjective, merit, violation_of
from mscbench.objectives.objective import Floats, Objective

SLIGHT = 1e-3  # noise below this share of a value needs few evaluations more
RESERVES = {True: 0.02, False: 0.08}  # shares of the budget, by whether the noise is slight
LEAST_RESERVE, MAX_RESERVE = 16, 2000
LEAST_COUNT = 5  # of values, below which their standard error would mislead
FOR_THE_VALUE = 0.3  # the share of the reserve that measures the chosen point alone
KEPT = 5  # stretches of the run, and lucky points


def reserve_for(budget: int, is_slight: bool) -> int:
    """Return how many of the evaluations to keep back for choosing the result."""
    return min(max(int(RESERVES[is_slight] * budget), LEAST_RESERVE), MAX_RESERVE, budget // 3)


class _Stretch(NamedTuple):
    median: float
    number: int
    centre: Floats  # of its better half
    best: Floats


class Trail:
    """What is kept of a run's points: the luckiest, and the stretches whose median value is lowest."""

    def __init__(self, dimension: int) -> None:
        self._length, self._count = 12 + 2 * dimension, 0
        self._recent: list[tuple[float, int, Floats]] = []
        self._luckiest: list[tuple[float, int, Floats]] = []
        self._stretches: list[_Stretch] = []
        self._latest: list[_Stretch] = []

    def add(self, points: Iterable[Floats], merits: Iterable[float | None]) -> None:
        for point, value in zip(points, merits, strict=False):
            if value is not None and math.isfinite(value):
                self._count += 1
                self._recent.append((value, self._count, np.array(point)))
                if len(self._recent) == self._length:
                    self._close_stretch()

    def _close_stretch(self) -> None:
        ranked, self._recent = sorted(self._recent), []
        centre = np.mean([point for *_, point in ranked[: len(ranked) // 2 + 1]], axis=0)
        self._latest = [_Stretch(ranked[len(ranked) // 2][0], self._count, centre, ranked[0][2])]
        self._stretches = heapq.nsmallest(KEPT, self._stretches + self._latest)
        self._luckiest = heapq.nsmallest(KEPT, self._luckiest + ranked[:KEPT])

    def candidates(self) -> list[Floats]:
        """Return the points that may be the best, the likeliest first."""
        if self._recent:
            self._close_stretch()
        centres, lucky = [each.centre for each in self._stretches], [point for *_, point in self._luckiest]
        first = [*centres[:1], *lucky[:1], *(each.best for each in self._stretches[:1])]
        every = [*first, *(each.centre for each in self._latest), *centres[1:], *lucky[1:]]
        return list({point.tobytes(): point for point in every}.values())


class Estimate(NamedTuple):
    """A point with the mean of its values, that mean's standard error, and its largest violation."""

    point: Floats
    value: float
    error: float
    count_of_values: int
    violation: float


def chosen_from(candidates: list[Floats], objective: Objective) -> Estimate | None:
    """Spend the budget on the candidates, drop the worse half in each round, and measure the last.

    The final value comes from evaluations of its own, so that the luck of having won does not enter it.
    """
    for_choosing = objective.budget - math.ceil(FOR_THE_VALUE * objective.budget)
    alive = [_Candidate(point) for point in candidates[: max(1, for_choosing // 2)]]
    if not alive:
        return None
    for rounds_left in range(math.ceil(math.log2(len(alive))), 0, -1):
        repeats = max(1, (for_choosing - objective.evaluations) // rounds_left // len(alive))
        _evaluate(alive, repeats, objective)
        alive = sorted(alive, key=_Candidate.merit)[: math.ceil(len(alive) / 2)]
    afresh = _Candidate(alive[0].point)
    _evaluate([afresh], objective.remaining, objective)
    return next((each.estimate() for each in (afresh, alive[0]) if each.values), None)


class _Candidate:
    def __init__(self, point: Floats) -> None:
        self.point, self.violation = point, 0.0
        self.values: list[float] = []

    def merit(self) -> float:
        return merit(self.estimate().value, self.violation) if self.values else math.inf

    def estimate(self) -> Estimate:
        count = len(self.values)
        error = float(np.std(self.values, ddof=1)) / math.sqrt(count) if count >= LEAST_COUNT else math.nan
        return Estimate(self.point, float(np.mean(self.values)), error, count, self.violation)


def _evaluate(candidates: list[_Candidate], repeats: int, objective: Objective) -> None:
    if objective.done:
        return
    each = candidates * repeats
    points = np.array([candidate.point for candidate in each])
    if isinstance(objective, ConstrainedObjective):
        pairs = [(value, violation_of(limits)) for value, limits in objective.measured(points)]
        for candidate in candidates:
            candidate.point = objective.rounded(candidate.point)
    else:
        pairs = [(value, 0.0) for value in objective.evaluate(points)]
    for candidate, (value, violation) in zip(each, pairs, strict=True):
        if value < math.inf:
            candidate.values.append(value)
            candidate.violation = max(candidate.violation, violation)
