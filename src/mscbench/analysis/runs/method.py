"""The user's choice of test, level and correction. The frame of runs carries it, as it does the tolerance."""

import numbers
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.errors import require, unknown
from mscbench.objectives.objective import Floats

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

    @classmethod
    def of(cls, runs: pl.DataFrame) -> "Method":
        return cls(*runs.select(cls._fields).row(0)) if "alpha" in runs.columns and len(runs) else cls()

    def applied(self, runs: pl.DataFrame) -> pl.DataFrame:
        return runs.with_columns(
            test=pl.lit(self.test, pl.String), alpha=pl.lit(self.alpha), correction=pl.lit(self.correction)
        )

    def changed(self, test: str | None, alpha: float | None, correction: str | None) -> "Method":
        """Return the method with those of the user's choices that are not None, after checking them."""
        by_name_in_tables = {shown: name for name, shown in TESTS.items()}
        test = None if test is None else str(test).lower().replace("_", "-")
        if (test := by_name_in_tables.get(str(test), test)) not in (None, *TESTS):
            raise unknown("test", test, TESTS)
        if correction is not None and (correction := str(correction).lower()) not in CORRECTIONS:
            raise unknown("correction", correction, CORRECTIONS)
        is_level = alpha is None or (isinstance(alpha, numbers.Real) and 0 < float(alpha) < 0.5)
        require(is_level, f"alpha must lie between 0 and 0.5, such as 0.01 for 1%, not {alpha!r}")
        return Method(test or self.test, float(alpha or self.alpha), correction or self.correction)

    @property
    def level(self) -> str:
        return f"{100 * self.alpha:.6g}%"

    def adjusted(self, p_values: Floats) -> Floats:
        """Return a family's p-values after the correction. A NaN stands for no test, and stays."""
        is_test, adjusted = ~np.isnan(p_values), np.array(p_values, dtype=float)
        adjusted[is_test] = _CORRECTED[self.correction](p_values[is_test]) if is_test.any() else []
        return adjusted


def holm_adjusted(p_values: Floats) -> Floats:
    order, adjusted = np.argsort(p_values, kind="stable"), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(p_values), 0, -1)).clip(max=1)
    return adjusted


def _benjamini_hochberg(p_values: Floats) -> Floats:
    falling, adjusted = np.argsort(p_values)[::-1], np.empty(len(p_values))
    factors = len(p_values) / np.arange(len(p_values), 0, -1)
    adjusted[falling] = np.minimum.accumulate(p_values[falling] * factors)
    return adjusted


_CORRECTED: dict[str, Callable[[Floats], Floats]] = {
    "bh": _benjamini_hochberg,
    "holm": holm_adjusted,
    "bonferroni": lambda p_values: np.minimum(p_values * len(p_values), 1),
    "none": lambda p_values: p_values,
}
