"""From runs to the numbers of a paper.

Each measure takes what `load` returns, or a polars or pandas frame with the columns of `table --by run`,
and returns a polars frame. Whatever makes numbers less than comparable is raised as a `Caveat` warning.
"""

from mscbench.analysis.cross_check import by_suite, suite_agreement
from mscbench.analysis.loading import load
from mscbench.analysis.measures import by_function, by_run, fbtc
from mscbench.analysis.results import Results
from mscbench.analysis.running_time import ert
from mscbench.analysis.statistics import friedman_ranks, significance, win_tie_loss
from mscbench.analysis.sums import by_budget, by_class, by_dimension, cycle_anatomy

__all__ = [
    "Results",
    "by_budget",
    "by_class",
    "by_dimension",
    "by_function",
    "by_run",
    "by_suite",
    "cycle_anatomy",
    "ert",
    "fbtc",
    "friedman_ranks",
    "load",
    "significance",
    "suite_agreement",
    "win_tie_loss",
]
