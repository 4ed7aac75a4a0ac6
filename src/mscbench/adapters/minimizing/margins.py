"""Moving a result inside noisy constraints. A solver ends outside them, where luck has let it pass."""

import math

import numpy as np

from mscbench.adapters.minimizing.candidate import Candidate, evaluate
from mscbench.arrays import Floats
from mscbench.objectives.objective import Objective
from mscbench.objectives.rounding import are_same, in_a_look_for_noise

MOVES = 3  # at most, since a curved constraint may need more than one
TRIES = 3  # of one point, since an evaluation may fail
STANDARD_ERRORS = 3.0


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


def noise_of_limits(candidates: list[Candidate]) -> Floats:
    """Return each constraint's standard deviation over the repeats, or 0 where rounding explains it."""
    repeats = [np.array(each.limits) for each in candidates if len(each.limits) > 1]
    if not repeats:
        return np.zeros(1)
    rounding = in_a_look_for_noise(first_value=math.inf)  # the widest, since the constraints' size is unknown
    is_exact = np.all([are_same(rows.min(axis=0), rows.max(axis=0), rounding) for rows in repeats], axis=0)
    departures = np.vstack([rows - rows.mean(axis=0) for rows in repeats])
    deviations = np.sqrt((departures**2).sum(axis=0) / (len(departures) - len(repeats)))
    return np.where(is_exact, 0.0, deviations)


def moved_inside(
    chosen: Candidate, others: list[Candidate], inner: InnerPoints, objective: Objective, budget: int
) -> Candidate:
    """Move a point towards the inner ones, until its constraints' means are below 0 beyond their noise.

    That takes about `budget` evaluations. Those of `others` add to what is known of the noise.
    """
    repeats = max(2, budget // MOVES - 1)
    seen = list(others)
    for _ in range(MOVES):
        if not chosen.values:
            break
        # The error of this mean, and that of the last measurement, which has about `budget` values.
        margins = STANDARD_ERRORS * noise_of_limits(seen) * math.sqrt(1 / len(chosen.values) + 1 / budget)
        point = _step_inwards(chosen, margins, inner, objective)
        if point is None:
            break
        moved = Candidate(point)
        evaluate([moved], repeats, objective)
        if moved.values:
            chosen = moved
        seen.append(chosen)
    return chosen


def _step_inwards(
    chosen: Candidate, margins: Floats, inner: InnerPoints, objective: Objective
) -> Floats | None:
    """Return a point that should lie inside by the margins, or None if no step is needed or possible."""
    limits = chosen.mean_limits
    is_outside = limits + margins / 2 > 0
    if not is_outside.any():
        return None
    inner_point = inner.inside(is_outside)
    if inner_point is None:
        return None
    aim = Candidate(inner_point)
    for _ in range(TRIES):
        if not aim.values:
            evaluate([aim], 1, objective)
    if not aim.values:
        return None
    falls = (limits - aim.mean_limits)[is_outside]
    if not falls.min() > 0:
        return None
    share = min(((limits + margins)[is_outside] / falls).max(), 1.0)
    return np.asarray(chosen.point + share * (aim.point - chosen.point))
