"""The competitions' result files: one row per checkpoint, one column per run."""

import math
from pathlib import Path

import numpy as np
import polars as pl

from mscbench.errors import InputError, caution
from mscbench.logs.destination import staged
from mscbench.logs.exports.selection import Selection
from mscbench.logs.names import budget_text, distinct_safe_names
from mscbench.suites.catalog import official_budget
from mscbench.suites.interface import TARGET_ERROR

RUNS = {"cec2014": 51, "cec2017": 51, "cec2020": 30, "cec2022": 30}
PERCENTAGES = (1, 2, 3, 5, *range(10, 101, 10))


def checkpoints(suite: str, dimension: int, budget: int) -> list[int]:
    if suite in ("cec2014", "cec2017"):
        return [max(1, budget * percent // 100) for percent in PERCENTAGES]
    # Whole powers in integers, where rounding could lose an evaluation.
    return [
        max(
            1, math.floor(dimension ** (k / 5 - 3) * budget) if k % 5 else budget // dimension ** (3 - k // 5)
        )
        for k in range(16)
    ]


def export_cec(selection: Selection, out: Path) -> None:
    everything = selection.runs
    runs = everything.filter(pl.col("suite").is_in(list(RUNS)))
    if runs.is_empty():
        raise InputError(f"there are no runs on {', '.join(RUNS)} to export")
    if len(runs) < len(everything):
        caution("only the CEC suites have competition files; the other runs are left out")
    names = distinct_safe_names(runs["algorithm"].unique())
    with staged(out) as folder:
        for (suite, dimension, budget, algorithm, function), series in runs.group_by(
            "suite", "dimension", "budget", "algorithm", "function", maintain_order=True
        ):
            if len(series) != RUNS[suite]:
                written = f"the first {RUNS[suite]}" if len(series) > RUNS[suite] else f"only {len(series)}"
                caution(f"{suite} asks for {RUNS[suite]} runs; {written} are written")
            series = series.head(RUNS[suite])
            traces = selection.traces(series)
            table = np.column_stack(
                [trace.error_at(checkpoints(suite, dimension, budget)) for trace in traces]
            )
            table[table <= TARGET_ERROR] = TARGET_ERROR if suite == "cec2022" else 0.0
            rows = table.tolist()
            if suite == "cec2022":
                hits = [trace.hitting_times([TARGET_ERROR])[0] for trace in traces]
                rows.append([int(min(hit, budget)) for hit in hits])  # FEterm
            is_official = budget == official_budget(suite, dimension)
            home = folder / (suite if is_official else f"{suite}_{budget_text(budget)}")
            home.mkdir(parents=True, exist_ok=True)
            text = "".join(" ".join(map(repr, row)) + "\n" for row in rows)
            (home / f"{names[algorithm]}_{function}_{dimension}.txt").write_text(text)
