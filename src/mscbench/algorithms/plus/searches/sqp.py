"""A descent under constraints: SLSQP on finite differences, then a step into the feasible region."""

import contextlib
import functools
import math
import warnings

import numpy as np
from scipy import optimize

from mscbench.algorithms.box import HALF_WIDTH
from mscbench.algorithms.plus.searches.descent import BOX_REACH, CENTRAL_RISE, LONGEST_PROBE
from mscbench.algorithms.plus.searches.rows import Rows
from mscbench.arrays import Floats

STEP = 1e-6  # of a forward difference, in the standard box
UNIT = 20.0  # SLSQP's unit of length, in the standard box
MAX_ITERATIONS = 100
TOLERANCE = 1e-15
FAILED = 10.0  # by how many times its size a column is taken to rise at a point that fails
KEPT_GRADIENTS = 4

Point = tuple[float, ...]


class _Over(Exception):
    """The signal that the descent's budget is spent, or that a value is not finite."""


class Sqp:
    """One descent over the real variables; whole numbers stay as they are.

    f and each constraint are measured in units of their first slope, so that their scales do not matter.
    """

    def __init__(self, problem: Rows, start: Floats, budget: float) -> None:
        self._problem, self._objective, self._start = problem, problem.objective, start
        self._free = np.flatnonzero(~self._objective.integrality)
        self._end, self._step = self._objective.evaluations + budget, STEP
        self._values = functools.lru_cache(4)(self._evaluate)
        self._slopes = functools.lru_cache(2)(self._differences)
        self._known: dict[Point, Floats] = {}
        self._good: Floats | None = None  # the row at the latest gradient
        self._sizes = np.zeros(0)  # by how much each of its columns changes over a `UNIT`

    def run(self, iterations: int = MAX_ITERATIONS) -> None:
        with contextlib.suppress(_Over), np.errstate(all="ignore"):
            x = tuple(self._start[self._free])
            self._fit_step(self._values(x))
            if len(x) and iterations:
                self._step_inside(self._descend(x, iterations))

    def _descend(self, x: Point, iterations: int) -> Point:
        largest = np.abs(self._slopes(x)).max(axis=1)
        scales, first = (
            UNIT * np.where(largest > 0, largest, np.abs(self._values(x)) + 1e-300),
            self._values(x)[0],
        )

        # Asked for more digits than there are, SLSQP would dither outside the feasible region.
        tolerance = max(TOLERANCE, self._problem.error_share(self._values(x)))

        def at(u: Floats) -> Point:
            return tuple((UNIT * u).clip(-HALF_WIDTH, HALF_WIDTH))

        limits = {
            "type": "ineq",
            "fun": lambda u: -self._values(at(u))[1:] / scales[1:],
            "jac": lambda u: -UNIT * self._slopes(at(u))[1:] / scales[1:, None],
        }
        with warnings.catch_warnings(action="ignore"):  # SLSQP warns when it clips a step to the box
            found = optimize.minimize(
                lambda u: (self._values(at(u))[0] - first) / scales[0],
                np.array(x) / UNIT,
                jac=lambda u: UNIT * self._slopes(at(u))[0] / scales[0],
                method="SLSQP",
                bounds=[(-HALF_WIDTH / UNIT, HALF_WIDTH / UNIT)] * len(x),
                constraints=limits if len(scales) > 1 else (),
                options={"maxiter": iterations, "ftol": tolerance},
            )
        return at(found.x)

    def _step_inside(self, x: Point) -> None:
        """Take the least step that satisfies the near constraints, since SLSQP mostly ends just outside."""
        first = x
        if_inexact = [self._step / 100, self._step / 10, self._step] if self._step > STEP else []
        for margin in (1e-13, 1e-12, 1e-10, 1e-8, 1e-5, *if_inexact):
            if (self._values(x)[1:] <= 0).all():
                return
            slopes = self._slopes(first)[1:]
            lengths = np.abs(slopes).max(axis=1) + 1e-300
            distances = self._values(x)[1:] / lengths + margin
            is_near, is_free = distances > -10 * margin - 10 * distances.max(), np.abs(x) < HALF_WIDTH - 1e-9
            step = np.zeros(len(x))
            normals = (slopes / lengths[:, None])[is_near][:, is_free]
            step[is_free] = np.linalg.lstsq(normals, -np.maximum(distances[is_near], 0))[0]
            x = tuple((x + step).clip(-HALF_WIDTH, HALF_WIDTH))
        self._values(x)

    def _evaluate(self, x: Point) -> Floats:
        """Return the row at `x`. Workers that would be idle begin with its gradient."""
        beside = self._ends(x)[0][: self._problem.workers - 1]
        row = self._rows(np.vstack([x, beside]) if x not in self._known else np.array([x]))[0]
        if np.isfinite(row).all():
            return np.asarray(row)
        if self._good is None:
            raise _Over
        return np.asarray(self._good + FAILED * (np.abs(self._good) + self._sizes))  # SLSQP then steps back

    def _fit_step(self, row: Floats) -> None:
        """On an inexact function, suit the length of a difference to the error in this row."""
        if share := self._problem.error_share(row):
            self._step = min(max(BOX_REACH * math.sqrt(CENTRAL_RISE * share), 2 * STEP), LONGEST_PROBE)

    def _ends(self, x: Point) -> tuple[Floats, Floats | None]:
        """Return the points ahead of `x`, and on an inexact function also those behind it."""
        if self._step == STEP:
            return x + np.diag(np.where(np.add(x, STEP) > HALF_WIDTH, -STEP, STEP)), None
        moves = self._step * np.eye(len(x))
        return np.minimum(x + moves, HALF_WIDTH), np.maximum(x - moves, -HALF_WIDTH)

    def _differences(self, x: Point) -> Floats:
        """Return the gradients at `x`: a row for f, and one for each constraint."""
        here, (ahead, behind) = self._rows(np.array([x]))[0], self._ends(x)
        if not np.isfinite(here).all():
            raise _Over
        if behind is None:
            slopes = (self._rows(ahead) - here).T / (ahead.diagonal() - x)
        else:
            high, low = np.split(self._rows(np.vstack([ahead, behind])), 2)
            slopes = (high - low).T / (ahead - behind).diagonal()
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)  # the others may still lead downhill
        self._good, self._sizes = here, UNIT * np.abs(slopes).max(axis=1)
        self._fit_step(here)
        return np.asarray(slopes)

    def _rows(self, free: Floats) -> Floats:
        if new := [x for x in dict.fromkeys(map(tuple, free)) if x not in self._known]:
            if self._objective.evaluations >= self._end or not np.isfinite(free).all():
                raise _Over
            points = np.tile(self._start, (len(new), 1))
            points[:, self._free] = new
            self._known.update(zip(new, self._problem.at(points), strict=True))
        rows = np.array([self._known[tuple(x)] for x in free])
        for oldest in list(self._known)[: -(KEPT_GRADIENTS * (2 * len(self._free) + 1))]:
            del self._known[oldest]
        return rows
