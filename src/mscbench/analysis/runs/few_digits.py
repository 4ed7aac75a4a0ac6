"""Noticing a table of runs whose numbers were rounded too far for the comparison that is made."""

import polars as pl

from mscbench.analysis.runs.frame import FUNCTION
from mscbench.errors import as_ranges, warn_caveat
from mscbench.logs.readers.printed.entries import LEAST_DIGITS

MOST_DIGITS = 8  # of a table that is looked at


def warn_of_few_digits(frame: pl.DataFrame) -> None:
    """Warn where an algorithm's mean differs from another's by no more than its file's rounding."""
    listed = frame.filter(~pl.col("has_trace"), ~pl.col("is_summary"), pl.col("minimised").is_finite())
    if listed.is_empty():
        return
    means = frame.group_by(*FUNCTION, "algorithm").agg(
        pl.col("minimised").mean(), pl.col("precision").first()
    )
    for (algorithm, origin), runs in listed.group_by("algorithm", "origin", maintain_order=True):
        if (digits := _digits_of(runs["minimised"].unique())) > MOST_DIGITS:
            continue
        own = runs.group_by(FUNCTION).agg(own=pl.col("minimised").mean())
        rounding = 5 * 10.0 ** (pl.col("own").abs().log10().floor() - digits)
        gap = (pl.col("minimised") - pl.col("own")).abs()
        others = means.filter(pl.col("algorithm") != algorithm).join(own, on=FUNCTION)
        if len(close := others.filter(gap > pl.col("precision"), gap < rounding)):
            warn_caveat(
                f"{algorithm} has only {digits} digits in {origin}, and on f{as_ranges(close['function'])} "
                "it differs from another algorithm by less than their rounding. Ranks and tests take that "
                "for a difference; use unrounded errors, or name a table of means as summary:FILE"
            )


def _digits_of(numbers: pl.Series) -> int:
    """Return the fewest significant digits that spell all the numbers, or one more than `MOST_DIGITS`."""
    counts = range(LEAST_DIGITS, MOST_DIGITS + 1)
    return next((n for n in counts if all(float(f"{x:.{n}g}") == x for x in numbers)), MOST_DIGITS + 1)
