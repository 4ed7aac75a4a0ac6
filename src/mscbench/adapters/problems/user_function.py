"""Evaluating a user's function one point at a time, vectorised, or in a pool."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mscbench.adapters.problems.pool import Map
from mscbench.constrained import UNMEASURED, Measured
from mscbench.errors import require
from mscbench.objective import Floats, Points, has_nan, skipping_nan


class UserFunction:
    """Fills in the fixed variables, and evaluates in the chosen way.

    `call` gives f for `__call__`, and for `measure` f with the constraints' values.
    It is never given a point with a NaN coordinate.
    """

    refuses_nan = True

    def __init__(
        self,
        call: Callable[[Floats], Any],
        lower: Floats,
        upper: Floats,
        vectorized: bool,
        mapper: Map | None = None,
        target: float | None = None,
        deadline: float = math.inf,
    ) -> None:
        self._call, self._vectorized, self._mapper = call, vectorized, mapper
        self._lower, self._upper, self._free = lower, upper, lower < upper
        self._target = -math.inf if target is None else target
        self.deadline = deadline
        self.sizes: list[int] = []  # how many values each constraint gave at the latest point
        self.of_point = self._of_point if self._free.all() and not (vectorized or mapper) else None

    def _of_point(self, point: Floats) -> float:
        if math.isnan(point.item(point.argmax())):  # `has_nan`, without the cost of a call
            return math.inf
        return one_value(self._call(np.minimum(np.maximum(point, self._lower), self._upper)))

    def in_full(self, points: Points) -> Floats:
        """A point outside the box is moved onto it."""
        full = np.empty((len(points), len(self._lower)))
        full[:] = self._lower
        full[:, self._free] = points
        return np.minimum(np.maximum(full, self._lower, out=full), self._upper, out=full)

    def is_late(self) -> bool:
        return self.deadline < math.inf and time.monotonic() > self.deadline

    def __call__(self, points: Points) -> list[float]:
        full = self.in_full(points)
        return list(skipping_nan(self._values, full, math.inf)) if has_nan(full) else self._values(full)

    def measure(self, points: Points) -> Iterable[Measured]:
        full = self.in_full(points)
        if has_nan(full):
            return skipping_nan(self._measured, full, (math.inf, UNMEASURED))
        return self._measured(full)

    def _values(self, full: Floats) -> list[float]:
        if self._vectorized:
            return _batch(self._call(full.T), len(full))
        values = []
        for answer in self._answers(full):
            values.append(one_value(answer))
            if -math.inf < values[-1] <= self._target and not self._mapper:
                break
        return values

    def _measured(self, full: Floats) -> Iterator[Measured]:
        if self._vectorized:
            values, limits, self.sizes = self._call(full.T)
            yield from zip(_batch(values, len(full)), limits.T, strict=True)
            return
        for value, limits, sizes in self._answers(full):
            self.sizes = sizes
            yield one_value(value), limits[:, 0]

    def _answers(self, full: Floats) -> Iterator[Any]:
        for answer in self._mapper(self._call, full) if self._mapper else map(self._call, full):
            yield answer
            if self.is_late():
                return


def _batch(values: Any, count: int) -> list[float]:
    batch = real_values(values).ravel()
    require(
        len(batch) == count,
        f"a vectorized function gets shape (variables, points) and must return {count} values, "
        f"not {len(batch)}",
    )
    return list(batch.tolist())


def real_values(values: Any) -> Floats:
    """What a function returned, with NaN where it is masked: numpy would read the number under the mask."""
    if isinstance(values, list | tuple):
        values = [math.nan if np.ma.is_masked(value) else value for value in values]
    array = np.ma.asarray(values)
    is_real = array.dtype.kind != "c" and not (array.dtype == object and any(v is None for v in array.flat))
    require(is_real, f"the function must return real numbers, not {values!r:.80}")
    return np.asarray(np.ma.filled(array.astype(float), math.nan))


def one_value(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    require(
        value is not None and np.size(value) == 1, f"the function must return one number, not {value!r:.80}"
    )
    return float(real_values(value).item())
