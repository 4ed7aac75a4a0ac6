"""Making the table that `table --by KIND` names."""

import pkgutil
import re
from collections.abc import Sequence
from typing import Any

import polars as pl

from mscbench.analysis.measures.final_errors.options import option_columns
from mscbench.analysis.measures.final_errors.per_function import Statistics
from mscbench.analysis.measures.scores import row_tolerances
from mscbench.analysis.printing import captions
from mscbench.analysis.printing.long import LongTable, checked_digits
from mscbench.analysis.printing.wide import WideTable
from mscbench.analysis.runs.choosing.functions import (
    at_one_budget,
    kinds_apart,
    wanted_budgets,
    warn_of_quirks,
    warn_of_unequal_runs,
)
from mscbench.analysis.runs.frame.columns import CELL, FUNCTION, SERIES, in_order
from mscbench.analysis.runs.frame.failures import failure_note, has_failures
from mscbench.analysis.runs.results import Results, frame_of, in_column_order, method_of
from mscbench.analysis.significance_tests.overall import caption_of
from mscbench.analysis.significance_tests.per_function import all_pairs, counted, matrix_of, tests_of
from mscbench.arguments.table_kinds import KINDS, Kind
from mscbench.errors import InputError, holding_caveats, require, unknown, warn_caveat
from mscbench.logs.names import budget_text


def check_kind(name: str) -> None:
    if name not in KINDS:
        raise unknown("table", name, KINDS)


def make_table(
    results: Results,
    name: str,
    budget: Any = None,
    reference: str | None = None,
    statistic: str | None = None,
    rules: str | None = None,
    rope: float | None = None,
    digits: int | None = None,
    points: bool | None = None,
) -> LongTable | WideTable:
    """Compute the table of the kind `name`, and return it ready for printing."""
    check_kind(name)
    kind, given = (
        KINDS[name],
        {
            "budget": budget,
            "reference": reference,
            "statistic": statistic,
            "rules": rules,
            "rope": rope,
            "digits": digits,
            "points": points or None,
        },
    )
    for flag in ("reference", "statistic", "rules", "rope", "points"):
        users = " or ".join(f"--by {other}" for other in KINDS if flag in KINDS[other].takes)
        require(given[flag] is None or flag in kind.takes, f"--{flag} goes with {users}")
    if name in ("test", "wins", "matrix"):
        return _for_print(_of_tests(results, name, budget, reference), digits)
    measure = pkgutil.resolve_name(f"mscbench.analysis.{kind.function}")
    measured = measure(results, **{flag: given[flag] for flag in kind.takes})
    if isinstance(measured, WideTable):
        return measured
    frame = measured.shown if isinstance(measured, Statistics) else measured
    if "budget" not in kind.takes:
        frame = _at_budgets(frame, budget, frame_of(results))
    require(not frame.is_empty(), f"this table needs {kind.needs}")
    if kind.by_function:
        runs = frame_of(results)
        warn_of_unequal_runs(runs)
        warn_of_quirks(runs)
        if (
            unstated := runs.filter(~pl.col("has_stated_budget"), ~pl.col("is_summary"))["algorithm"]
            .unique()
            .sort()
            .to_list()
        ):
            warn_caveat(
                f"no budget is stated for {', '.join(unstated)}; the longest run in each cell is shown as one"
            )
        frame = in_order(frame, [*FUNCTION, "budget", "algorithm"])
    frame = _with_cut(frame, frame_of(results))
    measured = measured._replace(shown=frame) if isinstance(measured, Statistics) else frame
    table = marked_table(measured, kind.groups, frame_of(results))
    table = table._replace(failures=_failures_behind(results, kind, budget))
    method = method_of(results)
    if name == "overall":
        table = table._replace(legend=caption_of(method, rope), repeated=["algorithm"])
    elif points:
        table = table._replace(exact=[column for column in frame.columns if re.fullmatch("x[0-9]+", column)])
    elif name == "option":
        table = table._replace(exact=option_columns(frame), repeated=[*CELL, "algorithm"])
    elif name in ("rank", "holm", "nemenyi"):
        table = table._replace(legend=captions.of_ranks(name, method))
    if name == "run":  # it is read back, and a table of runs writes an unknown budget as 0
        return table._replace(digits=checked_digits(digits))
    return _for_print(table, digits)


def _for_print(table: LongTable, digits: int | None) -> LongTable:
    """Return the table with its digits, and with an empty cell for a budget that nothing has stated."""
    if "budget" in table.frame.columns:
        table = table._replace(frame=table.frame.with_columns(pl.col("budget").replace(0, None)))
    return table._replace(digits=checked_digits(digits))


def _of_tests(results: Results, name: str, budget: Any, reference: str | None) -> LongTable:
    """Return the table "test", "wins" or "matrix", with a caption that names the tests behind it."""
    selected = at_one_budget(results, budget, with_summaries=True)
    method = method_of(results)
    if name == "matrix":
        tests = all_pairs(selected, method)
    else:
        tests = tests_of(selected, reference, method)
    legend = captions.of_tests(tests, method)
    if name == "test":
        legend += f"; {captions.of_effects(selected['is_summary'].any())}"
        return LongTable(tests, KINDS[name].groups, legend=legend, failures=failure_note(selected))
    frame = (
        matrix_of(tests, in_column_order(selected))
        if name == "matrix"
        else counted(kinds_apart(tests, selected))
    )
    return marked_table(frame, KINDS[name].groups, selected)._replace(legend=legend)


def _failures_behind(results: Results, kind: Kind, budget: Any) -> str:
    """Return the note on the failed runs at the budgets that a table of this kind shows."""
    runs = frame_of(results)
    if not has_failures(runs):
        return ""
    if "budget" not in kind.takes:
        return failure_note(_at_budgets(runs, budget, runs))
    with holding_caveats():  # the measure has chosen the same runs, and has warned of them
        return failure_note(at_one_budget(results, budget, with_summaries=True))


def _with_cut(frame: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the table with a column `at` if the runs were cut, since its `budget` alone would mislead."""
    if "budget" not in frame.columns or runs["at"].is_null().all():
        return frame
    return frame.join(runs.select(*CELL, "at").unique(), on=CELL, how="left", maintain_order="left")


def marked_table(measured: pl.DataFrame | Statistics, groups: Sequence[str], runs: pl.DataFrame) -> LongTable:
    """Return a measure's frame as a table in which the best of each group of rows is marked.

    `runs` are the runs that were measured. They give the tolerance within which an error equals the best.
    """
    frame = measured
    compared = None
    if isinstance(frame, Statistics):
        frame, compared = frame
        keys = [
            name
            for name in (*SERIES, "class", "suites")
            if name in frame.columns and name in compared.columns
        ]
        compared = frame.select(keys).join(
            compared, on=keys, how="left", nulls_equal=True, maintain_order="left"
        )
    if "suites" in frame.columns:
        groups = ("suites", *groups)
    tolerances = row_tolerances(frame, runs) if "mean" in frame.columns else ()
    return LongTable(frame, groups, tolerances, failures=failure_note(runs), compared=compared)


def _at_budgets(frame: pl.DataFrame, budget: Any, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of a measure's frame that are at the wanted budgets.

    The filter comes after the measure, so that the FBTC envelope still knows the smaller budgets.
    """
    if budget is None or frame.is_empty():
        return frame
    kept = pl.concat(
        part.filter(
            pl.col("budget").is_in(wanted_budgets(budget, runs.filter(suite=suite, dimension=dimension)))
        )
        for (suite, dimension), part in frame.group_by(CELL, maintain_order=True)
    )
    if kept.is_empty():
        present = ", ".join(map(budget_text, frame["budget"].unique().sort()))
        raise InputError(f"there are no runs at the budget {budget}; choose from {present}")
    return kept
