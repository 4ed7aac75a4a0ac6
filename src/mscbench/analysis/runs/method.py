"""The user's choice of test, level and correction."""

import numbers
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import require, unknown

ALPHA = 0.05
TESTS = {"signed-rank": "wilcoxon", "rank-sum": "mann-whitney", "welch": "welch"}  # and their names in tables
CORRECTIONS = {
    "bh": "Benjamini and Hochberg's correction",
    "holm": "Holm's correction",
    "bonferroni": "Bonferroni's correction",
    "none": "no correction",
}


class Method(NamedTuple):
    """How differences are tested."""

    test: str | None = None  # None for the signed-rank test where runs are paired, and else the rank-sum test
    alpha: float = ALPHA
    correction: str = "bh"

    def changed(self, test: str | None, alpha: float | None, correction: str | None) -> "Method":
        """Return the method with those of the user's choices that are not None, after checking them."""
        method = self
        if test is not None:
            method = method._replace(test=_checked_test(test))
        if correction is not None:
            method = method._replace(correction=_checked_correction(correction))
        if alpha is not None:
            method = method._replace(alpha=_checked_alpha(alpha))
        return method

    @property
    def level(self) -> str:
        """The level as a percentage, such as "5%"."""
        return f"{100 * self.alpha:.6g}%"

    def adjusted(self, p_values: Floats) -> Floats:
        """Return a family's p-values after the correction. A NaN stands for no test, and stays."""
        adjusted = np.array(p_values, dtype=float)
        is_test = ~np.isnan(adjusted)
        if is_test.any():
            adjusted[is_test] = _CORRECTED[self.correction](adjusted[is_test])
        return adjusted


def _checked_test(test: str) -> str:
    spelled = str(test).lower().replace("_", "-")
    for name, name_in_tables in TESTS.items():
        if spelled in (name, name_in_tables):
            return name
    raise unknown("test", spelled, TESTS)


def _checked_correction(correction: str) -> str:
    name = str(correction).lower()
    if name not in CORRECTIONS:
        raise unknown("correction", name, CORRECTIONS)
    return name


def _checked_alpha(alpha: float) -> float:
    is_level = isinstance(alpha, numbers.Real) and 0 < float(alpha) < 0.5
    require(is_level, f"alpha must lie between 0 and 0.5, such as 0.01 for 1%, not {alpha!r}")
    return float(alpha)


def holm_adjusted(p_values: Floats) -> Floats:
    """Return the p-values after Holm's step-down correction."""
    rising = np.argsort(p_values, kind="stable")
    factors = np.arange(len(p_values), 0, -1)
    adjusted = np.empty(len(p_values))
    adjusted[rising] = np.maximum.accumulate(p_values[rising] * factors).clip(max=1)
    return adjusted


def _benjamini_hochberg(p_values: Floats) -> Floats:
    falling = np.argsort(p_values)[::-1]
    factors = len(p_values) / np.arange(len(p_values), 0, -1)
    adjusted = np.empty(len(p_values))
    adjusted[falling] = np.minimum.accumulate(p_values[falling] * factors)
    return adjusted


_CORRECTED: dict[str, Callable[[Floats], Floats]] = {
    "bh": _benjamini_hochberg,
    "holm": holm_adjusted,
    "bonferroni": lambda p_values: np.minimum(p_values * len(p_values), 1),
    "none": lambda p_values: p_values,
}
