"""The kinds of table. This file imports nothing heavy, since `--help` lists them."""

from typing import NamedTuple

CELL = ("suite", "dimension")


class Kind(NamedTuple):
    """One kind of table: the function that computes it, the flags that it takes, and how it is shown."""

    function: str  # as "module.name" within `mscbench.analysis`
    groups: tuple[str, ...] = ()  # the columns that define a group of rows, within which the best is marked
    takes: tuple[str, ...] = ()  # the flags that apply; without "budget" the table shows every budget
    needs: str = "algorithms that share a function"  # what the message asks for if the table is empty
    by_function: bool = False  # its rows are single functions, so nothing has checked their runs yet
    in_report: str = ""  # its title in the report, unless the page has a place of its own for it


KINDS = {
    "run": Kind("measures.final_errors.per_function.by_run", (), ("points",)),
    "function": Kind(
        "measures.final_errors.per_function.function_statistics",
        (*CELL, "budget", "function"),
        by_function=True,
    ),
    "class": Kind("measures.final_errors.sums.class_sums", ("class",), ("budget",)),
    "dimension": Kind("measures.final_errors.sums.dimension_sums", ("dimension",), ("budget",)),
    "budget": Kind("measures.final_errors.sums.budget_sums", (*CELL, "class", "budget")),
    "option": Kind(
        "measures.final_errors.options.option_sums",
        CELL,
        ("budget",),
        in_report="Each variant and its options",
    ),
    "paper": Kind("printing.paper.wide_table", (), ("budget", "reference", "statistic", "digits")),
    "score": Kind("measures.competitions.competition_score", ("suite",), ("budget", "rules")),
    "test": Kind(
        "significance_tests.per_function.significance", (*CELL, "function"), ("budget", "reference")
    ),
    "wins": Kind("significance_tests.per_function.win_tie_loss", ("class",), ("budget", "reference")),
    "matrix": Kind("significance_tests.per_function.wins_matrix", (), ("budget",)),
    "overall": Kind("significance_tests.overall.overall", (), ("budget", "reference", "rope")),
    "rank": Kind("significance_tests.friedman.friedman_ranks", CELL, ("budget",)),
    "holm": Kind("significance_tests.post_hoc.holm", (), ("budget", "reference")),
    "nemenyi": Kind("significance_tests.post_hoc.nemenyi", (), ("budget",)),
    "ert": Kind("measures.over_time.running_time.ert", (*CELL, "budget", "function"), by_function=True),
    "aocc": Kind("measures.over_time.profiles.aocc", (*CELL, "function"), ("budget",)),
    "time": Kind("measures.spending.by_time", CELL, ("budget",), in_report="Time for a run, in seconds"),
    "suite": Kind("measures.across_suites.by_suite", ("suite",), ("budget",)),
    "agreement": Kind(
        "measures.across_suites.suite_agreement",
        (),
        ("budget",),
        "two algorithms that ran on BBOB and on another suite",
    ),
    "blocks": Kind(
        "measures.across_suites.owed_to_blocks",
        CELL,
        ("budget",),
        "runs on a CEC suite and on its dense form",
        in_report="What each score owes to the blocks in the official rotations",
    ),
    "origin": Kind(
        "measures.across_suites.owed_to_origin",
        CELL,
        ("budget",),
        "runs on classic and on classic-shifted, at the same dimension and budget",
        in_report="What each score owes to where the classical optima lie",
    ),
    "anatomy": Kind("measures.spending.cycle_anatomy", (*CELL, "class"), needs="logs of MSC-CMA-ES"),
}
