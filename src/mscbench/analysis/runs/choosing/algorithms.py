"""Which of the compared algorithms are the user's own, and which one the others are tested against."""

import polars as pl

from mscbench.analysis.runs.frame.narrowing import matching
from mscbench.logs.names import PAPER_NAMES, in_text_order


def own_solvers(runs: pl.DataFrame) -> list[str]:
    """Return the names of the algorithms that are the user's own.

    These are the algorithms that ran from the user's code. Failing that, they are the unpublished ones that
    are not built in, unless that describes every algorithm.
    """
    if runs["is_users"].any():
        return in_text_order(runs.filter("is_users")["algorithm"].unique())
    unpublished = set(runs.filter(~pl.col("is_published"), ~pl.col("is_summary"))["algorithm"].unique())
    ours = set(runs.filter("is_logged_by_us")["algorithm"].unique())
    own = {
        name
        for name in unpublished
        if name not in ours and not name.startswith((*PAPER_NAMES, "msc-plus", "minion:"))
    }
    return in_text_order(own) if len(own) < runs["algorithm"].n_unique() else []


def chosen_reference(runs: pl.DataFrame, reference: str | None) -> str:
    """Return the algorithm to test against: the named one, else the user's own, else the first by name."""
    algorithms = in_text_order(runs["algorithm"].unique())
    if reference is None:
        with_runs = in_text_order(runs.filter(~pl.col("is_summary"))["algorithm"].unique())
        return [*own_solvers(runs), *with_runs, *algorithms][0]
    return str(matching("algorithm", [reference], algorithms)[0])
