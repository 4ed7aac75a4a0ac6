"""The kinds of table. This file imports nothing heavy, since `--help` lists them."""

from typing import NamedTuple

CELL = ("suite", "dimension")


class Kind(NamedTuple):
    function: str  # its name in `mscbench.analysis`
    groups: tuple[str, ...] = ()  # the columns that define a group of rows, within which the best is marked
    takes: tuple[str, ...] = ()  # of "budget" and "reference"; without "budget" it shows every budget
    needs: str = "algorithms that share a function"  # said when it is empty
    by_function: bool = False  # its rows are single functions, so nothing has checked their runs yet


KINDS = {
    "run": Kind("by_run"),
    "function": Kind("by_function", (*CELL, "budget", "function"), by_function=True),
    "class": Kind("by_class", ("class",), ("budget",)),
    "dimension": Kind("by_dimension", ("dimension",), ("budget",)),
    "budget": Kind("by_budget", (*CELL, "class", "budget")),
    "test": Kind("significance", (*CELL, "function"), ("budget", "reference")),
    "wins": Kind("win_tie_loss", ("class",), ("budget", "reference")),
    "rank": Kind("friedman_ranks", CELL, ("budget",)),
    "ert": Kind("ert", (*CELL, "budget", "function"), by_function=True),
    "suite": Kind("by_suite", ("suite",), ("budget",)),
    "agreement": Kind(
        "suite_agreement", (), ("budget",), "two algorithms that ran on BBOB and on another suite"
    ),
    "anatomy": Kind("cycle_anatomy", (*CELL, "class"), needs="logs of MSC-CMA-ES"),
}
