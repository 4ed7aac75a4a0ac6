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
    """Write the runs in COCO's format, with a folder for each suite."""
    runs = with_known_optima(selection.runs)
    folder_names = distinct_safe_names(runs["suite"].unique().sort())
    unknown = sorted(folder_names.keys() - COCO_NAMES)
    if unknown:
        warn_caveat(f"cocopp alone does not know {', '.join(unknown)}; `mscbench compare` teaches it")
    with staged(out) as folder:
        for suite, name in folder_names.items():
            write_entries(selection.traces, runs.filter(suite=suite), folder / name)


def with_known_optima(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs on problems with a known optimum, since COCO's format holds only errors."""
    known = runs.filter("has_optimum")
    require(len(known) > 0, "COCO's format holds errors, and no optimum of these problems is known")
    left_out = runs.filter(~pl.col("has_optimum"))["name"].unique(maintain_order=True).to_list()
    if left_out:
        warn_caveat(
            f"COCO's format holds errors, so the problems without an optimum are left out: {listed(left_out)}"
        )
    scaled = known.filter(pl.col("precision") != TARGET_ERROR)["name"].unique().sort().to_list()
    if scaled:
        warn_caveat(
            f"COCO's targets are fixed, so errors are scaled until the precision is 1e-8: {listed(scaled)}"
        )
    return known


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
        cells = part.sort("dimension", maintain_order=True).partition_by("dimension")
        blocks = [_write_cell(traces_of, cell, home, ids[name]) for cell in cells]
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
    by_multiple = _dimensions_share_multiples(cells)
    labels = []
    for algorithm, dimension, budget in runs.select("algorithm", "dimension", "budget").iter_rows():
        if by_multiple:
            labels.append(f"{algorithm} @{budget_text(budget // dimension)}D")
        else:
            labels.append(f"{algorithm} @{budget_text(budget)}")
    return runs.with_columns(entry=pl.Series(labels))


def _dimensions_share_multiples(cells: list[tuple[int, int]]) -> bool:
    """Whether each budget is a multiple of its dimension, and each multiple occurs in several dimensions."""
    if any(budget % dimension for dimension, budget in cells):
        return False
    multiples = Counter(budget // dimension for dimension, budget in cells)
    return min(multiples.values()) > 1


def _write_cell(traces_of: Traces, runs: pl.DataFrame, home: Path, algorithm_id: str) -> str:
    """Write the .dat and .tdat file of one function and dimension. Return its lines for the .info file."""
    first = runs.row(0, named=True)
    function = first["function"]
    dimension = first["dimension"]
    is_constrained = first["suite"] == CONSTRAINED
    traces = [trace.in_target_units(first["precision"]) for trace in traces_of(runs)]
    stem = f"data_f{function}/bbobexp_f{function}_DIM{dimension}"
    with (home / f"{stem}.dat").open("w") as by_target, (home / f"{stem}.tdat").open("w") as by_time:
        for trace, length in zip(traces, runs["evaluations"].to_list(), strict=True):
            at_improvements = np.union1d(trace.timed.evaluations, [length])
            by_target.write(_section(trace.timed, at_improvements, is_constrained))
            by_time.write(_section(trace, _checkpoints(dimension, length), is_constrained))
    header = (
        f"suite = '{safe_name(first['suite'])}', funcId = {function}, DIM = {dimension}, "
        f"Precision = 1.000e-08, algId = '{algorithm_id}', logger = 'bbob', data_format = 'bbob-new2'"
    )
    endings = []
    for instance, evaluations, error in runs.select("instance", "evaluations", "scaled").iter_rows():
        of_function, _ = _split_evaluations(evaluations, is_constrained)
        endings.append(f"{instance}:{of_function}|{error:.1e}")
    return f"{header}\n% {_comment(runs)}\n{stem}.dat, {', '.join(endings)}\n"


def _split_evaluations(evaluations: int, is_constrained: bool) -> tuple[int, int]:
    """Return the evaluations of f and those of the constraints. bbob-constrained counts them together."""
    if not is_constrained:
        return evaluations, 0
    of_constraints = evaluations // 2
    return evaluations - of_constraints, of_constraints


def _comment(runs: pl.DataFrame) -> str:
    """Return the comment for the .info file, by which our reader recognises these runs."""
    first = runs.row(0, named=True)
    comment = "mscbench"
    if runs["has_stated_budget"].all() and not runs["seed"].has_nulls():
        seeds = " ".join(map(str, runs["seed"]))
        comment += f" budget {first['budget']} seeds {seeds}"
    comment += f" label {_as_one_word(first['algorithm'])}"
    if first["suite"] != safe_name(first["suite"]):
        comment += f" suite {_as_one_word(first['suite'])}"
    facts = _facts(runs)
    if facts:
        comment += f" facts {_as_one_word(json.dumps(facts))}"
    return comment


def _as_one_word(text: str) -> str:
    return urllib.parse.quote(text, safe="")


def _facts(runs: pl.DataFrame) -> dict[str, Any]:
    """Return the facts that COCO's format has no place for, and our reader needs to restore the runs."""
    first = runs.row(0, named=True)
    facts: dict[str, Any] = {}
    if not (first["is_built_in"] and first["has_optimum"]):
        facts = {"name": first["name"] or "", "class": first["class"], "precision": first["precision"]}
    elif not is_reserved(first["suite"]):
        facts = {"built_in": True}
    if runs["violation"].is_not_null().any():
        facts["violations"] = runs["violation"].to_list()
    return facts


def _checkpoints(dimension: int, length: int) -> Indices:
    """Return the evaluations at which a .tdat file records a run of this length.

    There are twenty in each decade, and those at 1, 2 and 5 times a power of ten times the dimension.
    """
    multiples = dimension * np.outer([1, 2, 5], 10 ** np.arange(15)).ravel()
    twenty_a_decade = np.floor(10 ** (np.arange(300) / 20)).astype(np.int64)
    numbers = np.union1d(twenty_a_decade, multiples)
    return np.append(numbers[numbers < length], length)


def _section(trace: Trace, numbers: Indices, is_constrained: bool) -> str:
    """Return one run's part of a .dat or .tdat file, with a row for each of these evaluations."""
    rows = zip(numbers.tolist(), trace.error_at(numbers).tolist(), strict=True)
    finite = [(number, error) for number, error in rows if error < math.inf]
    if not finite:
        finite = [(int(numbers[-1]), NO_VALUE)]
    lines = [SECTION_HEADER]
    for number, error in finite:
        of_function, of_constraints = _split_evaluations(number, is_constrained)
        text = repr(error)
        lines.append(f"{of_function} {of_constraints} {text} {text} {text}\n")
    return "".join(lines)
