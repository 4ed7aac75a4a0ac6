"""Whether two values of a function at one point are the same, but for rounding.

A function may round otherwise in a batch than for a single point, so equality is too strict a test.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mscbench.arrays import Floats

_SHARE = 1e-12
_WIDE_SHARE = 1e-9
_HIGHEST_FLOOR = 1e-9  # a run's first value may be a huge penalty


class Rounding(NamedTuple):
    """By how much two values may differ: by a `share` of the larger one, and always by `floor`."""

    share: float
    floor: float | Floats = 0.0


def are_same(first: ArrayLike, second: ArrayLike, rounding: Rounding) -> NDArray[np.bool_]:
    """Return for each pair of values whether they differ by rounding at most. NaN is the same as NaN."""
    first = np.asarray(first, float)
    second = np.asarray(second, float)
    with np.errstate(all="ignore"):
        gap = np.abs(first - second)
        size = np.maximum(np.abs(first), np.abs(second))
        is_near = np.isfinite(gap) & (gap <= np.fmax(rounding.share * size, rounding.floor))
    return np.asarray(is_near | (first == second) | (np.isnan(first) & np.isnan(second)))


def in_a_look_for_noise(first_value: float = 0.0) -> Rounding:
    """Return the rounding beyond which a function counts as noisy.

    A value near 0 is mostly a difference of larger numbers, whose size the run's `first_value` shows.
    """
    return Rounding(_SHARE, min(_SHARE * abs(first_value), _HIGHEST_FLOOR))


def of_active_constraints(first_limits: Floats) -> Rounding:
    """Return the rounding beyond which constraints count as noisy at a best point, where they are near 0."""
    return Rounding(0.0, _HIGHEST_FLOOR + _SHARE * np.abs(first_limits))


def in_a_check_for_changes(first_value: float = 0.0) -> Rounding:
    """Return the rounding beyond which a function counts as changed.

    It is wider than that of a look for noise, since a false alarm would refuse the user's work.
    """
    return in_a_look_for_noise(first_value)._replace(share=_WIDE_SHARE)


def of_changed_errors(optimum: float) -> Rounding:
    """Return the rounding beyond which an error, which is f minus `optimum`, counts as changed."""
    return Rounding(_WIDE_SHARE, _SHARE * abs(optimum))
