"""Putting the report together."""

import base64
import contextlib
import hashlib
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import polars as pl
from plotly.offline import get_plotlyjs

from mscbench.analysis.charts.across_functions import summary
from mscbench.analysis.charts.style import Styles, quantity, styles_for
from mscbench.analysis.measures.cross_check import agreement, suite_ranks
from mscbench.analysis.measures.per_function import in_own_signs
from mscbench.analysis.measures.statistics import LEAST_RUNS
from mscbench.analysis.measures.sums import cycle_anatomy, summed
from mscbench.analysis.printing import captions
from mscbench.analysis.printing.long import Table
from mscbench.analysis.printing.paper import build_wide_table, what_is_equal
from mscbench.analysis.report import charts, overview
from mscbench.analysis.report.cell_numbers import CellNumbers, with_tolerances
from mscbench.analysis.report.provenance import what_was_run
from mscbench.analysis.report.verdict import verdict
from mscbench.analysis.runs.frame import CELL, in_order
from mscbench.analysis.runs.method import Method
from mscbench.analysis.runs.reference import chosen_reference, own_solvers
from mscbench.analysis.runs.results import Results, all_algorithms, frame_of, in_column_order
from mscbench.analysis.runs.selection import at_one_budget, cell_name, when, with_families
from mscbench.analysis.runs.variants import studies_in
from mscbench.analysis.significance_tests.friedman import Ranking, rankings, ranks_of
from mscbench.analysis.significance_tests.overall import Overall, caption_of, checked_rope
from mscbench.analysis.significance_tests.per_function import IS_DECIDED, all_pairs, matrix_of
from mscbench.analysis.tables import make_table, marked_table
from mscbench.arguments.table_kinds import KINDS
from mscbench.errors import (
    InputError,
    as_ranges,
    collecting_caveats,
    holding_caveats,
    listed,
    require,
    warn_caveat,
)
from mscbench.logs.destination import regenerated
from mscbench.logs.names import budget_text, distinct_safe_names
from mscbench.suites.catalog import SUITES
from mscbench.suites.cec.suites import CEC2020_NOTE
from mscbench.suites.coco import CONSTRAINED

Say = Callable[[str], None]


class Choices(NamedTuple):
    """What the user has chosen for a report, beside its runs."""

    budget: Any = None
    reference: str | None = None
    rope: float | None = None
    digits: int | None = None


class Findings(NamedTuple):
    """What all parts of a report share."""

    reference: str
    digits: int | None
    pairs: pl.DataFrame | None  # the tests of each algorithm against each other
    rankings: list[Ranking]


def write_report(
    read: Callable[[], Results],
    out: Path,
    choices: Choices,
    figures: bool,
    say: Say,
) -> None:
    """Write the report on the runs that `read` returns into the folder `out`.

    `read` is called here, so that its caveats are in the report too.
    """
    with regenerated(out, "report") as folder, collecting_caveats() as notes:
        results = read()
        content = _content(results, choices, folder / "figures" if figures else None, say)
        scripts = [get_plotlyjs(), Path(__file__).with_name("explore.js").read_text(encoding="utf-8")]
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        page = templates.get_template("page.html").render(
            **content,
            digits=choices.digits,
            notes=notes,
            scripts={_hash_of(script): script for script in scripts},
        )
        (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")


def _hash_of(script: str) -> str:
    """Return the hash by which the page lets this script run, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _content(results: Results, choices: Choices, folder: Path | None, say: Say) -> dict[str, Any]:
    """Return the variables of the page's template, and save the figures in `folder` if there is one."""
    selected, everything = _compared(results, choices.budget), frame_of(results)
    runs, method = selected.filter(~pl.col("is_summary")), Method.of(selected)
    own = own_solvers(selected) or [label for study in studies_in(results) for label in study.variants]
    say(f"comparing {len(runs)} runs")
    names, pairs = everything["algorithm"].unique(), None
    with _optional(len(names) > 1):
        pairs = all_pairs(selected)
    if pairs is not None and pairs.filter(IS_DECIDED).is_empty():
        pairs = None  # a caveat in the report says why
    findings = Findings(
        chosen_reference(selected, choices.reference), choices.digits, pairs, list(rankings(selected))
    )
    classes, ranks = summed(results, selected, ["class"]), suite_ranks(runs)
    of_runs = classes.drop_nulls("fbtc")
    suites = distinct_safe_names(selected["suite"].unique())
    cells = []
    for cell in with_families(selected).partition_by("suite", "family"):
        suite, family = cell.select("suite", "family").row(0)
        name = suites[suite] if family is None else f"{suites[suite]}_D{family}"
        cells.append(CellNumbers.of(name, results, cell, findings.rankings))
    budgets = selected.select(*CELL, "budget").unique(maintain_order=True).rows()
    is_whole = selected["at"].is_null().all()
    return {
        **_figures(of_runs, cells, styles_for(all_algorithms(results), own), names, folder, say),
        **_on_the_whole(selected, findings.reference, len(own) == 1 or bool(choices.reference), choices.rope),
        "standing": [
            each for name in own for each in overview.standing(name, selected, findings.rankings, pairs)
        ],
        "leaders": list(overview.leaders(with_tolerances(classes, selected))),
        "compared": [f"{cell_name(suite, dimension)} at {budget_text(b)}" for suite, dimension, b in budgets],
        "classes": _table(in_own_signs(classes), "class", selected),
        "dimensions": _table(in_own_signs(summed(results, selected, ["dimension"])), "dimension", selected),
        "wins": None if pairs is None else Table(matrix_of(pairs, in_column_order(selected))),
        "tested_by": "" if pairs is None else captions.of_tests(pairs, method),
        "level": method.level,
        "friedman": _table(ranks_of(findings.rankings), "rank", selected) if len(names) > 1 else None,
        "suite_ranks": overview.side_by_side(ranks),
        "agreement": _table(agreement(ranks), "agreement", selected),
        "anatomy": _table(cycle_anatomy(results), "anatomy", selected) if is_whole else None,
        "further": _further_tables(results, choices.budget),
        "cells": [_cell(findings, cell) for cell in cells],
        "inventory": overview.inventory(everything),
        "made": what_was_run(results),
        "run_count": (~everything["is_summary"]).sum(),
        "noun": "errors" if selected["has_optimum"].all() else "values",
        "has_intervals": classes["fbtc_low"].is_not_null().any(),
        "what_is_equal": what_is_equal(selected),
        "least_runs": LEAST_RUNS,
        "measure_note": SUITES[CONSTRAINED].note if CONSTRAINED in suites else None,
        "cec2020_note": CEC2020_NOTE if "cec2020" in suites else None,
        "versions": {name: metadata.version(name) for name in ("mscbench", "scipy")},
    }


def _compared(results: Results, budget: Any) -> pl.DataFrame:
    """Return the runs at one budget in each cell, with the summaries of those cells that have runs."""
    selected = with_families(at_one_budget(results, budget, with_summaries=True))
    has_runs = ~pl.col("is_summary").all().over("suite", "family")
    require(not selected["is_summary"].all(), "a report needs runs; `table` also takes summaries alone")
    if alone := selected.filter(~has_runs).select("suite", "family").unique(maintain_order=True).rows():
        warn_caveat(f"cells with summaries alone are left out: {listed(cell_name(*cell) for cell in alone)}")
    return selected.filter(has_runs).drop("family")


def _on_the_whole(
    selected: pl.DataFrame, reference: str, is_chosen: bool, rope: float | None
) -> dict[str, Any]:
    """Return the verdict over all functions and its table, or nothing if the algorithms share none."""
    checked_rope(rope)
    with _optional(is_expected=False), holding_caveats():  # the verdict says itself what it rests on
        found = Overall.of(selected, rope)
        table = Table(found.against(reference), legend=caption_of(found.method, rope))
        return {"verdict": verdict(found, reference if is_chosen else None), "overall": table}
    return {"verdict": [], "overall": None}


def _figures(
    classes: pl.DataFrame,
    cells: list[CellNumbers],
    styles: Styles,
    names: pl.Series,
    folder: Path | None,
    say: Say,
) -> dict[str, Any]:
    """Return the page's charts, and save the figures in `folder` if there is one."""
    drawn = {"all_summary": summary(classes)}
    looks = charts.looks(styles, names)
    drawn |= {f"{cell.id}_{kind}": chart for cell in cells for kind, chart in charts.of_a_cell(cell)}
    files: list[str] = []
    if folder:
        from mscbench.analysis.report.pictures import save_picture  # imports matplotlib

        folder.mkdir()
        files = [name for name in drawn if not name.endswith("_recorded")]
        for number, name in enumerate(files, 1):
            say(f"figure {number} of {len(files)}: drawing {name}")
            save_picture(drawn[name], styles, folder, name)
    return {
        "charts": drawn,
        "picks_of": charts.picks_of,
        "looks": looks,
        "chart_data": charts.as_json(looks, drawn),
        "files": files,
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


def _cell(findings: Findings, cell: CellNumbers) -> dict[str, Any]:
    """Return the template's variables for one cell's section of the page."""
    runs, ladder, areas = cell.compared, cell.ladder, cell.profiles.aocc
    suite, family = runs.select("suite", "family").row(0)
    ranking = [each for each in findings.rankings if each[:2] == (suite, family)]
    if len(areas):
        areas = in_order(
            areas.group_by("class", "algorithm").agg(pl.col("aocc").mean()), ["class", "algorithm"]
        )
    tests = None
    if findings.pairs is not None:
        tests = findings.pairs.filter(reference=findings.reference).join(
            runs.select(CELL).unique(), on=CELL, how="semi"
        )
    said = CELL if family else ["suite"]
    return {
        "id": cell.id,
        "name": cell_name(suite, family),
        "budget": as_ranges(runs["budget"].unique()),
        "wide": build_wide_table(runs, findings.reference, tests, ranking, digits=findings.digits),
        "sums": _table(in_own_signs(cell.sums), "class", runs),
        "ladder": None
        if ladder.is_empty()
        else _without(said, marked_table(ladder, ["class", "budget"], runs)),
        "functions": _without(
            said, marked_table(make_table(cell.results, "function").frame, ["function", "budget"], runs)
        ),
        "tests": None if tests is None or tests.is_empty() else Table(tests.drop(said), ["function"]),
        "aocc": _table(areas, "class", runs),
        "targets": cell.profiles.targets,
        "results": when(runs, "errors" if runs["has_optimum"].all() else "values"),
        "quantity": quantity(runs),
        "noun": "errors" if runs["has_optimum"].all() else "values",
        "without_curves": _lacking(runs, pl.col("has_curve")),
        "at_checkpoints": _lacking(runs.filter("has_curve"), pl.col("has_trace")),
    }


def _lacking(runs: pl.DataFrame, has: pl.Expr) -> list[str]:
    """Return the algorithms with a run for which `has` is false."""
    return runs.filter(~has)["algorithm"].unique(maintain_order=True).to_list()
