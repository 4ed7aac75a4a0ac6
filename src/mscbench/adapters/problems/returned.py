"""Reading the numbers that a user's function returns."""

import copy
import math
from typing import Any

import numpy as np

from mscbench.errors import InputError, require
from mscbench.objectives.objective import Floats


def batch_values(values: Any, count: int) -> list[float]:
    """Return what a vectorized function gave as a list of floats, which must number `count`."""
    batch = real_values(values).ravel()
    require(
        len(batch) == count,
        f"a vectorized function gets shape (variables, points) and must return {count} values, "
        f"not {len(batch)}",
    )
    return list(batch.tolist())


def real_values(values: Any) -> Floats:
    """Return the values as floats. A masked value becomes NaN, since numpy would read the number under it."""
    is_listed = isinstance(values, list | tuple)
    if isinstance(values, float) or (is_listed and all(isinstance(value, float) for value in values)):
        return np.array(values, dtype=float)  # the usual case, for which masked arrays are too slow
    if is_listed:
        values = [math.nan if np.ma.is_masked(value) and np.size(value) == 1 else value for value in values]
    array = np.ma.asarray(values)
    if array.dtype.kind == "c" or (array.dtype == object and any(value is None for value in array.flat)):
        raise InputError(f"the function must return real numbers, not {values!r:.80}")
    return np.asarray(np.ma.filled(array.astype(float), math.nan))


def one_value(value: Any) -> float:
    """Return what the function gave for one point as a float, and refuse anything but one number."""
    if isinstance(value, float):
        return float(value)
    is_pair = isinstance(value, tuple) and len(value) == 2
    if value is None or is_pair or np.size(value) != 1:
        hint = "; for f and the constraints' values, pass constraints=True" if is_pair else ""
        raise InputError(f"the function must return one number, not {value!r:.80}{hint}")
    return float(real_values(value).item())


def detached(value: Any) -> Any:
    """Return a value that the next call cannot change. A function may fill one array again and again."""
    return copy.deepcopy(value) if isinstance(value, list | np.ndarray) else value


def negated(value: Any) -> Any:
    return -value if isinstance(value, float) else -real_values(value)


def holds_truth_value(given: Any) -> bool:
    """Return whether the value is or holds True or False, which numpy would make 1 or 0 among numbers."""
    if isinstance(given, float):
        return False
    if isinstance(given, list | tuple):
        return any(map(holds_truth_value, given))
    array = np.asarray(given)
    if array.dtype != object:
        return bool(array.dtype == bool)
    return any(holds_truth_value(each) for each in array.flat if each is not given)
