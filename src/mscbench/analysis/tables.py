"""The tables by name."""

from collections.abc import Callable
from typing import Any

import polars as pl

from mscbench.analysis.cross_check import by_suite, suite_agreement
from mscbench.analysis.formats import Table
from mscbench.analysis.measures import by_function
from mscbench.analysis.running_time import ert
from mscbench.analysis.selection import FUNCTION, wanted_budgets, warn_of_unequal_runs
from mscbench.analysis.statistics import friedman_ranks, significance, win_tie_loss
from mscbench.analysis.sums import by_budget, by_class, by_dimension, cycle_anatomy
from mscbench.errors import InputError, caution, require, unknown
from mscbench.logs.names import budget_text
from mscbench.logs.results import CELL, Results, frame_of, in_order

# The columns that define a group of rows, within which the best is marked.
GROUPS = {
    "run": [],
    "function": [*CELL, "budget", "function"],
    "class": ["class"],
    "dimension": ["dimension"],
    "budget": [*CELL, "class", "budget"],
    "test": FUNCTION,
    "wins": ["class"],
    "rank": CELL,
    "ert": [*CELL, "budget", "function"],
    "suite": ["suite"],
    "agreement": [],
    "anatomy": [*CELL, "class"],
}
AT_EVERY_BUDGET: dict[str, Callable[[Results], pl.DataFrame]] = {
    "run": lambda results: results.runs,
    "function": by_function,
    "budget": by_budget,
    "ert": ert,
    "anatomy": cycle_anatomy,
}
AT_ONE_BUDGET: dict[str, Callable[..., pl.DataFrame]] = {
    "class": by_class,
    "dimension": by_dimension,
    "test": significance,
    "wins": win_tie_loss,
    "rank": friedman_ranks,
    "suite": by_suite,
    "agreement": suite_agreement,
}
NEEDS = {"anatomy": "logs of MSC-CMA-ES", "agreement": "two algorithms that ran on BBOB and on another suite"}


def check_kind(kind: str) -> None:
    if kind not in GROUPS:
        raise unknown("table", kind, GROUPS)


def make_table(results: Results, kind: str, budget: Any = None, reference: str | None = None) -> Table:
    check_kind(kind)
    require(reference is None or kind in ("test", "wins"), "--reference goes with --by test or --by wins")
    if kind in AT_ONE_BUDGET:
        frame = AT_ONE_BUDGET[kind](results, budget=budget, **({"reference": reference} if reference else {}))
    else:
        frame = _at_budgets(AT_EVERY_BUDGET[kind](results), budget)
    require(not frame.is_empty(), f"this table needs {NEEDS.get(kind, 'algorithms that share a function')}")
    if kind in ("function", "ert"):
        runs = frame_of(results)
        warn_of_unequal_runs(runs)
        if unstated := runs.filter(~pl.col("stated"))["algorithm"].unique().sort().to_list():
            caution(
                f"no budget is stated for {', '.join(unstated)}; the longest run in each cell is shown as one"
            )
        frame = in_order(frame, [*FUNCTION, "budget", "algorithm"])
    return Table(frame, GROUPS[kind])


def _at_budgets(frame: pl.DataFrame, budget: Any) -> pl.DataFrame:
    """After the measures, so that the envelope still knows the smaller budgets."""
    if budget is None or frame.is_empty():
        return frame
    kept = pl.concat(
        part.filter(pl.col("budget").is_in(wanted_budgets(budget, *cell)))
        for cell, part in frame.group_by(CELL, maintain_order=True)
    )
    if kept.is_empty():
        present = ", ".join(map(budget_text, frame["budget"].unique().sort()))
        raise InputError(f"there are no runs at the budget {budget}; choose from {present}")
    return kept
