"""A descent under constraints: SLSQP on finite differences, then a step into the feasible region.

The *row* of a point holds f and then each constraint, so a *column* is one of these over several points.
"""

import contextlib
import functools
import math
import warnings
from typing import Any

import numpy as np
from scipy import optimize

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing import Exactness, exactness_at
from mscbench.algorithms.plus.searches.descent import BOX_REACH, CENTRAL_RISE, LONGEST_PROBE
from mscbench.algorithms.plus.searches.stage import Retries
from mscbench.arrays import Floats, Points
from mscbench.objectives.constrained import ConstrainedObjective, Measured

SAMPLE = 4  # random points, from which the spread of each column is taken
MAX_COLUMNS = 40  # whose exactness is measured

# Lengths, in the standard box.
STEP = 1e-6  # of a forward difference
UNIT = 20.0  # SLSQP's unit of length
MARGINS = (1e-13, 1e-12, 1e-10, 1e-8, 1e-5)  # how far inside the constraints to aim, in turn

MAX_ITERATIONS = 100
TOLERANCE = 1e-15
FAILED = 10.0  # by how many times its size a column is taken to rise at a point that fails
KEPT_GRADIENTS = 4  # the rows of so many gradients are remembered

RealPoint = tuple[float, ...]  # the real variables of a point, in a form that can be a key


class ConstrainedBox:
    """A constrained objective seen in the standard box. It gives rows, and knows how exact each column is."""

    def __init__(self, objective: ConstrainedObjective, retries: Retries, workers: int) -> None:
        self.objective = objective
        self.workers = workers
        self._box = StandardBox(objective)
        self._retries = retries
        self._exactness: list[Exactness] = []

    def rows_at(self, points: Floats) -> Floats:
        """Evaluate the points, trying again where that fails, and return their rows."""
        in_the_problem = self._box.to_problem(points)
        measure = self.objective.measured
        answers = self._retries.mended(in_the_problem, measure(in_the_problem), measure, _has_failed)
        values = [value for value, _ in answers]
        limits = [limits for _, limits in answers]
        return np.column_stack([values, limits])

    def error_share(self, row: Floats) -> float:
        """Return the largest error in a row, as a share of its column's spread."""
        shares = [
            exactness.error_of(value) / exactness.spread
            for exactness, value in zip(self._exactness, row, strict=False)
            if exactness.share
        ]
        return max(shares, default=0.0)

    def measure_exactness(self, rng: np.random.Generator) -> None:
        """Measure every column along one line through a random point."""
        points = rng.uniform(-HALF_WIDTH, HALF_WIDTH, (SAMPLE, self.objective.dimension))
        rows = self.rows_at(points)
        is_real = ~self.objective.integrality
        usable = np.flatnonzero(np.isfinite(rows).all(axis=1))
        if len(usable) < 2 or not is_real.any():
            return
        centre = points[usable[0]]
        row = rows[usable[0]]
        spreads = np.ptp(rows[usable] / 2, axis=0)
        # With the same seed all columns ask for the same points, which are evaluated only once.
        seed = rng.integers(2**32)
        known: dict[bytes, Floats] = {}

        def column(number: int, line: Points) -> list[float]:
            line = np.where(is_real, line, centre)
            key = line.tobytes()
            if key not in known:
                known[key] = self.rows_at(line)
            values = known[key][:, number]
            return list(np.where(np.isfinite(values), values, math.inf).tolist())

        def exactness_of(number: int, spread: float) -> Exactness:
            if not spread:
                return Exactness()
            evaluate = functools.partial(column, number)
            return exactness_at(evaluate, centre, float(row[number]), spread, np.random.default_rng(seed))

        measured = spreads[:MAX_COLUMNS].tolist()
        self._exactness = [exactness_of(number, spread) for number, spread in enumerate(measured)]


def _has_failed(answer: Measured) -> bool:
    value, limits = answer
    return not (math.isfinite(value) and np.isfinite(limits).all())


class _DescentOver(Exception):
    """The signal that the descent's budget is spent, or that a value is not finite."""


class SqpDescent:
    """One descent over the real variables; whole numbers stay as they are.

    f and each constraint are measured in units of their first slope, so that their scales do not matter.
    """

    def __init__(self, box: ConstrainedBox, start: Floats, budget: float) -> None:
        self._box = box
        self._objective = box.objective
        self._start = start
        self._real = np.flatnonzero(~box.objective.integrality)
        self._end = box.objective.evaluations + budget
        self._step = STEP  # of a difference; a longer one means that the function is inexact
        self._row = functools.lru_cache(4)(self._find_row)
        self._slopes = functools.lru_cache(2)(self._find_slopes)
        self._known: dict[RealPoint, Floats] = {}  # the rows of the latest points
        self._good_row: Floats | None = None  # the row at the latest gradient
        self._sizes = np.zeros(0)  # by how much each of its columns changes over a `UNIT`

    def run(self, iterations: int = MAX_ITERATIONS) -> None:
        """Evaluate the start, and descend from it for at most so many iterations."""
        with contextlib.suppress(_DescentOver), np.errstate(all="ignore"):
            x = tuple(self._start[self._real])
            self._fit_step(self._row(x))
            if len(x) and iterations:
                self._step_inside(self._descend(x, iterations))

    def _descend(self, x: RealPoint, iterations: int) -> RealPoint:
        """Run SLSQP, and return where it ends."""
        steepest = np.abs(self._slopes(x)).max(axis=1)
        first_row = self._row(x)
        scales = UNIT * np.where(steepest > 0, steepest, np.abs(first_row) + 1e-300)
        # Asked for more digits than there are, SLSQP would dither outside the feasible region.
        tolerance = max(TOLERANCE, self._box.error_share(first_row))

        def in_box(in_units: Floats) -> RealPoint:
            return tuple((UNIT * in_units).clip(-HALF_WIDTH, HALF_WIDTH))

        constraints: list[dict[str, Any]] = []
        if len(scales) > 1:
            at_least_zero = {
                "type": "ineq",
                "fun": lambda u: -self._row(in_box(u))[1:] / scales[1:],
                "jac": lambda u: -UNIT * self._slopes(in_box(u))[1:] / scales[1:, None],
            }
            constraints.append(at_least_zero)
        with warnings.catch_warnings(action="ignore"):  # SLSQP warns when it clips a step to the box
            found = optimize.minimize(
                lambda u: (self._row(in_box(u))[0] - first_row[0]) / scales[0],
                np.array(x) / UNIT,
                jac=lambda u: UNIT * self._slopes(in_box(u))[0] / scales[0],
                method="SLSQP",
                bounds=[(-HALF_WIDTH / UNIT, HALF_WIDTH / UNIT)] * len(x),
                constraints=constraints,
                options={"maxiter": iterations, "ftol": tolerance},
            )
        return in_box(found.x)

    def _step_inside(self, end_of_slsqp: RealPoint) -> None:
        """Move into the feasible region, by ever wider margins, since SLSQP mostly ends just outside."""
        margins = list(MARGINS)
        if self._step > STEP:
            margins += [self._step / 100, self._step / 10, self._step]
        x = end_of_slsqp
        for margin in margins:
            if (self._row(x)[1:] <= 0).all():
                return
            slopes = self._slopes(end_of_slsqp)[1:]
            step = _least_step_inside(x, self._row(x)[1:], slopes, margin)
            x = tuple((x + step).clip(-HALF_WIDTH, HALF_WIDTH))
        self._row(x)

    def _fit_step(self, row: Floats) -> None:
        """On an inexact function, suit the length of a difference to the error in this row."""
        share = self._box.error_share(row)
        if share:
            self._step = min(max(BOX_REACH * math.sqrt(CENTRAL_RISE * share), 2 * STEP), LONGEST_PROBE)

    def _find_row(self, x: RealPoint) -> Floats:
        """Return the row at `x`. Where the function fails, a high one stands in, so that SLSQP steps back."""
        batch = np.array([x])
        if x not in self._known:
            # Workers that would be idle begin with the points of its gradient.
            batch = np.vstack([batch, self._points_ahead(x)[: self._box.workers - 1]])
        row = self._rows(batch)[0]
        if np.isfinite(row).all():
            return np.asarray(row)
        if self._good_row is None:
            raise _DescentOver
        return np.asarray(self._good_row + FAILED * (np.abs(self._good_row) + self._sizes))

    def _points_ahead(self, x: RealPoint) -> Floats:
        """Return the points that lie one step from `x`, one for each real variable."""
        if self._step == STEP:
            steps = np.where(np.add(x, STEP) > HALF_WIDTH, -STEP, STEP)
            return np.asarray(x + np.diag(steps))
        return np.asarray(np.minimum(x + self._step * np.eye(len(x)), HALF_WIDTH))

    def _find_slopes(self, x: RealPoint) -> Floats:
        """Return the gradients at `x`, of f and then of each constraint. If inexact, they are central."""
        here = self._rows(np.array([x]))[0]
        if not np.isfinite(here).all():
            raise _DescentOver
        ahead = self._points_ahead(x)
        if self._step == STEP:
            slopes = (self._rows(ahead) - here).T / (ahead.diagonal() - x)
        else:
            behind = np.maximum(x - self._step * np.eye(len(x)), -HALF_WIDTH)
            high, low = np.split(self._rows(np.vstack([ahead, behind])), 2)
            slopes = (high - low).T / (ahead - behind).diagonal()
        # A point that fails gives no slope, but the others may still lead downhill.
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        self._good_row = here
        self._sizes = UNIT * np.abs(slopes).max(axis=1)
        self._fit_step(here)
        return np.asarray(slopes)

    def _rows(self, real_points: Floats) -> Floats:
        """Return the rows at the points, evaluating those that are not remembered."""
        new = [x for x in dict.fromkeys(map(tuple, real_points)) if x not in self._known]
        if new:
            if self._objective.evaluations >= self._end or not np.isfinite(real_points).all():
                raise _DescentOver
            points = np.tile(self._start, (len(new), 1))
            points[:, self._real] = new
            self._known.update(zip(new, self._box.rows_at(points), strict=True))
        rows = np.array([self._known[tuple(x)] for x in real_points])
        kept = KEPT_GRADIENTS * (2 * len(self._real) + 1)
        for oldest in list(self._known)[:-kept]:
            del self._known[oldest]
        return rows


def _least_step_inside(x: RealPoint, limits: Floats, slopes: Floats, margin: float) -> Floats:
    """Return the shortest step that satisfies the near constraints by `margin`, if they are linear."""
    lengths = np.abs(slopes).max(axis=1) + 1e-300
    distances = limits / lengths + margin
    is_near = distances > -10 * margin - 10 * distances.max()
    is_free = np.abs(x) < HALF_WIDTH - 1e-9
    normals = (slopes / lengths[:, None])[is_near][:, is_free]
    step = np.zeros(len(x))
    step[is_free] = np.linalg.lstsq(normals, -np.maximum(distances[is_near], 0))[0]
    return step
