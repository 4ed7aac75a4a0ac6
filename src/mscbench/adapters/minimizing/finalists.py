"""Choosing the result of a noisy run. The lowest value is only the luckiest, so points are tried again.

During the search a `Trail` keeps the promising points. They then compete as `Finalist`s. Under noisy
constraints the winner is moved inside them, since a solver ends outside, where luck has let it pass.
"""

import functools
import heapq
import math
from typing import NamedTuple

import numpy as np

from mscbench.adapters.minimizing.tally import NO_LIMITS, EvaluatedPoint
from mscbench.arrays import Floats
from mscbench.objectives.constrained import ConstrainedObjective, Measured, merit, violation_of
from mscbench.objectives.objective import Objective
from mscbench.objectives.rounding import are_same, in_a_look_for_noise

# The reserve: the evaluations that are kept back for choosing the result.
SLIGHT = 1e-3  # noise below this share of a value needs only a small reserve
RESERVE_SHARE = 0.08  # of the budget
SMALL_RESERVE_SHARE = 0.02
LEAST_RESERVE = 16
MAX_RESERVE = 2000
FOR_THE_VALUE = 0.3  # the share of the reserve that measures the chosen point alone

KEPT = 5  # stretches of the run, and lucky points
LEAST_COUNT = 5  # of values, below which their standard error would mislead
OUTLIER = 1e6  # times the least value at a point, or 1; a value so far above it may mark a failure

# Noisy constraints.
FAR_INSIDE = -1e100  # stands in for a constraint's -inf, which has no mean and no deviation
LOOK_AT_LIMITS = 4  # evaluations of one point, which show whether the constraints are noisy
FORGIVEN = 5.0  # standard deviations; a point so near a noisy constraint can be moved inside it
STANDARD_ERRORS = 3.0  # by which the result is to lie inside
MOVES = 3  # at most, since a curved constraint may need more than one
TRIES = 3  # of one point, since an evaluation may fail


def reserve_for(budget: int, is_slight: bool) -> int:
    """Return how many of the evaluations to keep back for choosing the result."""
    share = RESERVE_SHARE
    if is_slight:
        share = SMALL_RESERVE_SHARE
    wanted = max(int(share * budget), LEAST_RESERVE)
    return min(wanted, MAX_RESERVE, budget // 3)


class InnerPoints:
    """For each constraint, the feasible point at which it was lowest."""

    def __init__(self) -> None:
        self._lowest = np.empty(0)
        self._points = np.empty((0, 0))

    def add(self, point: Floats, limits: Floats) -> None:
        if len(limits) != len(self._lowest):
            self._lowest = np.full(len(limits), math.inf)
            self._points = np.tile(point, (len(limits), 1))
        is_lower = limits < self._lowest
        self._lowest[is_lower] = limits[is_lower]
        self._points[is_lower] = point

    def inside(self, constraints: np.ndarray) -> Floats | None:
        """Return a point that is likely to lie well inside the constraints that are marked."""
        if len(self._lowest) != len(constraints):
            return None
        return np.asarray(self._points[constraints].mean(axis=0))


class _Seen(NamedTuple):
    """A point of the run. These sort by their merit."""

    merit: float
    number: int  # settles ties, so that points are never compared
    point: Floats


class _Stretch(NamedTuple):
    """A sequence of points of the run. These sort by their median merit, which luck hardly moves."""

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

    def add_measured(self, found: EvaluatedPoint) -> None:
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

    def promising_points(self) -> list[Floats]:
        """Return the points that may be the best, the likeliest first."""
        if self._recent:
            self._close_stretch()
        if self._latest is None:
            return []
        centres = [each.centre for each in self._stretches]
        lucky = [each.point for each in self._luckiest]
        every = [centres[0], lucky[0], self._stretches[0].best, self._latest.centre, *centres[1:], *lucky[1:]]
        without_repeats = {point.tobytes(): point for point in every}
        return list(without_repeats.values())


class Estimate(NamedTuple):
    """A point with its mean value, that mean's standard error, and the violation of its mean constraints."""

    point: Floats
    value: float
    error: float
    count_of_values: int
    violation: float
    has_outlier: bool


class Finalist:
    """A point that may become the result, with the answers that it has given."""

    def __init__(self, point: Floats) -> None:
        self.point = point
        self.values: list[float] = []
        self.limits: list[Floats] = []  # the constraints' values, for each of `values`

    @property
    def mean_limits(self) -> Floats:
        return np.asarray(np.mean(self.limits, axis=0))

    def merit(self, forgiven: Floats | float) -> float:
        """Return a number to rank by, for which each constraint may be exceeded by `forgiven`."""
        if not self.values:
            return math.inf
        return merit(float(np.mean(self.values)), violation_of(self.mean_limits - forgiven))

    def estimate(self) -> Estimate:
        count = len(self.values)
        error = math.nan
        if count >= LEAST_COUNT:
            error = float(np.std(self.values, ddof=1)) / math.sqrt(count)
        has_outlier = max(self.values) > OUTLIER * max(abs(min(self.values)), 1.0)
        mean = float(np.mean(self.values))
        return Estimate(self.point, mean, error, count, violation_of(self.mean_limits), has_outlier)


def measured_by(objective: Objective, points: Floats) -> list[Measured]:
    """Evaluate the points, and return f with the constraints' values, if there are any."""
    if isinstance(objective, ConstrainedObjective):
        return objective.measured(points)
    return [(value, NO_LIMITS) for value in objective.evaluate(points)]


def _evaluate(finalists: list[Finalist], repeats: int, objective: Objective) -> None:
    """Evaluate each finalist so many times more, as far as the budget goes. Failures are left out."""
    if objective.done:
        return
    repeated = finalists * repeats
    pairs = measured_by(objective, np.array([finalist.point for finalist in repeated]))
    if isinstance(objective, ConstrainedObjective):
        for finalist in finalists:
            finalist.point = objective.rounded(finalist.point)
    for finalist, (value, limits) in zip(repeated, pairs, strict=True):
        if value < math.inf and (limits < math.inf).all():
            finalist.values.append(value)
            finalist.limits.append(np.maximum(limits, FAR_INSIDE))


def chosen_from(trail: Trail, objective: Objective) -> Estimate | None:
    """Spend the objective's budget on choosing among the trail's points, and on measuring the winner.

    The final value comes from evaluations of its own, so that the luck of having won does not enter it.
    """
    for_the_value = math.ceil(FOR_THE_VALUE * objective.budget)
    for_choosing = objective.budget - for_the_value
    points = trail.promising_points()[: max(1, for_choosing // 2)]
    if not points:
        return None
    finalists = [Finalist(point) for point in points]
    if objective.has_constraints:
        _evaluate(finalists[:1], LOOK_AT_LIMITS, objective)
    has_noisy_limits = _noise_of_limits(finalists).any()
    if has_noisy_limits:  # moving the winner inside takes as much as measuring it
        for_choosing -= for_the_value
        affordable = max(1, (for_choosing - objective.evaluations) // 3)
        finalists = finalists[:affordable]
    winner = _winner(finalists, objective, for_choosing)
    if has_noisy_limits:
        winner = _moved_inside(winner, finalists, trail.inner, objective, for_the_value)
    afresh = Finalist(winner.point)
    _evaluate([afresh], objective.remaining, objective)
    if afresh.values:
        return afresh.estimate()
    if winner.values:
        return winner.estimate()
    return None


def _winner(finalists: list[Finalist], objective: Objective, budget: int) -> Finalist:
    """Evaluate in rounds until the objective has spent `budget`, and drop the worse half after each round."""
    remaining = finalists
    rounds = math.ceil(math.log2(len(finalists)))
    for rounds_left in range(rounds, 0, -1):
        for_this_round = (budget - objective.evaluations) // rounds_left
        _evaluate(remaining, max(1, for_this_round // len(remaining)), objective)
        rank = functools.partial(Finalist.merit, forgiven=FORGIVEN * _noise_of_limits(finalists))
        better_half = math.ceil(len(remaining) / 2)
        remaining = sorted(remaining, key=rank)[:better_half]
    return remaining[0]


def _noise_of_limits(finalists: list[Finalist]) -> Floats:
    """Return each constraint's standard deviation over the repeats, or 0 where rounding explains it."""
    repeats = [np.array(each.limits) for each in finalists if len(each.limits) > 1]
    if not repeats:
        return np.zeros(1)
    rounding = in_a_look_for_noise(first_value=math.inf)  # the widest, since the constraints' size is unknown
    is_exact = np.all([are_same(rows.min(axis=0), rows.max(axis=0), rounding) for rows in repeats], axis=0)
    departures = np.vstack([rows - rows.mean(axis=0) for rows in repeats])
    deviations = np.sqrt((departures**2).sum(axis=0) / (len(departures) - len(repeats)))
    return np.where(is_exact, 0.0, deviations)


def _moved_inside(
    chosen: Finalist, others: list[Finalist], inner: InnerPoints, objective: Objective, budget: int
) -> Finalist:
    """Move a point towards the inner ones, until its constraints' means are below 0 beyond their noise.

    That takes about `budget` evaluations. Those of `others` add to what is known of the noise.
    """
    repeats = max(2, budget // MOVES - 1)
    seen = list(others)
    for _ in range(MOVES):
        if not chosen.values:
            break
        # The error of this mean, and that of the last measurement, which has about `budget` values.
        margins = STANDARD_ERRORS * _noise_of_limits(seen) * math.sqrt(1 / len(chosen.values) + 1 / budget)
        point = _step_inwards(chosen, margins, inner, objective)
        if point is None:
            break
        moved = Finalist(point)
        _evaluate([moved], repeats, objective)
        if moved.values:
            chosen = moved
        seen.append(chosen)
    return chosen


def _step_inwards(
    chosen: Finalist, margins: Floats, inner: InnerPoints, objective: Objective
) -> Floats | None:
    """Return a point that should lie inside by the margins, or None if no step is needed or possible."""
    limits = chosen.mean_limits
    is_outside = limits + margins / 2 > 0
    if not is_outside.any():
        return None
    inner_point = inner.inside(is_outside)
    if inner_point is None:
        return None
    aim = Finalist(inner_point)
    for _ in range(TRIES):
        if not aim.values:
            _evaluate([aim], 1, objective)
    if not aim.values:
        return None
    falls = (limits - aim.mean_limits)[is_outside]
    if not falls.min() > 0:
        return None
    needed_falls = (limits + margins)[is_outside]
    share = min((needed_falls / falls).max(), 1.0)
    return np.asarray(chosen.point + share * (aim.point - chosen.point))
