"""Writing COCO's current format, with one folder for each algorithm, as cocopp expects."""

import json
import math
import re
import urllib.parse
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.arrays import Indices
from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.destination import staged
from mscbench.logs.exports.selection import Selection, Traces, list_failures
from mscbench.logs.names import budget_text, distinct_safe_names, kept_apart, safe_name
from mscbench.logs.readers.formats.coco import NO_VALUE
from mscbench.logs.readers.log import Trace
from mscbench.suites.catalog import is_reserved
from mscbench.suites.coco import COCO_NAMES, CONSTRAINED
from mscbench.suites.description import TARGET_ERROR

SECTION_HEADER = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt (0.000000000000e+00) + sum g_i+ "
    "| measured fitness | best measured fitness or single-digit g-values\n"
)


class ExportedEntry(NamedTuple):
    """The runs that cocopp treats as one algorithm. They have at most one budget in each dimension."""

    name: str
    folder: Path


def export_coco(selection: Selection, out: Path) -> None:
    runs = with_known_optima(selection.runs)
    suites = distinct_safe_names(runs["suite"].unique().sort())
    if others := sorted(suites.keys() - COCO_NAMES):
        warn_caveat(f"cocopp alone does not know {', '.join(others)}; `mscbench compare` teaches it")
    with staged(out) as folder:
        for suite, name in suites.items():
            write_entries(selection.traces, runs.filter(suite=suite), folder / name)


def with_known_optima(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs on problems with a known optimum, since COCO's format holds only errors."""
    require(
        runs["has_optimum"].any(), "COCO's format holds errors, and no optimum of these problems is known"
    )
    if names := runs.filter(~pl.col("has_optimum"))["name"].unique(maintain_order=True).to_list():
        warn_caveat(
            f"COCO's format holds errors, so the problems without an optimum are left out: {listed(names)}"
        )
    if (
        names := runs.filter("has_optimum", pl.col("precision") != TARGET_ERROR)["name"]
        .unique()
        .sort()
        .to_list()
    ):
        warn_caveat(
            f"COCO's targets are fixed, so errors are scaled until the precision is 1e-8: {listed(names)}"
        )
    return runs.filter("has_optimum")


def write_entries(traces_of: Traces, runs: pl.DataFrame, folder: Path) -> list[ExportedEntry]:
    """Write the runs, which are all of one suite, with a folder for each entry. Return the entries."""
    if not runs["has_trace"].all():
        lacking = runs.filter(~pl.col("has_trace"))["algorithm"][0]
        raise InputError(f"{lacking} has final errors only, and COCO's format needs whole runs")
    runs = pl.concat([_with_entry_names(part) for part in runs.partition_by("algorithm")])
    names = distinct_safe_names(runs["entry"].unique(maintain_order=True))
    # cocopp puts the name into HTML and LaTeX as it is, and reads it as a Python literal.
    ids = kept_apart({name: re.sub(r"[^A-Za-z0-9 .()=@:+-]", "-", name) for name in names})
    for (name, function), part in runs.group_by("entry", "function", maintain_order=True):
        home = folder / names[name]
        (home / f"data_f{function}").mkdir(parents=True, exist_ok=True)
        blocks = [
            _write_cell(traces_of, cell, home, ids[name])
            for cell in part.sort("dimension", maintain_order=True).partition_by("dimension")
        ]
        (home / f"bbobexp_f{function}.info").write_text("".join(blocks))
        list_failures(part, home)
    return [ExportedEntry(name, folder / safe) for name, safe in names.items()]


def _with_entry_names(runs: pl.DataFrame) -> pl.DataFrame:
    """Return one algorithm's runs with a column `entry`, which names the entry that each run goes to.

    Where a dimension has several budgets, each budget is an entry of its own. It is named by its multiple of
    D if the dimensions share those multiples.
    """
    cells = runs.select("dimension", "budget").unique().rows()
    if len({dimension for dimension, _ in cells}) == len(cells):
        return runs.with_columns(entry="algorithm")
    multiples = Counter(budget // dimension for dimension, budget in cells if budget % dimension == 0)
    shared = all(budget % d == 0 and multiples[budget // d] > 1 for d, budget in cells)
    labels = [
        f"{name} @{budget_text(budget // d)}D" if shared else f"{name} @{budget_text(budget)}"
        for name, d, budget in runs.select("algorithm", "dimension", "budget").iter_rows()
    ]
    return runs.with_columns(entry=pl.Series(labels))


def _write_cell(traces_of: Traces, runs: pl.DataFrame, home: Path, name: str) -> str:
    """Write the .dat and .tdat file; return the three lines for the .info file."""
    first = runs.row(0, named=True)
    traces = [trace.in_target_units(first["precision"]) for trace in traces_of(runs)]
    function, dimension, lengths = first["function"], first["dimension"], runs["evaluations"].to_list()
    is_split = first["suite"] == CONSTRAINED  # its evaluations are those of f and of the constraints
    stem = f"data_f{function}/bbobexp_f{function}_DIM{dimension}"
    with (home / f"{stem}.dat").open("w") as by_target, (home / f"{stem}.tdat").open("w") as by_time:
        for trace, length in zip(traces, lengths, strict=True):
            by_target.write(_section(trace.timed, np.union1d(trace.timed.evaluations, [length]), is_split))
            by_time.write(_section(trace, _checkpoints(dimension, length), is_split))
    header = (
        f"suite = '{safe_name(first['suite'])}', funcId = {function}, DIM = {dimension}, "
        f"Precision = 1.000e-08, algId = '{name}', logger = 'bbob', data_format = 'bbob-new2'"
    )
    # The comment in the .info file lets our reader recognise these runs.
    is_ours = runs["has_stated_budget"].all() and not runs["seed"].has_nulls()
    planned = f" budget {first['budget']} seeds {' '.join(map(str, runs['seed']))}" if is_ours else ""
    comment = f"mscbench{planned} label {urllib.parse.quote(first['algorithm'], safe='')}"
    if first["suite"] != safe_name(first["suite"]):
        comment += f" suite {urllib.parse.quote(first['suite'], safe='')}"
    if facts := _facts(runs):
        comment += f" facts {urllib.parse.quote(json.dumps(facts), safe='')}"
    summary = [
        f"{i}:{n - is_split * (n // 2)}|{error:.1e}"
        for i, n, error in runs.select("instance", "evaluations", "scaled").iter_rows()
    ]
    return f"{header}\n% {comment}\n{stem}.dat, {', '.join(summary)}\n"


def _facts(runs: pl.DataFrame) -> dict[str, Any]:
    """Return the facts that COCO's format has no place for, and our reader needs to restore the runs."""
    first = runs.row(0, named=True)
    facts: dict[str, Any]
    if first["is_built_in"] and first["has_optimum"]:
        facts = {} if is_reserved(first["suite"]) else {"built_in": True}
    else:
        facts = {"name": first["name"] or "", "class": first["class"], "precision": first["precision"]}
    if runs["violation"].is_not_null().any():
        facts["violations"] = runs["violation"].to_list()
    return facts


def _checkpoints(dimension: int, length: int) -> Indices:
    """Return the evaluations at which a .tdat file records a run of this length.

    There are twenty in each decade, and those at 1, 2 and 5 times a power of ten times the dimension.
    """
    multiples = dimension * np.outer([1, 2, 5], 10 ** np.arange(15)).ravel()
    numbers = np.union1d(np.floor(10 ** (np.arange(300) / 20)).astype(np.int64), multiples)
    return np.append(numbers[numbers < length], length)


def _section(trace: Trace, numbers: Indices, is_split: bool) -> str:
    rows = list(zip(numbers.tolist(), trace.error_at(numbers).tolist(), strict=True))
    finite = [row for row in rows if row[1] < math.inf] or [(rows[-1][0], NO_VALUE)]
    counted = ((n - is_split * (n // 2), is_split * (n // 2), repr(error)) for n, error in finite)
    return SECTION_HEADER + "".join(f"{f} {g} {error} {error} {error}\n" for f, g, error in counted)
