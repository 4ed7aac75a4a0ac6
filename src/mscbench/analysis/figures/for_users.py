"""The report's statistical figures, as functions for users. matplotlib is imported only to draw one."""

from typing import TYPE_CHECKING

import polars as pl

from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.selection import at_one_budget, cell_name, with_families
from mscbench.analysis.significance_tests.friedman import rankings
from mscbench.arguments.types import Budget
from mscbench.errors import listed, require

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_critical_difference(
    runs: Runs, budget: Budget | None = None, tolerance: float | None = None
) -> "Figure":
    """Draw the algorithms' mean ranks in one cell, as a critical-difference diagram.

    A bar joins the algorithms that Nemenyi's test cannot tell apart.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.

    Returns:
        A matplotlib figure, which shows itself in a notebook.
    """
    from mscbench.analysis.figures.critical_difference import critical_difference_figure

    found = list(rankings(_one_cell(as_results(runs, tolerance), budget)))
    require(bool(found) and len(found[0].algorithms) > 1, "this needs two algorithms that share a function")
    return critical_difference_figure(found[0])


def plot_final_errors(runs: Runs, budget: Budget | None = None) -> "Figure":
    """Draw a box plot of each algorithm's final errors, on each function of one cell.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A matplotlib figure, which shows itself in a notebook.
    """
    from mscbench.analysis.figures.by_function import final_errors_on_axes
    from mscbench.analysis.figures.style import styles_for

    selected = _one_cell(runs, budget)
    return final_errors_on_axes(selected, styles_for(selected["algorithm"].unique()))


def _one_cell(runs: Runs, budget: Budget | None) -> pl.DataFrame:
    selected = at_one_budget(as_results(runs), budget)
    cells = [
        cell_name(*cell)
        for cell in with_families(selected).select("suite", "family").unique(maintain_order=True).rows()
    ]
    require(len(cells) == 1, f"a figure shows one cell; narrow the results to one of {listed(cells)}")
    return selected
