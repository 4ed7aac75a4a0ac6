"""Evaluating a user's function one point at a time, vectorised, or in a pool."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from mscbench.adapters.problems.pool import Map
from mscbench.errors import require
from mscbench.objective import Floats, Points


class UserFunction:
    """Fills in the fixed variables, evaluates in the chosen way, and keeps the callback informed."""

    def __init__(
        self,
        call: Callable[[Floats], Any],
        lower: Floats,
        upper: Floats,
        vectorized: bool,
        mapper: Map | None = None,
        target: float | None = None,
        callback: Callable[..., Any] | None = None,
        budget: int = 1,
    ) -> None:
        self._call, self._vectorized, self._mapper = call, vectorized, mapper
        self._lower, self._upper, self._free = lower, upper, lower < upper
        self._target = -math.inf if target is None else target
        self._callback = callback
        self._callback_parameters = _parameters(callback)
        self._budget = budget
        self._best_x, self._best_value = np.full(len(lower), math.nan), math.inf
        self._evaluations = self._batches = 0
        self.was_stopped = False
        self.finish: Callable[[], None] = lambda: None

    def progress(self) -> OptimizeResult:
        return OptimizeResult(
            x=self._best_x.copy(), fun=self._best_value, nfev=self._evaluations, nit=self._batches
        )

    def __call__(self, points: Points) -> list[float]:
        full = np.tile(self._lower, (len(points), 1))
        full[:, self._free] = points
        np.clip(full, self._lower, self._upper, out=full)
        values = self._values(full.copy())  # a copy, since `fun` may change its argument
        self._evaluations += len(values)
        self._batches += 1
        for row, value in enumerate(values):
            if -math.inf < value < self._best_value:
                self._best_x, self._best_value = full[row], value
        if self._callback and self._asks_to_stop(self._callback):
            self.was_stopped = True
            self.finish()
        return values

    def _values(self, points: Floats) -> list[float]:
        if self._vectorized:
            batch = real_values(self._call(points.T)).ravel()
            require(
                len(batch) == len(points),
                f"a vectorized function gets shape (variables, points) = {points.T.shape} "
                f"and must return {len(points)} values, not {len(batch)}",
            )
            return [float(value) for value in batch]
        if self._mapper:
            return [one_value(value) for value in self._mapper(self._call, points)]
        values = []
        for point in points:
            values.append(one_value(self._call(point)))
            if -math.inf < values[-1] <= self._target:
                break
        return values

    def _asks_to_stop(self, callback: Callable[..., Any]) -> bool:
        """Only True does: a callback that logs may well return the count of what it wrote."""
        parameters = self._callback_parameters
        try:
            if "intermediate_result" in parameters:
                answer = callback(intermediate_result=self.progress())
            elif "convergence" in parameters:
                answer = callback(self._best_x.copy(), convergence=self._evaluations / self._budget)
            elif sum(parameters.values()) == 2:
                answer = callback(self._best_x.copy(), self._evaluations / self._budget)
            else:
                answer = callback(self._best_x.copy())
        except StopIteration:
            return True
        return answer is True or answer is np.True_


def _parameters(callback: Callable[..., Any] | None) -> dict[str, bool]:
    """Whether each is required. scipy, too, tells the kinds of callback apart by their parameters."""
    try:
        parameters = inspect.signature(callback).parameters.values() if callback else ()
    except ValueError:  # a built-in without a signature
        return {}
    return {
        p.name: p.default is p.empty for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }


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
