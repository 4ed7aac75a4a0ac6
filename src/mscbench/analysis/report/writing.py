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
from mscbench.analysis.charts.chart import Chart
from mscbench.analysis.charts.style import Styles, quantity, styles_for
from mscbench.analysis.measures.across_suites import agreement, suite_ranks
from mscbench.analysis.measures.final_errors.per_function import Statistics
from mscbench.analysis.measures.final_errors.sums import summed
from mscbench.analysis.measures.scores import LEAST_RUNS
from mscbench.analysis.measures.spending import cycle_anatomy
from mscbench.analysis.printing import captions
from mscbench.analysis.printing.long import LongTable
from mscbench.analysis.printing.paper import build_wide_table, what_is_equal
from mscbench.analysis.report import browser_data, overview
from mscbench.analysis.report.cell_numbers import CellNumbers
from mscbench.analysis.report.provenance import what_was_run
from mscbench.analysis.report.verdict import verdict
from mscbench.analysis.runs.choosing.algorithms import chosen_reference, in_column_order, own_solvers
from mscbench.analysis.runs.choosing.budgets import at_one_budget
from mscbench.analysis.runs.choosing.functions import with_families
from mscbench.analysis.runs.choosing.variants import studies_in
from mscbench.analysis.runs.frame.columns import CELL, cell_name, in_order, when
from mscbench.analysis.runs.frame.failures import (
    HOW_THEY_COUNT,
    failure_note,
    warn_of_failures,
    with_failed_counts,
)
from mscbench.analysis.runs.method import Method
from mscbench.analysis.runs.results import Results, all_algorithms, frame_of, method_of
from mscbench.analysis.significance_tests.contest import Contest
from mscbench.analysis.significance_tests.friedman import Ranking, rankings, ranks_of
from mscbench.analysis.significance_tests.overall import Overall, caption_of, checked_rope
from mscbench.analysis.significance_tests.per_function import IS_DECIDED, all_pairs, matrix_of
from mscbench.analysis.tables import TableOptions, make_table, marked_table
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


class ReportChoices(NamedTuple):
    """What the user has chosen for a report, beside its runs."""

    budget: Any = None
    reference: str | None = None
    rope: float | None = None
    digits: int | None = None


class Findings(NamedTuple):
    """What all parts of a report share."""

    selected: pl.DataFrame  # the runs and summaries that are compared
    reference: str
    method: Method
    digits: int | None
    pairs: pl.DataFrame | None  # the tests of each algorithm against each other
    rankings: list[Ranking]


def write_report(
    read: Callable[[], Results],
    out: Path,
    choices: ReportChoices,
    figures: bool,
    say: Say,
) -> None:
    """Write the report on the runs that `read` returns into the folder `out`.

    `read` is called here, so that its caveats are in the report too.
    """
    with regenerated(out, "report") as folder, collecting_caveats() as notes:
        results = read()
        with _one_caveat_on_failures(results):
            content = _content(results, choices, say)
        files = []
        if figures:
            files = _save_pictures(content["charts"], content["styles"], folder / "figures", say)
        page = _rendered(**content, digits=choices.digits, notes=notes, files=files)
        (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")


@contextlib.contextmanager
def _one_caveat_on_failures(results: Results) -> Iterator[None]:
    """Warn once of all failed runs. Each measure in the block would warn of its own share of them."""
    warn_of_failures(frame_of(results))
    with holding_caveats() as caveats:
        yield
    for caveat in caveats:
        if HOW_THEY_COUNT not in caveat:
            warn_caveat(caveat)


def _save_pictures(drawn: dict[str, Chart], styles: Styles, folder: Path, say: Say) -> list[str]:
    """Save the charts as files, and return their names. What solvers recorded is only on the page."""
    from mscbench.analysis.report.pictures import save_picture  # imports matplotlib

    folder.mkdir()
    names = [name for name in drawn if not name.endswith("_recorded")]
    for number, name in enumerate(names, 1):
        say(f"figure {number} of {len(names)}: drawing {name}")
        save_picture(drawn[name], styles, folder, name)
    return names


def _rendered(**variables: Any) -> str:
    here = Path(__file__).parent
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(here),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    scripts = [get_plotlyjs(), (here / "explore.js").read_text(encoding="utf-8")]
    by_hash = {_hash_of(script): script for script in scripts}
    return templates.get_template("page.html").render(
        **variables, scripts=by_hash, picks_of=browser_data.picks_of
    )


def _hash_of(script: str) -> str:
    """Return the hash by which the page lets this script run, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _content(results: Results, choices: ReportChoices, say: Say) -> dict[str, Any]:
    """Return the variables of the page's template."""
    everything = frame_of(results)
    selected = _compared(results, choices.budget)
    own = own_solvers(selected) or [label for study in studies_in(results) for label in study.variants]
    say(f"comparing {(~selected['is_summary']).sum()} runs")
    method = method_of(results)
    findings = Findings(
        selected=selected,
        reference=chosen_reference(selected, choices.reference),
        method=method,
        digits=choices.digits,
        pairs=_decided_pairs(selected, method, everything["algorithm"].n_unique()),
        rankings=rankings(Contest(selected, method)),
    )
    classes = summed(results, selected, ["class"])
    class_table = marked_table(Statistics.of(classes), KINDS["class"].groups, selected)
    cells = list(_cells(results, findings))
    drawn = {"all_summary": summary(classes.drop_nulls("fbtc")).stating_failures_of(selected)}
    for cell in cells:
        drawn |= {f"{cell.id}_{kind}": chart for kind, chart in browser_data.of_a_cell(cell)}
    styles = styles_for(all_algorithms(results), own)
    looks = browser_data.looks(styles, everything["algorithm"].unique())
    standing: list[overview.SolverPlace] = []
    for name in own:
        standing += overview.standing(name, selected, findings.rankings, findings.pairs)
    return {
        "charts": drawn,
        "styles": styles,
        "looks": looks,
        "chart_data": browser_data.as_json(looks, drawn),
        **_on_the_whole(findings, len(own) == 1 or bool(choices.reference), choices.rope),
        "standing": standing,
        "leaders": list(overview.leaders(class_table)),
        "classes": class_table,
        "dimensions": _table(Statistics.of(summed(results, selected, ["dimension"])), "dimension", selected),
        **_tests(findings, everything["algorithm"].n_unique()),
        **_cross_check(selected),
        "anatomy": _anatomy(results, selected),
        "further": _further_tables(results, choices.budget),
        "cells": [_cell(findings, cell) for cell in cells],
        "inventory": overview.inventory(everything),
        "made": what_was_run(results),
        "run_count": (~everything["is_summary"]).sum(),
        "has_intervals": classes["fbtc_low"].is_not_null().any(),
        **_words(selected),
    }


def _compared(results: Results, budget: Any) -> pl.DataFrame:
    """Return the runs at one budget in each cell, with the summaries of those cells that have runs."""
    selected = with_families(at_one_budget(results, budget, with_summaries=True))
    require(not selected["is_summary"].all(), "a report needs runs; `table` also takes summaries alone")
    has_runs = ~pl.col("is_summary").all().over("suite", "family")
    alone = selected.filter(~has_runs).select("suite", "family").unique(maintain_order=True).rows()
    if alone:
        warn_caveat(f"cells with summaries alone are left out: {listed(cell_name(*cell) for cell in alone)}")
    return selected.filter(has_runs).drop("family")


def _decided_pairs(selected: pl.DataFrame, method: Method, algorithms: int) -> pl.DataFrame | None:
    """Return the tests of each algorithm against each other, or None if none decides. A caveat says why."""
    try:
        pairs = all_pairs(Contest(selected, method))
    except InputError as error:
        if algorithms > 1:
            warn_caveat(str(error))
        return None
    if pairs.filter(IS_DECIDED).is_empty():
        return None
    return pairs


def _cells(results: Results, findings: Findings) -> Iterator[CellNumbers]:
    suites = distinct_safe_names(findings.selected["suite"].unique())
    for runs in with_families(findings.selected).partition_by("suite", "family"):
        suite, family = runs.select("suite", "family").row(0)
        name = suites[suite]
        if family is not None:
            name += f"_D{family}"
        yield CellNumbers.of(name, results, runs, findings.rankings)


def _on_the_whole(findings: Findings, is_reference_chosen: bool, rope: float | None) -> dict[str, Any]:
    """Return the verdict over all functions and its table, or nothing if the algorithms share none."""
    checked_rope(rope)
    own = None
    if is_reference_chosen:
        own = findings.reference
    with contextlib.suppress(InputError), holding_caveats():  # the verdict says itself what it rests on
        found = Overall.of(Contest(findings.selected, findings.method), rope)
        table = LongTable(
            found.against(findings.reference),
            legend=caption_of(found.method, rope),
            failures=failure_note(findings.selected),
        )
        return {"verdict": verdict(found, own), "overall": table}
    return {"verdict": [], "overall": None}


def _tests(findings: Findings, algorithms: int) -> dict[str, Any]:
    selected = findings.selected
    method = findings.method
    variables: dict[str, Any] = {"level": method.level, "wins": None, "friedman": None}
    if findings.pairs is not None:
        variables["wins"] = LongTable(
            matrix_of(findings.pairs, in_column_order(selected)),
            legend=captions.of_tests(findings.pairs, method),
            failures=failure_note(selected),
        )
    if algorithms > 1:
        variables["friedman"] = _table(ranks_of(findings.rankings), "rank", selected)
    return variables


def _cross_check(selected: pl.DataFrame) -> dict[str, Any]:
    runs = selected.filter(~pl.col("is_summary"))
    ranks = suite_ranks(runs)
    return {
        "suite_ranks": overview.side_by_side(ranks, runs),
        "agreement": _table(agreement(ranks), "agreement", selected),
    }


def _anatomy(results: Results, selected: pl.DataFrame) -> LongTable | None:
    if selected["at"].is_not_null().any():  # the logs describe whole runs
        return None
    frame = cycle_anatomy(results)
    if frame.is_empty():
        return None
    return _table(frame, "anatomy", frame_of(results).join(frame, on="algorithm", how="semi"))


def _further_tables(results: Results, budget: Any) -> dict[str, Any]:
    """Return by their titles the tables that their kinds put into the report, where the runs give them."""
    tables: dict[str, Any] = {}
    for name, kind in KINDS.items():
        if kind.in_report:
            with contextlib.suppress(InputError):
                tables[kind.in_report] = make_table(results, name, TableOptions(budget=budget))
    return tables


def _words(selected: pl.DataFrame) -> dict[str, Any]:
    """Return the template's variables that only word its sentences."""
    budgets = selected.select(*CELL, "budget").unique(maintain_order=True).rows()
    words = {
        "compared": [f"{cell_name(*cell)} at {budget_text(budget)}" for *cell, budget in budgets],
        "failures": failure_note(selected),
        "noun": _noun(selected),
        "what_is_equal": what_is_equal(selected),
        "least_runs": LEAST_RUNS,
        "measure_note": "",
        "cec2020_note": "",
        "versions": {name: metadata.version(name) for name in ("mscbench", "scipy")},
    }
    if CONSTRAINED in selected["suite"]:
        words["measure_note"] = SUITES[CONSTRAINED].note
    if "cec2020" in selected["suite"]:
        words["cec2020_note"] = CEC2020_NOTE
    return words


def _noun(runs: pl.DataFrame) -> str:
    if runs["has_optimum"].all():
        return "errors"
    return "values"


def _table(measured: pl.DataFrame | Statistics, kind: str, runs: pl.DataFrame) -> LongTable | None:
    if isinstance(measured, pl.DataFrame) and measured.is_empty():
        return None
    return marked_table(measured, KINDS[kind].groups, runs)


def _cell(findings: Findings, cell: CellNumbers) -> dict[str, Any]:
    """Return the template's variables for one cell's section of the page."""
    runs = cell.compared
    suite, family = runs.select("suite", "family").row(0)
    ranking = [each for each in findings.rankings if (each.suite, each.dimension) == (suite, family)]
    tests = None
    if findings.pairs is not None:
        against_reference = findings.pairs.filter(reference=findings.reference)
        tests = against_reference.join(runs.select(CELL).unique(), on=CELL, how="semi")
    return {
        "id": cell.id,
        "name": cell_name(suite, family),
        "budget": as_ranges(runs["budget"].unique()),
        "wide": build_wide_table(
            runs, findings.reference, findings.method, tests, ranking, digits=findings.digits
        ),
        "sums": _table(Statistics.of(cell.sums), "class", runs),
        **_long_tables(cell, tests),
        "aocc": _aocc_by_class(cell),
        "targets": cell.profiles.targets,
        "results": when(runs, _noun(runs)),
        "quantity": quantity(runs),
        "noun": _noun(runs),
        "without_curves": _lacking(runs, pl.col("has_curve")),
        "at_checkpoints": _lacking(runs.filter("has_curve"), pl.col("has_trace")),
    }


def _long_tables(cell: CellNumbers, tests: pl.DataFrame | None) -> dict[str, LongTable | None]:
    """Return a cell's tables of each function, budget and test, without what its heading already says."""
    in_heading = ["suite"]
    if cell.has_one_dimension:
        in_heading = CELL
    functions = make_table(cell.results, "function")
    assert isinstance(functions, LongTable)
    functions = functions._replace(frame=functions.frame.drop(in_heading), groups=["function", "budget"])
    tables: dict[str, LongTable | None] = {"functions": functions, "ladder": None, "tests": None}
    if cell.ladder:
        ladder = marked_table(cell.ladder, ["class", "budget"], frame_of(cell.results))
        tables["ladder"] = ladder._replace(frame=ladder.frame.drop(in_heading))
    if tests is not None and len(tests):
        tables["tests"] = LongTable(tests.drop(in_heading), ["function"], failures=failure_note(cell.runs))
    return tables


def _aocc_by_class(cell: CellNumbers) -> LongTable | None:
    areas = cell.profiles.aocc
    if areas.is_empty():
        return None
    runs = cell.runs.join(areas, on=["function", "algorithm"], how="semi")
    means = in_order(areas.group_by("class", "algorithm").agg(pl.col("aocc").mean()), ["class", "algorithm"])
    return _table(with_failed_counts(means, runs), "class", runs)


def _lacking(runs: pl.DataFrame, has: pl.Expr) -> list[str]:
    """Return the algorithms with a run for which `has` is false."""
    return runs.filter(~has)["algorithm"].unique(maintain_order=True).to_list()
