"""Which of the compared algorithms are the user's own."""

import polars as pl

from mscbench.analysis.statistics import chosen_reference
from mscbench.logs.names import PAPER_NAMES, in_display_order


def own_solvers(runs: pl.DataFrame) -> list[str]:
    """Those that ran from the user's code; failing that, the unpublished ones that are not built in."""
    if runs["is_users"].any():
        return in_display_order(runs.filter("is_users")["algorithm"].unique())
    unpublished = set(runs.filter(~pl.col("is_published"))["algorithm"].unique())
    own = {name for name in unpublished if not name.startswith((*PAPER_NAMES, "msc-plus", "minion:"))}
    return in_display_order(own) if len(own) < runs["algorithm"].n_unique() else []


def own_or_chosen_reference(runs: pl.DataFrame, reference: str | None) -> str:
    return chosen_reference(runs, reference or next(iter(own_solvers(runs)), None))
