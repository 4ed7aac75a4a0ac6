"""Choosing the result of a noisy run. The lowest value is only the luckiest, so points are tried again."""

import functools
import heapq
import math
from typing import NamedTuple

import numpy as np

from mscbench.adapters.minimizing.candidate import Candidate, Estimate, evaluate
from mscbench.adapters.minimizing.margins import InnerPoints, moved_inside, noise_of_limits
from mscbench.adapters.minimizing.tally import Found
from mscbench.arrays import Floats
from mscbench.objectives.constrained import merit
from mscbench.objectives.objective import Objective

SLIGHT = 1e-3  # noise below this share of a value needs few evaluations more
RESERVES = {True: 0.02, False: 0.08}  # shares of the budget, by whether the noise is slight
LEAST_RESERVE = 16
MAX_RESERVE = 2000
FOR_THE_VALUE = 0.3  # the share of the reserve that measures the chosen point alone
LOOK_AT_LIMITS = 4  # evaluations of one point, which show whether the constraints are noisy
FORGIVEN = 5.0  # standard deviations; a point so near a noisy constraint can be moved inside it
KEPT = 5  # stretches of the run, and lucky points


def reserve_for(budget: int, is_slight: bool) -> int:
    """Return how many of the evaluations to keep back for choosing the result."""
    return min(max(int(RESERVES[is_slight] * budget), LEAST_RESERVE), MAX_RESERVE, budget // 3)


class _Seen(NamedTuple):
    merit: float
    number: int  # settles ties, so that points are never compared
    point: Floats


class _Stretch(NamedTuple):
    median: float
    number: int
    centre: Floats  # of its better half
    best: Floats


class Trail:
    """What is kept of a run's points: the luckiest, and the stretches whose median value is lowest."""

    def __init__(self, dimension: int) -> None:
        self.inner = InnerPoints()
        self._length = 12 + 2 * dimension
        self._count = 0
        self._recent: list[_Seen] = []
        self._luckiest: list[_Seen] = []
        self._stretches: list[_Stretch] = []
        self._latest: _Stretch | None = None

    def add(self, point: Floats, value: float) -> None:
        """Add a point with its value, or under constraints with its merit."""
        if not math.isfinite(value):
            return
        self._count += 1
        self._recent.append(_Seen(value, self._count, np.array(point)))
        if len(self._recent) == self._length:
            self._close_stretch()

    def add_measured(self, found: Found) -> None:
        """Add a point of a problem with constraints."""
        self.add(found.point, merit(found.value, found.violation))
        if found.feasible_value < math.inf:
            self.inner.add(found.point, found.limits)

    def _close_stretch(self) -> None:
        ranked = sorted(self._recent)
        self._recent = []
        middle = len(ranked) // 2
        centre = np.mean([each.point for each in ranked[: middle + 1]], axis=0)
        self._latest = _Stretch(ranked[middle].merit, self._count, centre, ranked[0].point)
        self._stretches = heapq.nsmallest(KEPT, [*self._stretches, self._latest])
        self._luckiest = heapq.nsmallest(KEPT, self._luckiest + ranked[:KEPT])

    def candidates(self) -> list[Floats]:
        """Return the points that may be the best, the likeliest first."""
        if self._recent:
            self._close_stretch()
        if self._latest is None:
            return []
        centres = [each.centre for each in self._stretches]
        lucky = [each.point for each in self._luckiest]
        every = [centres[0], lucky[0], self._stretches[0].best, self._latest.centre, *centres[1:], *lucky[1:]]
        return list({point.tobytes(): point for point in every}.values())


def chosen_from(trail: Trail, objective: Objective) -> Estimate | None:
    """Spend the budget on the candidates, drop the worse half in each round, and measure the last.

    The final value comes from evaluations of its own, so that the luck of having won does not enter it.
    """
    for_the_value = math.ceil(FOR_THE_VALUE * objective.budget)
    for_choosing = objective.budget - for_the_value
    every = [Candidate(point) for point in trail.candidates()[: max(1, for_choosing // 2)]]
    if not every:
        return None
    if objective.has_constraints:
        evaluate(every[:1], LOOK_AT_LIMITS, objective)
    has_noisy_limits = noise_of_limits(every).any()
    if has_noisy_limits:
        for_choosing -= for_the_value
        del every[max(1, (for_choosing - objective.evaluations) // 3) :]
    alive = every
    for rounds_left in range(math.ceil(math.log2(len(alive))), 0, -1):
        repeats = max(1, (for_choosing - objective.evaluations) // rounds_left // len(alive))
        evaluate(alive, repeats, objective)
        rank = functools.partial(Candidate.merit, forgiven=FORGIVEN * noise_of_limits(every))
        alive = sorted(alive, key=rank)[: math.ceil(len(alive) / 2)]
    chosen = alive[0]
    if has_noisy_limits:
        chosen = moved_inside(chosen, every, trail.inner, objective, for_the_value)
    afresh = Candidate(chosen.point)
    evaluate([afresh], objective.remaining, objective)
    if afresh.values:
        return afresh.estimate()
    if chosen.values:
        return chosen.estimate()
    return None
