"""Noticing runs that count as solved only because their file has too few digits to show an error."""

import polars as pl

from mscbench.errors import as_ranges, warn_caveat
from mscbench.logs.readers.files.listing import named_files

FAR_ABOVE = 10  # times the precision; a tenth of FBTC's targets lies between the two


def warn_of_few_digits(frame: pl.DataFrame) -> None:
    """Warn of errors of 0 whose rounding is far above the precision, since they meet every target."""
    doubtful = frame.filter(
        pl.col("has_optimum"),
        ~pl.col("is_summary"),
        pl.col("minimised") == 0,
        pl.col("rounding") > FAR_ABOVE * pl.col("precision"),
    )
    for (algorithm,), runs in doubtful.group_by("algorithm", maintain_order=True):
        warn_caveat(
            f"the FBTC and the successes of {algorithm} may be too high on f{as_ranges(runs['function'])}: "
            f"errors of 0 may be up to {max(runs['rounding']):.1g}, for want of digits in "
            f"{named_files(runs['origin'].unique(maintain_order=True))}"
        )
