"""Telling totals and statistics from runs."""

import functools
import re

import numpy as np
from numpy.typing import ArrayLike

_WORDS = (
    r"mean|avg|ave|average|median|best|worst|min|max|minimum|maximum|std|sd|stdev|stddev|std dev|var|variance"
    r"|standard deviation|iqr|sum|rank|count|q[13]|[257][05]%"
)
_OF_WHAT = r"errors?|err|values?|fitness|f|obj\w*|cost|results?|rank|dev|deviation|final|of|runs?"
_STATISTIC = re.compile(rf"(?:(?:{_OF_WHAT}) ?)*(?:{_WORDS})(?: ?(?:{_WORDS}|{_OF_WHAT}))*")
_TOTAL = re.compile(r"(?:grand |sub)?totals?|overall|w t l")


def words_of(text: str) -> str:
    return " ".join(re.findall(r"[a-z0-9%]+", text[:80].lower()))


def is_statistic(text: str) -> bool:
    """Whether the text names a statistic, such as 'Mean', 'Std. Dev.' or 'BestError'."""
    return _STATISTIC.fullmatch(words_of(text)) is not None


@functools.lru_cache(maxsize=1024)
def is_summary_label(text: str) -> bool:
    return not text[-1:].isdigit() and (is_statistic(text) or _TOTAL.fullmatch(words_of(text)) is not None)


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
