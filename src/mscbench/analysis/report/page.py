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

from mscbench.analysis.figures.style import quantity, styles_for
from mscbench.analysis.measures.cross_check import agreement, suite_ranks
from mscbench.analysis.measures.per_function import in_own_signs
from mscbench.analysis.measures.statistics import LEAST_RUNS
from mscbench.analysis.measures.sums import cycle_anatomy, summed
from mscbench.analysis.printing.long import Table
from mscbench.analysis.printing.paper import build_wide_table, what_is_equal
from mscbench.analysis.report import charts, overview
from mscbench.analysis.report.cell_numbers import CellNumbers, with_tolerances
from mscbench.analysis.report.provenance import what_was_run
from mscbench.analysis.runs.frame import CELL, in_order
from mscbench.analysis.runs.reference import chosen_reference, own_solvers
from mscbench.analysis.runs.results import Results, all_algorithms, frame_of
from mscbench.analysis.runs.selection import at_one_budget, cell_name, when, with_families
from mscbench.analysis.runs.variants import studies_in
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

    reference: str
    pairs: pl.DataFrame | None  # the tests of each algorithm against each other
    rankings: list[Ranking]


def write_report(
    read: Callable[[], Results],
    out: Path,
    budget: Any = None,
    reference: str | None = None,
    figures: bool = True,
    say: Say = lambda _: None,
) -> None:
    """Write the report on the runs that `read` returns into the folder `out`.

    `read` is called here, so that its caveats are in the report too.
    """
    with regenerated(out, "report") as folder, collecting_caveats() as notes:
        results = read()
        content = _content(results, budget, reference, folder / "figures" if figures else None, say)
        scripts = [get_plotlyjs(), Path(__file__).with_name("explore.js").read_text(encoding="utf-8")]
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        page = templates.get_template("page.html").render(
            **content, notes=notes, scripts={_hash_of(script): script for script in scripts}
        )
        (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")


def _hash_of(script: str) -> str:
    """Return the hash by which the page lets this script run, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _content(
    results: Results, budget: Any, reference: str | None, folder: Path | None, say: Say
) -> dict[str, Any]:
    """Return the variables of the page's template, and save the figures in `folder` if there is one."""
    selected = at_one_budget(results, budget)
    everything = frame_of(results)
    own = own_solvers(selected) or [label for study in studies_in(results) for label in study.variants]
    reference = chosen_reference(selected, reference)
    say(f"comparing {len(selected)} runs")
    styles, names, pairs = styles_for(all_algorithms(results), own), everything["algorithm"].unique(), None
    with _optional(len(names) > 1):
        pairs = all_pairs(selected)
    if pairs is not None and (pairs["outcome"] == TOO_FEW).all():
        pairs = None  # a caveat in the report says why
    findings = Findings(reference, pairs, list(rankings(selected)))
    classes, ranks = summed(results, selected, ["class"]), suite_ranks(selected)
    suites = distinct_safe_names(selected["suite"].unique())
    cells = []
    for runs in with_families(selected).partition_by("suite", "family"):
        suite, family = runs.select("suite", "family").row(0)
        name = suites[suite] if family is None else f"{suites[suite]}_D{family}"
        cells.append(CellNumbers.of(name, results, runs, findings.rankings))
    drawn = {"all_summary": charts.summary(classes)}
    drawn |= {f"{cell.id}_{kind}": chart for cell in cells for kind, chart in charts.of_a_cell(cell)}
    files: set[str] = set()
    if folder:
        from mscbench.analysis.report.pictures import save_pictures  # imports matplotlib

        files = save_pictures(folder, classes, cells, styles, say)
    budgets, looks = (
        selected.select(*CELL, "budget").unique(maintain_order=True).rows(),
        charts.looks(styles, names),
    )
    return {
        "charts": drawn,
        "looks": looks,
        "chart_data": charts.as_json(looks, drawn),
        "files": files,
        "standing": [
            each for name in own for each in overview.standing(name, selected, findings.rankings, pairs)
        ],
        "leaders": list(overview.leaders(with_tolerances(classes, selected))),
        "compared": [f"{cell_name(suite, dimension)} at {budget_text(b)}" for suite, dimension, b in budgets],
        "classes": _table(in_own_signs(classes), "class", selected),
        "dimensions": _table(in_own_signs(summed(results, selected, ["dimension"])), "dimension", selected),
        "wins": None if pairs is None else Table(matrix_of(pairs)),
        "friedman": _table(ranks_of(findings.rankings), "rank", selected) if len(names) > 1 else None,
        "suite_ranks": overview.side_by_side(ranks),
        "agreement": _table(agreement(ranks), "agreement", selected),
        "anatomy": _table(cycle_anatomy(results), "anatomy", selected)
        if selected["at"].is_null().all()
        else None,
        "further": _further_tables(results, budget),
        "cells": [_cell(findings, cell) for cell in cells],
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
    runs, ladder, areas = cell.runs, cell.ladder, cell.profiles.aocc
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
        "wide": build_wide_table(runs, findings.reference, tests, ranking),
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
