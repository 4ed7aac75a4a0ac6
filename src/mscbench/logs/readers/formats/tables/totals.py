"""Telling a total without a label from a run."""

import numpy as np
from numpy.typing import ArrayLike

from mscbench.logs.readers.vocabulary import is_statistic as is_statistic
from mscbench.logs.readers.vocabulary import is_summary_label as is_summary_label


def is_mean_or_sum(number: float, runs: ArrayLike) -> bool:
    """Whether the number is the mean or the sum of the runs, allowing for rounding.

    A number that is also close to one of the runs does not count, as happens when the runs ended alike.
    """
    values = np.asarray(runs, dtype=float)
    if (
        len(values) < 2
        or not np.isfinite(values).all()
        or np.isclose(number, values, rtol=1e-3, atol=0).any()
    ):
        return False
    with np.errstate(over="ignore"):
        return bool(np.isclose(number, [values.sum(), values.mean()], rtol=1e-3, atol=0).any())
