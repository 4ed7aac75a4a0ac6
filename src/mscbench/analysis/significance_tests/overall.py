"""Whether one algorithm is better than another on the whole, across all functions and dimensions.

On each function the difference of two algorithms is the logarithm of the ratio of their mean errors. So
halving an error counts the same on every function, however large its errors are.
"""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.final_errors.per_function import RESAMPLES
from mscbench.analysis.measures.scores import LEAST_RUNS
from mscbench.analysis.runs.choosing.algorithms import chosen_reference
from mscbench.analysis.runs.choosing.functions import at_one_budget, on_shared_functions
from mscbench.analysis.runs.frame.columns import FUNCTION
from mscbench.analysis.runs.frame.failures import with_counts
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.method import CORRECTIONS, Method
from mscbench.analysis.runs.results import method_of
from mscbench.analysis.significance_tests.friedman import Standing, standing_of
from mscbench.analysis.significance_tests.post_hoc import TOO_FEW_FUNCTIONS
from mscbench.analysis.significance_tests.two_samples import signed_rank
from mscbench.arguments.types import Budget
from mscbench.arrays import Floats
from mscbench.errors import require, warn_caveat

ROPE = 0.05
PRIOR, DRAWS = 0.5, 20_000  # the weight of the prior's observation at 0, and the draws from the posterior
BEYOND_ALL = 1e3  # decades by which an infinite mean differs from any other


def overall(
    runs: Runs,
    reference: str | None = None,
    budget: Budget | None = None,
    tolerance: float | None = None,
    *,
    alpha: float | None = None,
    correction: str | None = None,
    rope: float | None = None,
) -> pl.DataFrame:
    """Compare each algorithm with the reference on the whole, over all functions that all of them have.

    A function at one dimension counts once, by the logarithm of the ratio of the two mean errors.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        reference: The algorithm to compare with. By default it is your own solver, or else the first.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.
        alpha: The level of the test, by default 0.05.
        correction: "bh", "holm", "bonferroni" or "none", over the algorithms. By default "bh".
        rope: Mean errors that differ by at most this share are practically equal. By default 0.05.

    Returns:
        A row for each algorithm other than the reference. `r_plus`, `r_minus` and `p_value` are of Wilcoxon's
        test, where `r_plus` sums the ranks of the functions on which the algorithm is better. `p_better`,
        `p_equal` and `p_worse` are of the Bayesian signed-rank test. `rank_low` to `rank_high` is a 95%
        interval of the `mean_rank`.
    """
    results = as_results(runs, tolerance, alpha=alpha, correction=correction)
    selected = at_one_budget(results, budget, with_summaries=True)
    return Overall.of(selected, method_of(results), rope).against(chosen_reference(selected, reference))


def checked_rope(rope: float | None) -> float:
    is_share = rope is None or (isinstance(rope, numbers.Real) and 0 <= float(rope) < math.inf)
    require(is_share, f"rope must be a share of at least 0, such as 0.05 for 5%, not {rope!r}")
    return ROPE if rope is None else float(rope)


class Overall(NamedTuple):
    """The algorithms' results on the functions that they all have."""

    standing: Standing
    heights: Floats  # the log of each mean error, by algorithm and function
    method: Method
    rope: float

    @classmethod
    def of(cls, selected: pl.DataFrame, method: Method, rope: float | None = None) -> "Overall":
        rope = checked_rope(rope)
        require(selected["algorithm"].n_unique() > 1, "a comparison on the whole needs two algorithms")
        common = on_shared_functions(selected, across_cells=True)
        standing = standing_of(common)
        lowest = pl.when(pl.col("has_optimum").first()).then(0.0).otherwise(pl.col("minimised").min())
        scales = common.group_by(FUNCTION).agg(pl.col("precision").first(), lowest=lowest).sort(FUNCTION)
        with np.errstate(invalid="ignore", over="ignore"):
            errors = np.maximum(standing.values - scales["lowest"].to_numpy(), scales["precision"].to_numpy())
        return cls(standing, np.log10(errors), method, rope)

    def gains(self, algorithm: int, reference: int) -> Floats:
        """Return on each function by how many decades the algorithm's mean error is the lower one."""
        with np.errstate(invalid="ignore"):
            sizes = np.abs(self.heights[algorithm] - self.heights[reference])
        sizes = np.where(np.isfinite(sizes), sizes, BEYOND_ALL)
        return np.asarray(-self.standing.signs[algorithm, reference] * sizes.round(12))

    def against(self, reference: str) -> pl.DataFrame:
        """Return the table of `overall`."""
        names, intervals = self.standing.algorithms, _rank_intervals(self.standing.ranks)
        control, rows = names.index(reference), []
        for number, name in enumerate(names):
            if number != control:
                gains = self.gains(number, control)
                chances = bayesian_signed_rank(gains, math.log10(1 + self.rope))
                rows.append((name, reference, len(gains), *_wilcoxon(gains), *chances, *intervals[number]))
        table = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
        table = _with_outcomes(table, self.method).with_columns(
            pl.lit(value, pl.Float64).alias(f"reference_{name}")
            for name, value in zip(("rank", "rank_low", "rank_high"), intervals[control], strict=True)
        )
        return with_counts(table, pl.DataFrame({"algorithm": names, "failed": self.standing.failed}))


_NUMBERS = "r_plus r_minus p_value p_better p_equal p_worse mean_rank rank_low rank_high"
_SCHEMA: dict[str, Any] = {"algorithm": str, "reference": str, "functions": int} | dict.fromkeys(
    _NUMBERS.split(), float
)


def _wilcoxon(gains: Floats) -> tuple[float, float, float]:
    """Return R+, R− and the p-value. Functions on which the two are equal are left out."""
    verdict, count = signed_rank(gains), int(np.count_nonzero(gains))
    total = count * (count + 1) / 2
    return (total + verdict.shift) / 2, (total - verdict.shift) / 2, verdict.p_value


def _with_outcomes(table: pl.DataFrame, method: Method) -> pl.DataFrame:
    count, difference = table["functions"][0], pl.col("r_plus") - pl.col("r_minus")
    can_differ = method.adjusted(np.full(len(table), min(2.0 ** (1 - count), 1)))[0] <= method.alpha
    if not can_differ:
        warn_caveat(
            f"too few functions ({count}) for a difference on the whole to be significant at {method.level}"
        )
    direction = pl.when(difference > 0).then(pl.lit("win")).otherwise(pl.lit("loss"))
    return table.with_columns(
        p_adjusted=pl.Series(method.adjusted(table["p_value"].to_numpy()))
    ).with_columns(
        effect=(difference / (pl.col("r_plus") + pl.col("r_minus"))).fill_nan(0.0),
        outcome=pl.when(pl.col("p_adjusted") <= method.alpha)
        .then(direction)
        .otherwise(pl.lit("tie" if can_differ else TOO_FEW_FUNCTIONS)),
    )


def bayesian_signed_rank(gains: Floats, rope: float) -> tuple[float, float, float]:
    """Return the chances that a gain, practical equality or a loss is the likeliest (Benavoli et al., 2017).

    The posterior is a Dirichlet process on the gains and one observation at 0. Each draw from it weighs the
    means of all pairs of gains, which lie above the region from −rope to rope, within it or below it.
    """
    if not gains.any():
        return 0.0, 1.0, 0.0
    values, counts = np.unique(np.append(gains, 0.0), return_counts=True)
    weights = np.random.default_rng(0).dirichlet(counts - (1 - PRIOR) * (values == 0), DRAWS)
    means = (values[:, None] + values) / 2
    above, below = (
        ((weights @ np.heaviside(side - rope, 0.5)) * weights).sum(axis=1) for side in (means, -means)
    )
    better, equal, worse = (
        np.bincount(np.argmax([above, 1 - above - below, below], axis=0), minlength=3) / DRAWS
    )
    return float(better), float(equal), float(worse)


def _rank_intervals(ranks: Floats) -> list[tuple[float, float | None, float | None]]:
    """Return each mean rank with its 95% percentile bootstrap interval, from resampling the functions."""
    count, means = ranks.shape[1], ranks.mean(axis=1).tolist()
    if count < LEAST_RUNS:
        return [(mean, None, None) for mean in means]
    resampled = (
        np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES) @ ranks.T / count
    )
    return list(zip(means, *np.quantile(resampled, [0.025, 0.975], axis=0).tolist(), strict=True))


def caption_of(method: Method, rope: float | None) -> str:
    """Return what the table of `overall` must say of its method."""
    return (
        "Each function counts by the logarithm of the ratio of the two mean errors, each at least its "
        f"precision. Wilcoxon's signed-rank test across the functions, two-sided at {method.level}, with "
        f"{CORRECTIONS[method.correction]} over the algorithms; r_plus sums the ranks of the functions on "
        "which the algorithm is better, and effect is (R+ − R−) / (R+ + R−). p_better, p_equal and p_worse "
        f"are from the Bayesian signed-rank test, where errors within {100 * checked_rope(rope):.6g}% are "
        "practically equal. The ranks have 95% bootstrap intervals"
    )
