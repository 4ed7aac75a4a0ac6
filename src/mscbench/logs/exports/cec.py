"""The competitions' result files: one row per checkpoint, one column per run."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from mscbench.errors import InputError, caution
from mscbench.logs.cec_rules import MANIFEST, RUNS, WITH_FETERM, checkpoints
from mscbench.logs.destination import staged
from mscbench.logs.exports.selection import Selection
from mscbench.logs.names import budget_text, distinct_safe_names
from mscbench.suites.catalog import official_budget
from mscbench.suites.interface import TARGET_ERROR


def export_cec(selection: Selection, out: Path) -> None:
    everything = selection.runs
    runs = everything.filter(pl.col("suite").is_in(list(RUNS)))
    if runs.is_empty():
        raise InputError(f"there are no runs on {', '.join(RUNS)} to export")
    if len(runs) < len(everything):
        caution("only the CEC suites have competition files; the other runs are left out")
    names = distinct_safe_names(runs["algorithm"].unique())
    manifests: dict[Path, dict[str, object]] = {}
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
            table[table <= TARGET_ERROR] = TARGET_ERROR if suite == WITH_FETERM else 0.0
            rows = table.tolist()
            if suite == WITH_FETERM:
                hits = [trace.hitting_times([TARGET_ERROR])[0] for trace in traces]
                rows.append([int(min(hit, budget)) for hit in hits])  # FEterm
            is_official = budget == official_budget(suite, dimension)
            home = folder / (suite if is_official else f"{suite}_{budget_text(budget)}")
            home.mkdir(parents=True, exist_ok=True)
            text = "".join(" ".join(map(repr, row)) + "\n" for row in rows)
            name = f"{names[algorithm]}_{function}_{dimension}.txt"
            (home / name).write_text(text)
            manifests.setdefault(home, {})[name] = [algorithm, budget, series["seed"].to_list()]
        for home, manifest in manifests.items():
            (home / MANIFEST).write_text(json.dumps(manifest))
