"""A descent under constraints: SLSQP on forward differences, then a step into the feasible region."""

import contextlib
import functools
import math
import warnings
from typing import Self

import numpy as np
from scipy import optimize

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.objectives.constrained import ConstrainedObjective, merit, violation_of
from mscbench.objectives.objective import Floats

STEP = 1e-6  # of a forward difference, in the standard box
UNIT = 20.0  # SLSQP's unit of length, in the standard box
MAX_ITERATIONS = 100
TOLERANCE = 1e-15


class _Over(Exception):
    """The signal that the descent's budget is spent, or that a value is not finite."""


class Sqp:
    """One descent over the real variables; whole numbers stay as they are.

    f and each constraint are measured in units of their first slope, so that their scales do not matter.
    """

    def __init__(self, objective: ConstrainedObjective, start: Floats, budget: float) -> None:
        self._objective, self._box, self._start = objective, StandardBox(objective), start
        self._free, self._end = np.flatnonzero(~objective.integrality), objective.evaluations + budget
        self._values = functools.lru_cache(4)(self._evaluate)
        self._slopes = functools.lru_cache(2)(self._differences)
        self.best_point, self.best_merit = start, math.inf

    def run(self, iterations: int = MAX_ITERATIONS) -> Self:
        with contextlib.suppress(_Over), np.errstate(all="ignore"):
            x = tuple(self._start[self._free])
            self._values(x)
            if len(x):
                self._step_inside(self._descend(x, iterations))
        return self

    def _descend(self, x: tuple[float, ...], iterations: int) -> tuple[float, ...]:
        largest = np.abs(self._slopes(x)).max(axis=1)
        scales, first = (
            UNIT * np.where(largest > 0, largest, np.abs(self._values(x)) + 1e-300),
            self._values(x)[0],
        )

        def at(u: Floats) -> tuple[float, ...]:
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
                options={"maxiter": iterations, "ftol": TOLERANCE},
            )
        return at(found.x)

    def _step_inside(self, x: tuple[float, ...]) -> None:
        """Take the least step that satisfies the near constraints, since SLSQP mostly ends just outside."""
        first = x
        for margin in (1e-13, 1e-12, 1e-10, 1e-8, 1e-5):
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

    def _evaluate(self, x: tuple[float, ...]) -> Floats:
        return np.asarray(self._rows(np.array([x]))[0])

    def _differences(self, x: tuple[float, ...]) -> Floats:
        """Return the gradients at `x` by forward differences: a row for f, and one for each constraint."""
        ahead = x + np.diag(np.where(np.add(x, STEP) > HALF_WIDTH, -STEP, STEP))
        return np.asarray((self._rows(ahead) - self._values(x)).T / (ahead.diagonal() - x))

    def _rows(self, free: Floats) -> Floats:
        if self._objective.evaluations >= self._end or not np.isfinite(free).all():
            raise _Over
        points = np.tile(self._start, (len(free), 1))
        points[:, self._free] = free
        pairs = self._objective.measured(self._box.to_problem(points))
        for point, (value, limits) in zip(points, pairs, strict=True):
            if (found := merit(value, violation_of(limits))) < self.best_merit:
                self.best_point, self.best_merit = point, found
        rows = np.column_stack([[value for value, _ in pairs], [limits for _, limits in pairs]])
        if not np.isfinite(rows).all():
            raise _Over
        return rows
