"""The answers of a user's function: what a call can end with, and reading the numbers that it returns."""

import enum
import math
from typing import Any, NamedTuple

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError


class Evaluation(NamedTuple):
    """The values of f and the constraints at one point, or at a batch of points."""

    value: Any  # f as a float, or for a batch as a list
    excess: Floats  # a row for each side of a constraint and a column for each point; feasible at <= 0
    sizes: list[int]  # how many values each constraint gave
    depends_on_order: bool | None = None  # None unless a worker has checked that at this point


class Failed(NamedTuple):
    """An evaluation that raised, hung or took its process down."""

    cause: str


class Skipped(enum.Enum):
    """Why a point was not evaluated."""

    LATE = "the time was up before the point was begun"


class UnreadableAnswer(InputError):
    """An answer that is no number, or has the wrong shape. It may be how a function fails at some points."""


def one_value(returned: Any) -> float:
    """Return what the function gave for one point as a float, and refuse anything but one number."""
    if isinstance(returned, float):
        return float(returned)
    if isinstance(returned, tuple) and len(returned) == 2:
        raise UnreadableAnswer(
            f"the function must return one number, not {returned!r:.80}; "
            "for f and the constraints' values, pass constraints=True"
        )
    if returned is not None:
        values = _real_values(returned)
        if values.size == 1:
            return float(values.item())
    raise UnreadableAnswer(f"the function must return one number, not {returned!r:.80}")


def batch_values(returned: Any, count: int) -> list[float]:
    """Return what a vectorized function gave as a list of floats, which must number `count`."""
    values = _real_values(returned).ravel()
    if len(values) != count:
        raise UnreadableAnswer(
            f"a vectorized function gets shape (variables, points) and must return {count} values, "
            f"not {len(values)}"
        )
    return list(values.tolist())


def constraint_values(returned: Any, count: int) -> Floats:
    """Return a copy of what a constraint gave for `count` points, with a column for each point."""
    if type(returned) is np.ndarray and returned.dtype == float:
        values = returned.copy()
    elif returned is None:
        raise UnreadableAnswer("a constraint must give numbers that are at most 0 where it holds, not None")
    elif _holds_truth_value(returned):  # a comparison, which would be wrong at every point
        raise InputError(
            f"a constraint must give numbers that are at most 0 where it holds, not {returned!r:.80}; "
            "for a <= b, give a - b"
        )
    else:
        values = _real_values(returned)
    if count > 1 and values.size and values.shape[-1:] != (count,):
        raise UnreadableAnswer(
            f"a vectorized constraint must give shape (constraints, points), with {count} points, "
            f"not {values.shape}"
        )
    return values.reshape(-1, count)


def _real_values(returned: Any) -> Floats:
    """Return the values as floats. A masked value becomes NaN, since numpy would read the number under it."""
    is_listed = isinstance(returned, list | tuple)
    if isinstance(returned, float) or (is_listed and all(isinstance(value, float) for value in returned)):
        return np.array(returned, dtype=float)  # the usual case, for which masked arrays are too slow
    try:
        if is_listed:
            array = np.ma.asarray([_unmasked(value) for value in returned])
        else:
            array = np.ma.asarray(returned)
        if _is_real(array):
            return np.asarray(np.ma.filled(array.astype(float), math.nan))
    except (TypeError, ValueError) as error:
        raise _not_real(returned) from error
    raise _not_real(returned)


def _unmasked(value: Any) -> Any:
    if np.ma.is_masked(value) and np.size(value) == 1:
        return math.nan
    return value


def _is_real(array: Any) -> bool:
    """Return False for what numpy would turn into floats without an error: complex numbers and None."""
    if array.dtype == object:
        return not any(value is None or isinstance(value, np.complexfloating) for value in array.flat)
    return bool(array.dtype.kind != "c")


def _not_real(returned: Any) -> UnreadableAnswer:
    return UnreadableAnswer(f"the function must return real numbers, not {returned!r:.80}")


def _holds_truth_value(returned: Any) -> bool:
    """Return whether the value is or holds True or False, which numpy would make 1 or 0 among numbers."""
    if isinstance(returned, float):
        return False
    if isinstance(returned, list | tuple):
        return any(map(_holds_truth_value, returned))
    array = np.asarray(returned)
    if array.dtype != object:
        return bool(array.dtype == bool)
    return any(_holds_truth_value(each) for each in array.flat if each is not returned)
