"""The measures, significance tests, tables and figures that turn runs into the numbers of a paper.

Each measure takes what `load` returns, or a polars or pandas frame with the columns of `table --by run`, and
returns a polars frame. Whatever makes numbers less than comparable is raised as a `Caveat` warning. A *cell*
is one suite at one dimension.
"""

from mscbench.analysis.figures.for_users import plot_critical_difference, plot_final_errors
from mscbench.analysis.measures.competitions import competition_score
from mscbench.analysis.measures.cross_check import by_suite, suite_agreement
from mscbench.analysis.measures.per_function import by_function, by_run, fbtc
from mscbench.analysis.measures.running_time import ert
from mscbench.analysis.measures.sums import by_budget, by_class, by_dimension, cycle_anatomy
from mscbench.analysis.printing.paper import paper_table
from mscbench.analysis.runs.loading import load
from mscbench.analysis.runs.results import Results
from mscbench.analysis.significance_tests.friedman import friedman_ranks
from mscbench.analysis.significance_tests.per_function import significance, win_tie_loss, wins_matrix
from mscbench.analysis.significance_tests.post_hoc import holm, nemenyi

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
