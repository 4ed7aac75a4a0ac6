"""From runs to the numbers of a paper.

Each measure takes what `load` returns, or a polars or pandas frame with the columns of `table --by run`,
and returns a polars frame. Whatever makes numbers less than comparable is raised as a `Caveat` warning.
"""

from mscbench.analysis.cross_check import by_suite, suite_agreement
from mscbench.analysis.loading import load
from mscbench.analysis.measures import by_function, by_run, fbtc
from mscbench.analysis.paper import paper_table
from mscbench.analysis.plots import plot_critical_difference, plot_final_errors
from mscbench.analysis.post_hoc import holm, nemenyi
from mscbench.analysis.results import Results
from mscbench.analysis.running_time import ert
from mscbench.analysis.scores import competition_score
from mscbench.analysis.statistics import friedman_ranks, significance, win_tie_loss, wins_matrix
from mscbench.analysis.sums import by_budget, by_class, by_dimension, cycle_anatomy

__all__ = [
    "Results",
    "by_budget",
    "by_class",
    "by_dimension",
    "by_function",
    "by_run",
    "by_suite",
    "competition_score",
    "cycle_anatomy",
    "ert",
    "fbtc",
    "friedman_ranks",
    "holm",
    "load",
    "nemenyi",
    "paper_table",
    "plot_critical_difference",
    "plot_final_errors",
    "significance",
    "suite_agreement",
    "win_tie_loss",
    "wins_matrix",
]
