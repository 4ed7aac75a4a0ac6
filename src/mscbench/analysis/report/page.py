"""Putting the report together."""

import contextlib
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import polars as pl

from mscbench.analysis.figures import by_class
from mscbench.analysis.figures.by_function import final_errors_figure, quantity
from mscbench.analysis.figures.critical_difference import critical_difference_figure
from mscbench.analysis.figures.style import Styles, styles_for
from mscbench.analysis.measures.cross_check import agreement, suite_ranks
from mscbench.analysis.measures.per_function import in_own_signs
from mscbench.analysis.measures.statistics import LEAST_RUNS, row_tolerances
from mscbench.analysis.measures.sums import by_budget, cycle_anatomy, summed
from mscbench.analysis.printing.long import Table
from mscbench.analysis.printing.paper import build_wide_table, what_is_equal
from mscbench.analysis.report import overview
from mscbench.analysis.report.pictures import Album, add_profiles
from mscbench.analysis.report.provenance import what_was_run
from mscbench.analysis.runs.frame import CELL, in_order
from mscbench.analysis.runs.reference import chosen_reference, own_solvers
from mscbench.analysis.runs.results import Results, frame_of
from mscbench.analysis.runs.selection import at_one_budget, cell_name, with_families
from mscbench.analysis.significance_tests.friedman import Ranking, rankings, ranks_of
from mscbench.analysis.significance_tests.per_function import TOO_FEW, all_pairs, matrix_of
from mscbench.analysis.tables import make_table, marked_table
from mscbench.arguments.table_kinds import KINDS
from mscbench.errors import InputError, as_ranges, collecting_caveats, warn_caveat
from mscbench.logs.destination import regenerated
from mscbench.logs.names import budget_text, distinct_safe_names
from mscbench.suites.catalog import SUITES
from mscbench.suites.cec.suites import CEC2020_NOTE
from mscbench.suites.coco import CONSTRAINED

Say = Callable[[str], None]


class Findings(NamedTuple):
    """What all parts of a report share."""

    results: Results
    reference: str
    pairs: pl.DataFrame | None  # the tests of each algorithm against each other
    rankings: list[Ranking]
    styles: Styles


def write_report(
    read: Callable[[], Results],
    out: Path,
    budget: Any = None,
    reference: str | None = None,
    say: Say = lambda _: None,
) -> None:
    """Write the report on the runs that `read` returns into the folder `out`.

    `read` is called here, so that its caveats are in the report too.
    """
    with regenerated(out, "report") as folder, collecting_caveats() as notes:
        results = read()
        (folder / "figures").mkdir()
        content = _content(results, budget, reference, folder / "figures", say)
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        page = templates.get_template("page.html").render(**content, notes=notes)
        (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")


def _content(results: Results, budget: Any, reference: str | None, folder: Path, say: Say) -> dict[str, Any]:
    """Draw the figures into `folder`, and return the variables of the page's template."""
    selected = at_one_budget(results, budget)
    everything, own = frame_of(results), own_solvers(selected)
    reference = chosen_reference(selected, reference)
    say(f"comparing {len(selected)} runs")
    styles, pairs = styles_for(everything["algorithm"].unique(), own), None
    with _optional(len(styles) > 1):
        pairs = all_pairs(selected)
    if pairs is not None and (pairs["outcome"] == TOO_FEW).all():
        pairs = None  # a caveat in the report says why
    findings = Findings(results, reference, pairs, list(rankings(selected)), styles)
    classes, ranks = summed(results, selected, ["class"]), suite_ranks(selected)
    suites = distinct_safe_names(selected["suite"].unique())
    families = with_families(selected).partition_by("suite", "family")
    cells = []
    for number, runs in enumerate(families, 1):
        suite, family = runs.select("suite", "family").row(0)
        stem = folder / (suites[suite] if family is None else f"{suites[suite]}_D{family}")
        album = Album(stem, say, f"cell {number} of {len(families)}")
        cells.append({"id": stem.name, **_cell(findings, runs, album)})
    budgets = selected.select(*CELL, "budget").unique(maintain_order=True).rows()
    summary = Album(folder / "all", say, "summary")
    summary.add("summary", by_class.summary_figure(classes, styles))
    return {
        "summary": summary["summary"],
        "standing": [
            each for name in own for each in overview.standing(name, selected, findings.rankings, pairs)
        ],
        "leaders": list(overview.leaders(_with_tolerances(classes, selected))),
        "compared": [f"{cell_name(suite, dimension)} at {budget_text(b)}" for suite, dimension, b in budgets],
        "classes": _table(in_own_signs(classes), "class", selected),
        "dimensions": _table(in_own_signs(summed(results, selected, ["dimension"])), "dimension", selected),
        "wins": None if pairs is None else Table(matrix_of(pairs)),
        "friedman": _table(ranks_of(findings.rankings), "rank", selected) if len(styles) > 1 else None,
        "suite_ranks": overview.side_by_side(ranks),
        "agreement": _table(agreement(ranks), "agreement", selected),
        "anatomy": _table(cycle_anatomy(results), "anatomy", selected),
        "further": _further_tables(results, budget),
        "cells": cells,
        "inventory": overview.inventory(everything),
        "made": what_was_run(results),
        "run_count": len(everything),
        "noun": "errors" if selected["has_optimum"].all() else "values",
        "has_intervals": classes["fbtc_low"].is_not_null().any(),
        "what_is_equal": what_is_equal(selected),
        "least_runs": LEAST_RUNS,
        "measure_note": SUITES[CONSTRAINED].note if CONSTRAINED in suites else None,
        "cec2020_note": CEC2020_NOTE if "cec2020" in suites else None,
        "versions": {name: metadata.version(name) for name in ("mscbench", "scipy")},
    }


@contextlib.contextmanager
def _optional(is_expected: bool) -> Iterator[None]:
    """Skip a part of the report that the data cannot support. If it `is_expected`, warn with the reason."""
    try:
        yield
    except InputError as error:
        if is_expected:
            warn_caveat(str(error))


def _table(frame: pl.DataFrame, kind: str, runs: pl.DataFrame) -> Table | None:
    return None if frame.is_empty() else marked_table(frame, KINDS[kind].groups, runs)


def _with_tolerances(sums: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    return sums.with_columns(tolerance=pl.Series(row_tolerances(sums, runs)))


def _without(columns: list[str], table: Table) -> Table:
    """Return the table without these columns, whose values the heading above it already gives."""
    groups = [name for name in table.groups if name not in columns]
    return table._replace(frame=table.frame.drop(columns), groups=groups)


def _further_tables(results: Results, budget: Any) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for name, kind in KINDS.items():
        with _optional(is_expected=False):
            tables |= {kind.in_report: make_table(results, name, budget)} if kind.in_report else {}
    return tables


def _cell(findings: Findings, runs: pl.DataFrame, album: Album) -> dict[str, Any]:
    """Draw one cell's figures, and return the template's variables for its section of the page."""
    suite, family = runs.select("suite", "family").row(0)
    here, styles = findings.results.narrow([suite], runs["dimension"].unique().to_list()), findings.styles
    sums = summed(here, runs, ["suite", "class"]).drop("suite")
    ranking = [each for each in findings.rankings if each[:2] == (suite, family)]
    if ranking and len(ranking[0].algorithms) > 1:
        album.add("critical-difference", critical_difference_figure(ranking[0]))
    album.add("final-errors", final_errors_figure(runs, styles))
    if sums["algorithm"].n_unique() > 1 and sums["same_functions"].all():
        album.add("ranks", by_class.rank_figure(_with_tolerances(sums, runs), styles))
    ladder = None
    if frame_of(here).filter("has_stated_budget").n_unique([*CELL, "budget"]) > runs.n_unique(CELL):
        ladder = by_budget(here)
        if family is not None:
            album.add("envelope", by_class.envelope_figure(ladder, styles))
    aocc = add_profiles(album, findings.results, runs, styles)
    tests = None
    if findings.pairs is not None:
        tests = findings.pairs.filter(reference=findings.reference).join(
            runs.select(CELL).unique(), on=CELL, how="semi"
        )
    said = CELL if family else ["suite"]
    return {
        "name": cell_name(suite, family),
        "budget": as_ranges(runs["budget"].unique()),
        "wide": build_wide_table(runs, findings.reference, tests, ranking),
        "sums": _table(in_own_signs(sums), "class", runs),
        "ladder": None if ladder is None else _without(said, marked_table(ladder, ["class", "budget"], runs)),
        "functions": _without(
            said, marked_table(make_table(here, "function").frame, ["function", "budget"], runs)
        ),
        "tests": None if tests is None or tests.is_empty() else Table(tests.drop(said), ["function"]),
        "aocc": None if aocc is None else _table(in_order(aocc, ["class", "algorithm"]), "class", runs),
        "pictures": album,
        "quantity": quantity(runs),
        "noun": "errors" if runs["has_optimum"].all() else "values",
        "without_curves": _lacking(runs, pl.col("has_curve")),
        "at_checkpoints": _lacking(runs.filter("has_curve"), pl.col("has_trace")),
    }


def _lacking(runs: pl.DataFrame, has: pl.Expr) -> list[str]:
    """Return the algorithms with a run for which `has` is false."""
    return runs.filter(~has)["algorithm"].unique(maintain_order=True).to_list()
