"""Evaluating a user's function one point at a time, vectorised, or in a pool."""

import contextlib
import inspect
import math
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from mscbench.errors import require, whole_number
from mscbench.objective import Floats, Points

Map = Callable[[Callable[[Floats], Any], Iterable[Floats]], Iterable[Any]]


class UserFunction:
    """Fills in the fixed variables, evaluates in the chosen way, and keeps the callback informed."""

    def __init__(
        self,
        call: Callable[[Floats], Any],
        lower: Floats,
        upper: Floats,
        vectorized: bool,
        mapper: Map | None,
        target: float | None,
        callback: Callable[..., Any] | None,
    ) -> None:
        self._call, self._vectorized, self._mapper = call, vectorized, mapper
        self._lower, self._upper, self._free = lower, upper, lower < upper
        self._target = -math.inf if target is None else target
        self._callback = callback
        self._passes_result = _wants_result(callback)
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
            batch = np.asarray(self._call(points.T), dtype=float).ravel()
            require(
                len(batch) == len(points),
                f"a vectorized function gets shape (variables, points) = {points.T.shape} "
                f"and must return {len(points)} values, not {len(batch)}",
            )
            return [float(value) for value in batch]
        if self._mapper:
            return [_scalar(value) for value in self._mapper(self._call, points)]
        values = []
        for point in points:
            values.append(_scalar(self._call(point)))
            if -math.inf < values[-1] <= self._target:
                break
        return values

    def _asks_to_stop(self, callback: Callable[..., Any]) -> bool:
        try:
            if self._passes_result:
                return bool(callback(intermediate_result=self.progress()))
            return bool(callback(self._best_x.copy()))
        except StopIteration:
            return True


def _wants_result(callback: Callable[..., Any] | None) -> bool:
    """scipy's rule: by the name of the parameter."""
    try:
        return callback is not None and "intermediate_result" in inspect.signature(callback).parameters
    except ValueError:  # a built-in without a signature
        return False


def call_with(fun: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return fun(x, *args)


def _scalar(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    array = np.asarray(value)
    require(array.size == 1 and value is not None, f"the function must return one number, not {value!r}")
    return float(array.item())


@contextlib.contextmanager
def open_mapper(workers: int | Map) -> Iterator[Map | None]:
    if callable(workers):
        yield workers
    elif workers == 1:
        yield None
    else:
        with multiprocessing.Pool(None if workers == -1 else whole_number("workers", workers, 1)) as pool:
            yield pool.map
