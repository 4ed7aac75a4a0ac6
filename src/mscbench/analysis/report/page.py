"""Putting the report together."""

import base64
import contextlib
import json
import warnings
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
import polars as pl
from matplotlib.figure import Figure

from mscbench.analysis.cross_check import agreement, suite_ranks
from mscbench.analysis.formats import Table, cell_text
from mscbench.analysis.measures import STATISTICS, in_own_signs
from mscbench.analysis.report import figures
from mscbench.analysis.report.style import RC, Styles, styles_for
from mscbench.analysis.results import Results, frame_of, matching, setups_of
from mscbench.analysis.run_frame import CELL, in_order
from mscbench.analysis.selection import at_one_budget, cell_name, on_common_functions
from mscbench.analysis.statistics import TOO_FEW, counted, ranks_of, tests_of
from mscbench.analysis.sums import by_budget, cycle_anatomy, summed
from mscbench.analysis.tables import make_table
from mscbench.errors import InputError, as_ranges, caution, collecting_caveats
from mscbench.logs.destination import regenerated
from mscbench.logs.names import budget_text, distinct_safe_names
from mscbench.suites.cec.suites import CEC2020_NOTE
from mscbench.table_kinds import KINDS

DPI = 130


class Picture(NamedTuple):
    name: str
    png: str  # base64


def write_report(
    read: Callable[[], Results], out: Path, budget: Any = None, reference: str | None = None
) -> None:
    """`read` is called here, so that what it warns of is in the report too."""
    with regenerated(out, "report") as folder, collecting_caveats() as notes, matplotlib.rc_context(RC):
        results = read()
        (folder / "figures").mkdir()
        content = _content(results, at_one_budget(results, budget), reference, folder / "figures")
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        page = templates.get_template("page.html").render(**content, notes=notes)
        (folder / "index.html").write_text(page, encoding="utf-8", errors="replace")


def _content(results: Results, selected: pl.DataFrame, reference: str | None, folder: Path) -> dict[str, Any]:
    everything = frame_of(results)
    styles = styles_for(everything["algorithm"].unique())
    if reference:
        matching("algorithm", [reference], list(styles))
    classes, tests = summed(results, selected, ["class"]), None
    with _optional(len(styles) > 1):
        tests = tests_of(selected, reference)
    if tests is not None and (tests["outcome"] == TOO_FEW).all():
        tests = None  # the notes say why
    ranks = suite_ranks(selected)
    suites = distinct_safe_names(selected["suite"].unique())
    return {
        "leaders": list(_leaders(classes)),
        "compared": [
            f"{cell_name(suite, dimension)} at {budget_text(budget)}"
            for suite, dimension, budget in selected.select(*CELL, "budget")
            .unique(maintain_order=True)
            .rows()
        ],
        "classes": _table(in_own_signs(classes), "class"),
        "dimensions": _table(in_own_signs(summed(results, selected, ["dimension"])), "dimension"),
        "wins": None if tests is None else _table(counted(tests), "wins"),
        "friedman": _table(ranks_of(selected), "rank") if len(styles) > 1 else None,
        "suite_ranks": _side_by_side(ranks),
        "agreement": _table(agreement(ranks), "agreement"),
        "anatomy": _table(cycle_anatomy(results), "anatomy"),
        "cells": [
            _cell(results, runs, tests, styles, folder / f"{suites[suite]}_D{dimension}")
            for (suite, dimension), runs in selected.group_by(CELL, maintain_order=True)
        ],
        "inventory": _inventory(everything),
        "setups": {
            name: [(json.loads(setup.parameters), json.loads(setup.versions)) for setup in setups]
            for name, setups in setups_of(results).items()
        },
        "run_count": len(everything),
        "cec2020_note": CEC2020_NOTE if "cec2020" in suites else None,
        "versions": {name: metadata.version(name) for name in ("mscbench", "iohinspector", "scipy")},
    }


@contextlib.contextmanager
def _optional(is_expected: bool) -> Iterator[None]:
    """A part that the data cannot support is left out, with its reason."""
    try:
        yield
    except InputError as error:
        if is_expected:
            caution(str(error))


def _table(frame: pl.DataFrame, kind: str) -> Table | None:
    return None if frame.is_empty() else Table(frame, KINDS[kind].groups)


def _leaders(classes: pl.DataFrame) -> Iterator[dict[str, Any]]:
    for (kind,), part in classes.filter("same_functions").group_by("class", maintain_order=True):
        leaders = {}
        for measure in ("fbtc", *STATISTICS):
            ordered = part.sort(measure, descending=measure == "fbtc", maintain_order=True)
            texts = [cell_text(measure, value, is_sum=True) for value in ordered[measure]]
            leaders[measure] = ordered["algorithm"].head(texts.count(texts[0])).to_list(), texts[0]
        first = part.filter(algorithm=leaders["fbtc"][0][0])
        close = part.filter(
            pl.col("fbtc_high") >= first["fbtc_low"][0], ~pl.col("algorithm").is_in(leaders["fbtc"][0])
        )
        yield {
            "name": kind,
            "algorithms": len(part),
            "functions": part["functions"][0],
            "by": leaders,
            "close": close["algorithm"].to_list(),
        }


def _side_by_side(ranks: pl.DataFrame) -> Table | None:
    if ranks.is_empty():
        return None
    shown = ranks.select(
        "algorithm",
        column=pl.format("{} (D={})", "suite", "dimensions"),
        text=pl.Series([f"{rank:g} ({fbtc:.3f})" for rank, fbtc in ranks.select("rank", "mean_fbtc").rows()]),
    )
    return Table(in_order(shown.pivot("column", index="algorithm", values="text"), ["algorithm"]))


def _inventory(runs: pl.DataFrame) -> Table:
    keys = [*CELL, "budget", "algorithm"]
    rows = [
        (
            *key,
            as_ranges(part["function"]),
            as_ranges(part["instance"]),
            as_ranges(part["seed"].drop_nulls()) or "not logged",
            len(part),
        )
        for key, part in runs.group_by(keys, maintain_order=True)
    ]
    return Table(
        pl.DataFrame(rows, schema=[*keys, "functions", "instances", "seeds", "runs"], orient="row"), CELL
    )


def _cell(
    results: Results, runs: pl.DataFrame, tests: pl.DataFrame | None, styles: Styles, stem: Path
) -> dict[str, Any]:
    suite, dimension, budget = runs.select(*CELL, "budget").row(0)
    here = results.narrow([suite], [dimension])
    sums = summed(here, runs, [*CELL, "class"]).drop(CELL)
    drawn: dict[str, Picture] = {}
    if sums["algorithm"].n_unique() > 1 and sums["same_functions"].all():
        drawn["ranks"] = _save(figures.rank_figure(sums, styles), stem, "ranks")
    ladder = None
    if frame_of(here).filter("stated")["budget"].n_unique() > 1:
        ladder = by_budget(here)
        drawn["envelope"] = _save(figures.envelope_figure(ladder, styles), stem, "envelope")
    traced, aocc = runs.filter(pl.col("has_trace").all().over("algorithm")), None
    if not traced.is_empty():
        pictures, aocc = _profiles(results, traced, styles, stem)
        drawn |= pictures
    tested = None if tests is None else tests.filter(suite=suite, dimension=dimension).drop(CELL)
    return {
        "id": stem.name,
        "name": cell_name(suite, dimension),
        "budget": budget,
        "sums": _table(in_own_signs(sums), "class"),
        "ladder": None if ladder is None else Table(ladder.drop(CELL), ["class", "budget"]),
        "functions": Table(make_table(here, "function").frame.drop(CELL), ["function", "budget"]),
        "tests": None if tested is None or tested.is_empty() else Table(tested, ["function"]),
        "aocc": aocc,
        "pictures": drawn,
        "without_traces": sorted(set(runs["algorithm"]) - set(traced["algorithm"])),
    }


def _profiles(
    results: Results, runs: pl.DataFrame, styles: Styles, stem: Path
) -> tuple[dict[str, Picture], Table | None]:
    from mscbench.analysis.profiles import cell_profiles  # iohinspector takes seconds to import

    profiles = cell_profiles(results, runs)
    pictures = {
        "convergence": _save(figures.convergence_figure(profiles.convergence, styles), stem, "convergence"),
        "ert": _save(figures.ert_figure(profiles.ert, profiles.aocc, styles), stem, "ert"),
    }
    # Means over functions need the same functions on every side.
    common = pl.col("function").is_in(
        on_common_functions(runs, CELL).filter("same_functions")["function"].to_list()
    )
    if profiles.ecdf.filter(common).is_empty():
        return pictures, None
    pictures["ecdf"] = _save(figures.ecdf_figure(profiles.ecdf.filter(common), styles), stem, "ecdf")
    areas = profiles.aocc.filter(common).group_by("class", "algorithm").agg(pl.col("aocc").mean())
    return pictures, _table(in_order(areas, ["class", "algorithm"]), "class")


def _save(figure: Figure, stem: Path, kind: str) -> Picture:
    path = stem.with_name(f"{stem.name}_{kind}.png")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page shows such a name in full
        figure.savefig(path, dpi=DPI)
        figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})
    figure.clear()
    return Picture(path.stem, base64.b64encode(path.read_bytes()).decode())
