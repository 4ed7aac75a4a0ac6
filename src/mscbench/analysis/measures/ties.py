"""Which numbers count as equal, by a tolerance or for want of digits, and the ranks that follow from that."""

from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from mscbench.analysis.runs.choosing.functions import kinds_apart
from mscbench.analysis.runs.frame.columns import FUNCTION
from mscbench.arrays import Floats, Indices

Ties = Literal["average", "min"]


def last_digits(values: Floats) -> Floats:
    """Return by how much rounding alone may move each value."""
    return np.asarray(4 * np.spacing(np.minimum(np.abs(values), 1e300)))


def may_be_equal(
    first: ArrayLike, first_rounding: ArrayLike, second: ArrayLike, second_rounding: ArrayLike
) -> NDArray[np.bool_]:
    """Return where the rounding of written numbers can explain their difference.

    An exact 1.235 may be written as 1.24. But 1.23 and 1.24 differ, since rounding keeps the order.
    """
    slack = np.add(first_rounding, second_rounding)
    are_both_rounded = np.minimum(first_rounding, second_rounding) > 0
    margin = last_digits(np.maximum(np.abs(first), np.abs(second)))
    with np.errstate(invalid="ignore", over="ignore"):
        largest_difference = np.where(are_both_rounded, slack - margin, slack + margin)
        return np.asarray((slack > 0) & (np.abs(np.subtract(first, second)) <= largest_difference))


def stand_ins_of(values: Floats, rounding: Floats) -> Indices:
    """Return for each value the position of the value that stands for it: mostly its own.

    A number that was written with few digits stands for every finer one that rounds to it. So a rounded copy
    of a result ties with that result, while numbers with equally many digits keep their order.
    """
    stand_ins = np.arange(len(values))
    for coarse in np.unique(rounding)[1:]:
        written = np.flatnonzero(rounding == coarse)
        written = written[np.argsort(values[written])]
        finer = np.flatnonzero(rounding < coarse)
        midpoints = values[written[:-1]] / 2 + values[written[1:]] / 2
        nearest = written[np.searchsorted(midpoints, values[finer])]
        with np.errstate(invalid="ignore", over="ignore"):
            rounds_to_it = np.abs(values[finer] - values[nearest]) <= coarse + last_digits(values[nearest])
        stand_ins[finer[rounds_to_it]] = nearest[rounds_to_it]
    return stand_ins


def row_tolerances(table: pl.DataFrame, runs: pl.DataFrame) -> list[float]:
    """Return the tolerance for each row of a table of errors. A sum's tolerance adds up its functions'."""
    problems = kinds_apart(runs).unique(FUNCTION)
    keys = [name for name in (*FUNCTION, "class") if name in table.columns]
    by_keys = problems.group_by(keys).agg(pl.col("tolerance").mean())
    joined = table.select(keys).join(by_keys, on=keys, how="left", maintain_order="left")
    tolerances = joined["tolerance"].fill_null(problems["tolerance"].min())
    if "functions" in table.columns:
        tolerances = tolerances * table["functions"]
    return tolerances.to_list()


def plain_ranks(values: Floats, method: Ties = "average") -> Floats:
    """Return each value's rank, from 1. scipy's would cost a second to import."""
    ordered = np.sort(values)
    first = ordered.searchsorted(values, "left") + 1.0
    if method == "min":
        return np.asarray(first)
    last = ordered.searchsorted(values, "right")
    return np.asarray((first + last) / 2)


def levels_apart(values: Floats, gaps: Floats) -> Floats:
    """Return the values' dense ranks in each column, from 0. Neighbours within a gap share their rank.

    `gaps` has an entry for each pair of neighbours in the sorted columns.
    """
    order = np.argsort(values, axis=0)
    ordered = np.take_along_axis(values, order, axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        is_step = np.diff(ordered, axis=0) > gaps
    ordered_levels = np.insert(is_step, 0, False, axis=0).cumsum(axis=0)
    levels = np.empty(values.shape)
    np.put_along_axis(levels, order, ordered_levels, axis=0)
    return levels


def tied_ranks(
    values: Floats,
    are_errors: ArrayLike = True,
    method: Ties = "average",
    miss_order: ArrayLike = 0,
    tolerance: ArrayLike = 0,
) -> Floats:
    """Return the ranks within each column. `miss_order` orders the infinite values.

    Values tie if they differ by at most `tolerance`, or only by the rounding of a sum or of f − f*.
    """
    higher = np.sort(values, axis=0)[1:]
    lost_in_subtracting = np.where(are_errors, np.minimum(1e-12 * np.abs(higher), 1e-9), 0.0)
    rounding = np.maximum(last_digits(higher), lost_in_subtracting)
    levels = levels_apart(values, np.maximum(rounding, tolerance))
    levels += np.where(np.isinf(values), np.asarray(miss_order, float).round(14), 0)
    if levels.size == 0:
        return levels
    return np.apply_along_axis(plain_ranks, 0, levels, method)


def pairwise_signs(values: Floats, ranks: Floats, rounding: Floats) -> Floats:
    """Return for each two rows and each column -1, 0 or 1, as the first row is lower, equal or higher.

    Values are equal if their ranks are, or if they differ by no more than the `rounding` of printed numbers.
    """
    is_tie = may_be_equal(values[:, None], rounding[:, None], values, rounding)
    return np.where(is_tie, 0.0, np.sign(ranks[:, None] - ranks))


def ranks_from(signs: Floats) -> Floats:
    """Return the ranks that `pairwise_signs` give: 1, plus 1 for each loss and a half for each tie."""
    return np.asarray((len(signs) + 1 + signs.sum(axis=1)) / 2)
