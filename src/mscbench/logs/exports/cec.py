"""The competitions' result files: one row per checkpoint, one column per run."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from mscbench.errors import InputError, as_ranges, require, warn_caveat
from mscbench.logs.cec_rules import (
    MANIFEST,
    RUNS,
    SEQUEL_DIMENSION,
    SEQUEL_FUNCTIONS,
    SEQUEL_RUNS,
    WITH_FETERM,
    checkpoints,
    sequel_checkpoints,
)
from mscbench.logs.destination import staged
from mscbench.logs.exports.selection import Selection, list_failures
from mscbench.logs.names import budget_text, distinct_safe_names
from mscbench.logs.store.record import TimedCell
from mscbench.suites.catalog import official_budget
from mscbench.suites.description import TARGET_ERROR


def export_cec(selection: Selection, out: Path) -> None:
    """Write the result files of the CEC2014, CEC2017, CEC2020 and CEC2022 competitions."""
    everything = selection.runs
    runs = everything.filter(pl.col("suite").is_in(list(RUNS)))
    if runs.is_empty():
        raise InputError(f"there are no runs on {', '.join(RUNS)} to export")
    if len(runs) < len(everything):
        warn_caveat("only the CEC suites have competition files; the other runs are left out")
    names = distinct_safe_names(runs["algorithm"].unique())
    manifests: dict[Path, dict[str, object]] = {}
    with staged(out) as folder:
        for (suite, dimension, budget, algorithm, function), series in runs.group_by(
            "suite", "dimension", "budget", "algorithm", "function", maintain_order=True
        ):
            series = _first(RUNS[suite], series, suite)
            traces = selection.traces(series)
            table = np.column_stack(
                [trace.error_at(checkpoints(suite, dimension, budget)) for trace in traces]
            )
            table[table <= TARGET_ERROR] = TARGET_ERROR if suite == WITH_FETERM else 0.0
            rows = table.tolist()
            if suite == WITH_FETERM:
                hits = [trace.hitting_times([TARGET_ERROR])[0] for trace in traces]
                rows.append([int(min(hit, budget)) for hit in hits])  # FEterm
            is_official = budget == official_budget(suite, dimension)
            home = folder / (suite if is_official else f"{suite}_{budget_text(budget)}")
            home.mkdir(parents=True, exist_ok=True)
            name = f"{names[algorithm]}_{function}_{dimension}.txt"
            (home / name).write_text(_text(rows))
            list_failures(series, home)
            manifests.setdefault(home, {})[name] = [algorithm, budget, series["seed"].to_list()]
        for home, manifest in manifests.items():
            (home / MANIFEST).write_text(json.dumps(manifest))


def export_cec2026(selection: Selection, out: Path) -> None:
    """Write an entry to the CEC2026 competition from the runs on CEC2017 at D=30."""
    is_asked_for = (pl.col("dimension") == SEQUEL_DIMENSION) & pl.col("function").is_in(SEQUEL_FUNCTIONS)
    runs = selection.runs.filter(is_asked_for, suite="cec2017")
    require(len(runs) > 0, "there are no runs on cec2017 at D=30 to export; --preset cec2026 makes them")
    official = official_budget("cec2017", SEQUEL_DIMENSION)
    budget = official if official in runs["budget"] else max(runs["budget"].unique())
    runs = runs.filter(budget=budget)
    if len(runs) < len(selection.runs):
        warn_caveat(f"only the runs on cec2017 at D=30 with {budget} evaluations are written, without f2")
    if budget != official:
        warn_caveat(f"cec2026 asks for {official} evaluations, and these runs had {budget}")
    names, manifest = distinct_safe_names(runs["algorithm"].unique()), {}
    with staged(out) as folder:
        folder.mkdir()
        for (algorithm, function), series in runs.group_by("algorithm", "function", maintain_order=True):
            series = _first(SEQUEL_RUNS, series, "cec2026")
            numbers = [1, *sequel_checkpoints(series["budget"][0])]
            table = np.column_stack([trace.error_at(numbers) for trace in selection.traces(series)])
            name = f"{names[algorithm]}_CEC26_SOP_F{SEQUEL_FUNCTIONS.index(function) + 1}.txt"
            (folder / name).write_text(_text(np.where(table <= TARGET_ERROR, 0.0, table).tolist()))
            list_failures(series, folder)
            manifest[name] = [algorithm, budget, series["seed"].to_list()]
        (folder / MANIFEST).write_text(json.dumps(manifest))
        timings = selection.folder.timings()
        for algorithm, name in names.items():
            functions = set(runs.filter(algorithm=algorithm)["function"])
            if lacking := set(SEQUEL_FUNCTIONS) - functions:
                warn_caveat(f"cec2026 asks for 29 functions, and {algorithm} lacks f{as_ranges(lacking)}")
            if times := _complexity(algorithm, functions, timings):
                t1, t2 = times
                text = f"T1 {t1:.6g}\nT2 {t2:.6g}\n(T2-T1)/T1 {(t2 - t1) / t1:.6g}\n"
                (folder / f"{name}_complexity.txt").write_text(text)


def _complexity(
    algorithm: str, functions: set[int], timings: dict[TimedCell, list[float]]
) -> list[float] | None:
    """Return T1 and T2 as measured on all of the competition's functions, or else on the exported ones."""
    for measured_on in (SEQUEL_FUNCTIONS, functions):
        if times := timings.get(TimedCell(algorithm, "cec2017", SEQUEL_DIMENSION, as_ranges(measured_on))):
            return times
    if times := timings.get(TimedCell(algorithm)):
        warn_caveat(
            f"the complexity of {algorithm} is from mscbench 0.3, which did not record on what it was "
            "measured; run --preset cec2026 again to measure it anew"
        )
    else:
        warn_caveat(
            f"the complexity of {algorithm} is not measured on these functions; --preset cec2026 does that"
        )
    return times


def _first(count: int, series: pl.DataFrame, rules: str) -> pl.DataFrame:
    if len(series) != count:
        written = f"the first {count}" if len(series) > count else f"only {len(series)}"
        warn_caveat(f"{rules} asks for {count} runs; {written} are written")
    return series.head(count)


def _text(rows: list[list[float]]) -> str:
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows)
