"""Reading and checking bounds in the forms that scipy accepts."""

import math
from typing import Any

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError, require

PAIRS_NOT_ENDS = "bounds are one (low, high) pair per variable; for [lower, upper] write Bounds(lower, upper)"


def read_bounds(bounds: Any, x0: Any = None) -> tuple[Floats, Floats]:
    """Return the lower and upper ends of a checked box. An `x0` must lie within the box."""
    from scipy.optimize import Bounds  # slow to import, and a campaign on built-in problems never needs it

    expected = "bounds must be a scipy Bounds or one (low, high) pair per variable"
    try:
        if isinstance(bounds, Bounds):
            shape = np.shape(bounds.lb if x0 is None else x0)
            bounds = np.column_stack([np.broadcast_to(bounds.lb, shape), np.broadcast_to(bounds.ub, shape)])
        pairs = np.array(list(bounds), dtype=float)
    except (TypeError, ValueError):
        raise InputError(expected) from None
    is_two_rows = pairs.ndim == 2 and len(pairs) == 2
    hint = "; for [lower, upper] write Bounds(lower, upper)" if is_two_rows else ""
    require(pairs.ndim == 2 and pairs.shape[1] == 2 and len(pairs) > 0, expected + hint)
    for index, (low, high) in enumerate(pairs.tolist()):
        require(math.isfinite(high - low), f"bounds of variable {index} must be finite, not ({low}, {high})")
        require(low <= high, f"bounds of variable {index} are reversed: ({low}, {high})")
    lower, upper = pairs.T.copy()
    if x0 is not None:
        require(np.shape(x0) == lower.shape, f"x0 must have one value for each of the {len(lower)} bounds")
        require(bool(np.all((lower <= x0) & (x0 <= upper))), "x0 lies outside the bounds")
    return lower, upper
