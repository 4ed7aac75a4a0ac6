"""Moving a result inside noisy constraints. A solver ends outside them, where luck has let it pass."""

import math

import numpy as np

from mscbench.adapters.minimizing.candidate import Candidate, evaluate
from mscbench.adapters.problems.noise import noise_in
from mscbench.objectives.objective import Floats, Objective

MOVES = 3  # at most, since a curved constraint may need more than one
TRIES = 3  # of one point, since an evaluation may fail
STANDARD_ERRORS = 3.0


class InnerPoints:
    """For each constraint, the feasible point at which it was lowest."""

    def __init__(self) -> None:
        self._lowest, self._points = np.empty(0), np.empty((0, 0))

    def add(self, point: Floats, limits: Floats) -> None:
        if len(limits) != len(self._lowest):
            self._lowest, self._points = np.full(len(limits), math.inf), np.tile(point, (len(limits), 1))
        is_lower = limits < self._lowest
        self._lowest[is_lower], self._points[is_lower] = limits[is_lower], point

    def inside(self, constraints: np.ndarray) -> Floats | None:
        """Return a point that is likely to lie well inside the constraints that are marked."""
        return self._points[constraints].mean(axis=0) if len(self._lowest) == len(constraints) else None


def noise_of_limits(candidates: list[Candidate]) -> Floats:
    """Return each constraint's standard deviation over the repeats, or 0 where rounding explains it."""
    repeats = [np.array(each.limits) for each in candidates if len(each.limits) > 1]
    if not repeats:
        return np.zeros(1)
    departures = np.vstack([rows - rows.mean(axis=0) for rows in repeats])
    is_noisy = np.any([[noise_in(column, math.inf) for column in rows.T] for rows in repeats], axis=0)
    return np.asarray(is_noisy * np.sqrt((departures**2).sum(axis=0) / (len(departures) - len(repeats))))


def moved_inside(
    chosen: Candidate, others: list[Candidate], inner: InnerPoints, objective: Objective, budget: int
) -> Candidate:
    """Move a point towards the inner ones, until its constraints' means are below 0 beyond their noise.

    That takes about `budget` evaluations. Those of `others` add to what is known of the noise.
    """
    repeats, seen = max(2, budget // MOVES - 1), list(others)
    for _ in range(MOVES):
        if not chosen.values:
            break
        # The error of this mean, and that of the last measurement, which has about `budget` values.
        margins = STANDARD_ERRORS * noise_of_limits(seen) * math.sqrt(1 / len(chosen.values) + 1 / budget)
        limits = chosen.mean_limits
        is_outside = limits + margins / 2 > 0
        if not is_outside.any() or (point := inner.inside(is_outside)) is None:
            break
        aim = Candidate(point)
        for _ in range(TRIES):
            if not aim.values:
                evaluate([aim], 1, objective)
        if not aim.values or not (falls := (limits - aim.mean_limits)[is_outside]).min() > 0:
            break
        share = min(((limits + margins)[is_outside] / falls).max(), 1.0)
        evaluate([moved := Candidate(chosen.point + share * (aim.point - chosen.point))], repeats, objective)
        seen.append(chosen := moved if moved.values else chosen)
    return chosen
