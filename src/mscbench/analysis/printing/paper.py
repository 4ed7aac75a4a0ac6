"""The table that journals print: a row for each function and a column for each algorithm."""

import decimal
import math
from typing import Any

import polars as pl

from mscbench.analysis.measures.final_errors.per_function import has_own_names
from mscbench.analysis.measures.scores import FEASIBLE, IQR, MEAN, MEDIAN, STD, with_scores
from mscbench.analysis.printing import captions
from mscbench.analysis.printing.long import (
    MAX_DIGITS,
    Contender,
    Row,
    are_lowest,
    checked_digits,
    digits_to_tell_apart,
)
from mscbench.analysis.printing.wide import WideEntry, WideRow, WideSection, WideTable
from mscbench.analysis.runs.choosing.algorithms import chosen_reference, in_column_order
from mscbench.analysis.runs.choosing.budgets import at_one_budget
from mscbench.analysis.runs.choosing.functions import with_families
from mscbench.analysis.runs.frame.columns import FUNCTION, cell_name, when
from mscbench.analysis.runs.frame.failures import FAILED_COUNT, failure_note, finished
from mscbench.analysis.runs.frame.row_kinds import say_what_stands_in_for_optima
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.method import Method
from mscbench.analysis.runs.results import method_of
from mscbench.analysis.significance_tests.contest import Contest
from mscbench.analysis.significance_tests.friedman import Ranking, rankings
from mscbench.analysis.significance_tests.per_function import IS_DECIDED, tests_of
from mscbench.arguments.types import Budget
from mscbench.errors import listed, unknown, warn_caveat
from mscbench.logs.names import in_display_order

MARKS = {"win": "+", "tie": "=", "loss": "−"}
DIGITS = 3
STATISTICS = {"mean": ("mean (std)", MEAN, STD), "median": ("median (IQR)", MEDIAN, IQR)}


def paper_table(
    runs: Runs,
    reference: str | None = None,
    budget: Budget | None = None,
    statistic: str = "mean",
    tolerance: float | None = None,
    *,
    test: str | None = None,
    alpha: float | None = None,
    correction: str | None = None,
    digits: int | None = None,
) -> pl.DataFrame:
    """Make the table that journals print, with a column for each algorithm.

    For LaTeX, use `mscbench.table` with `by="paper"`.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        reference: The algorithm to compare with. By default it is your own solver, or else the first.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        statistic: "mean", with the standard deviation, or "median", with the interquartile range.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.
        test: "signed-rank", "rank-sum" or "welch". By default the first for paired runs, else the second.
        alpha: The level of the tests, by default 0.05.
        correction: "bh", "holm", "bonferroni" or "none", over a cell's functions. By default "bh".
        digits: The significant digits that are printed, by default 3.

    Returns:
        A row for each function, and then each cell's totals and mean ranks. The entries are texts such as
        `1.53e+03 (2.77e+02) +`, where + says that the algorithm is significantly better than the reference.
    """
    return wide_table(
        as_results(runs, tolerance, test, alpha, correction), reference, budget, statistic, digits
    ).frame


def wide_table(
    runs: Runs,
    reference: str | None = None,
    budget: Budget | None = None,
    statistic: str | None = None,
    digits: int | None = None,
) -> WideTable:
    """Return the table of `paper_table` with its entries in parts, so that any format can print it."""
    statistic = str(statistic or "mean").lower()
    if statistic not in STATISTICS:
        raise unknown("statistic", statistic, STATISTICS)
    results = as_results(runs)
    selected = at_one_budget(results, budget, with_summaries=statistic == "mean")
    reference = chosen_reference(selected, reference)
    has_reference = (pl.col("algorithm") == reference).any().over("suite", "family")
    if lacking := with_families(selected).filter(~has_reference).select("suite", "family").unique().rows():
        cells = listed(sorted(cell_name(*cell) for cell in lacking))
        warn_caveat(f"{reference} has no runs on {cells}, where nothing is marked")
    has_rival = (
        selected.filter((pl.col("algorithm") == reference).any().over(FUNCTION))["algorithm"].n_unique() > 1
    )
    method = method_of(results)
    tests = None
    if has_rival:
        tests = tests_of(Contest(selected, method, reference))
    found = rankings(Contest(selected, method), statistic)
    return build_wide_table(selected, reference, method, tests, found, statistic, checked_digits(digits))


def build_wide_table(
    selected: pl.DataFrame,
    reference: str,
    method: Method,
    tests: pl.DataFrame | None,
    found: list[Ranking],
    statistic: str = "mean",
    digits: int | None = None,
) -> WideTable:
    """Return the table of `wide_table` from runs at one budget and their finished tests and rankings."""
    say_what_stands_in_for_optima(selected)
    title, centre, spread = STATISTICS[statistic]
    scored = with_scores(with_families(selected))
    series = [*FUNCTION, "algorithm"]
    shown = finished(scored).group_by(series).agg(centre=centre, spread=spread, feasible=FEASIBLE)
    summary = (
        scored.group_by(*series, "family", maintain_order=True)
        .agg(
            pl.col("name", "sign", "has_optimum", "is_summary", "precision", "tolerance").first(),
            pl.col("rounding").mean(),
            compared=centre,
            failed=FAILED_COUNT,
        )
        .join(shown, on=series, how="left", maintain_order="left")
    )
    tested = [] if tests is None else tests.select(*FUNCTION, "algorithm", "outcome").rows()
    outcomes = {row[:-1]: row[-1] for row in tested}
    ranks = {
        (each.suite, each.dimension): dict(zip(each.algorithms, each.mean_ranks, strict=True))
        for each in found
    }
    sections = []
    for (suite, family), part in summary.group_by("suite", "family", maintain_order=True):
        functions = part.sort("function").partition_by("function")
        lines = [_line(function, outcomes, digits) for function in functions]
        names = [name for name in in_column_order(selected, reference) if name in part["algorithm"]]
        sections.append(
            WideSection(
                suite, family, names, [*lines, *_totals(lines, names, ranks.get((suite, family), {}))]
            )
        )
    legend = f"{title} of {what_is_shown(selected)}, the best in bold"
    if (summary["feasible"] < 1).any():
        legend += "; where some runs found no feasible point, the share of those that did is in the brackets"
    if tests is not None and len(tests.filter(IS_DECIDED)):
        legend += (
            f". +, = and − say whether an algorithm is significantly better than {reference}, "
            f"shows no difference, or is worse. {captions.of_tests(tests, method)}"
        )
        legend += _why_equal_numbers_differ(sections, reference)
    if selected["is_summary"].any():
        printed = in_display_order(selected.filter("is_summary")["algorithm"].unique())
        legend += f". {', '.join(printed)}: as printed elsewhere, and equal to any mean that rounds to it"
    entries = [entry for section in sections for line in section.lines for entry in line.entries.values()]
    if any(entry.centre.startswith("<") for entry in entries):
        legend += ". A bound stands where a source has the optimum itself, to the digits that it gives"
    return WideTable(sections, legend + what_is_equal(selected), failure_note(selected))


def _why_equal_numbers_differ(sections: list[WideSection], reference: str) -> str:
    """Return the sentence of a caption for the + and − that stand beside the reference's own number."""
    labels = [
        f"f{line.label}" if line.label.isdigit() else line.label
        for section in sections
        for line in section.lines
        if reference in line.entries and not line.entries[reference].failed
        if any(
            e.mark in ("+", "−") and e.centre == line.entries[reference].centre and not e.failed
            for e in line.entries.values()
        )
    ]
    if not labels:
        return ""
    said = (
        f"On {', '.join(dict.fromkeys(labels))}, a + or − stands beside a number that looks like "
        f"{reference}'s: the test is of the runs, which can differ where the printed digits do not"
    )
    warn_caveat(f"{said}; --digits prints more, and --tolerance sets what counts as equal")
    return f". {said}"


def what_is_equal(runs: pl.DataFrame) -> str:
    """Return the sentence of a caption that states the tolerance, if there is one."""
    tolerances = runs["tolerance"].unique().to_list()
    if len(tolerances) > 1:
        return ". Results within their problem's precision of each other count as equal"
    return f". Results within {tolerances[0]:g} of each other count as equal" if tolerances[0] else ""


def what_is_shown(runs: pl.DataFrame) -> str:
    """Return the words of a caption that say whether the numbers are errors or values of f."""
    if runs["has_optimum"].all():
        return f"the {when(runs, 'errors')}"
    if runs["has_optimum"].any():
        said = f"the {when(runs, 'errors')}, or values where no optimum is known"
    else:
        said = f"the {when(runs, 'values')}"
    higher = runs.filter(pl.col("sign") < 0)
    if len(higher) in (0, len(runs)):
        return f"{said} ({'maximised, so higher' if len(higher) else 'lower'} is better)"
    names = (
        higher.select(pl.coalesce("name", pl.format("f{}", "function")))
        .to_series()
        .unique(maintain_order=True)
    )
    return f"{said} (higher is better on the maximised {', '.join(names)}, and lower elsewhere)"


def _line(function: pl.DataFrame, outcomes: dict[tuple[Any, ...], str], wanted: int | None) -> WideRow:
    rows = function.rows(named=True)
    first = rows[0]
    key = [first[name] for name in FUNCTION]
    # Values of f differ further behind their first digit than errors do.
    digits = wanted or (
        DIGITS if first["has_optimum"] else digits_to_tell_apart(function["centre"].drop_nulls(), 6)
    )
    texts = [_centre_text(row, digits) for row in rows]
    contenders = [
        Contender(row["compared"], "" if row["failed"] else text, row["rounding"])
        for row, text in zip(rows, texts, strict=True)
    ]
    entries = {}
    for row, text, is_best in zip(rows, texts, are_lowest(contenders, first["tolerance"]), strict=True):
        mark = MARKS.get(outcomes.get((*key, row["algorithm"]), ""), "")
        spread = _spread_text(row, wanted or DIGITS)
        entries[row["algorithm"]] = WideEntry(text, spread, mark, is_best and len(rows) > 1, row["failed"])
    label = first["name"] if has_own_names(function) else str(first["function"])
    return WideRow(label, first["dimension"], entries)


def _centre_text(row: Row, digits: int) -> str:
    """Return a mean or median as text, with no digit that its source does not give."""
    if row["centre"] is None:
        return ""
    if row["has_optimum"] and row["centre"] == 0 and row["rounding"] > row["precision"]:
        one_digit_up = decimal.Context(prec=1, rounding=decimal.ROUND_CEILING)
        bound = one_digit_up.create_decimal(f"{row['rounding']:.12g}")
        return f"<{float(bound):.0e}"
    if row["is_summary"]:
        digits = min(digits, _digits_known(row["centre"], row["rounding"]))
    return f"{row['sign'] * row['centre']:.{digits - 1}e}"


def _spread_text(row: Row, digits: int) -> str:
    if row["feasible"] is not None and row["feasible"] < 1:
        return f"{_per_cent(row['feasible'])}% feasible"
    if row["spread"] is None:
        return ""
    return f"{row['spread']:.{digits - 1}e}"


def _per_cent(share: float) -> int:
    """Return a share below 1 in whole per cent. It never becomes 100, nor 0 unless it is 0."""
    return min(max(round(100 * share), 1), 99) if share else 0


def _digits_known(number: float, rounding: float) -> int:
    """Return how many digits of a printed number are known, so that none is made up."""
    if not (rounding and 0 < abs(number) < math.inf):
        return MAX_DIGITS
    return max(1, math.floor(math.log10(abs(number))) - round(math.log10(2 * rounding)) + 1)


def _totals(lines: list[WideRow], names: list[str], mean_ranks: dict[str, float]) -> list[WideRow]:
    """Return the lines under a section: each algorithm's counts of +, = and −, and its mean rank."""
    marks = {name: [line.entries[name].mark for line in lines if name in line.entries] for name in names}
    counts = {
        name: WideEntry("/".join(str(some.count(mark)) for mark in "+=−"))
        for name, some in marks.items()
        if any(some)
    }
    texts = {name: f"{rank:.2f}" for name, rank in mean_ranks.items() if len(names) > 1}
    ranks = {
        name: WideEntry(text, is_best=text == min(texts.values(), key=float)) for name, text in texts.items()
    }
    failed = {
        name: sum(line.entries[name].failed for line in lines if name in line.entries) for name in names
    }
    totals = {"total +/=/−": counts, "mean rank": ranks}
    if any(failed.values()):
        totals["failed"] = {name: WideEntry(str(count)) for name, count in failed.items()}
    return [WideRow(label, None, entries, is_total=True) for label, entries in totals.items() if entries]
