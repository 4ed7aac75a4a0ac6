"""The kinds of table. This file imports nothing heavy, since `--help` lists them."""

from typing import NamedTuple

CELL = ("suite", "dimension")


class Kind(NamedTuple):
    function: str  # its module in `mscbench.analysis`, and its name
    groups: tuple[str, ...] = ()  # the columns that define a group of rows, within which the best is marked
    takes: tuple[str, ...] = ()  # of the flags; without "budget" it shows every budget
    needs: str = "algorithms that share a function"  # said when it is empty
    by_function: bool = False  # its rows are single functions, so nothing has checked their runs yet


KINDS = {
    "run": Kind("measures.by_run"),
    "function": Kind("measures.by_function", (*CELL, "budget", "function"), by_function=True),
    "class": Kind("sums.by_class", ("class",), ("budget",)),
    "dimension": Kind("sums.by_dimension", ("dimension",), ("budget",)),
    "budget": Kind("sums.by_budget", (*CELL, "class", "budget")),
    "paper": Kind("paper.wide_table", (), ("budget", "reference", "statistic")),
    "score": Kind("scores.competition_score", ("suite",), ("budget",)),
    "test": Kind("statistics.significance", (*CELL, "function"), ("budget", "reference")),
    "wins": Kind("statistics.win_tie_loss", ("class",), ("budget", "reference")),
    "matrix": Kind("statistics.wins_matrix", (), ("budget",)),
    "rank": Kind("statistics.friedman_ranks", CELL, ("budget",)),
    "holm": Kind("post_hoc.holm", (), ("budget", "reference")),
    "nemenyi": Kind("post_hoc.nemenyi", (), ("budget",)),
    "ert": Kind("running_time.ert", (*CELL, "budget", "function"), by_function=True),
    "suite": Kind("cross_check.by_suite", ("suite",), ("budget",)),
    "agreement": Kind(
        "cross_check.suite_agreement", (), ("budget",), "two algorithms that ran on BBOB and on another suite"
    ),
    "anatomy": Kind("sums.cycle_anatomy", (*CELL, "class"), needs="logs of MSC-CMA-ES"),
}
