"""Making best.toml, which is the best setting as an experiment file, and the table of trials."""

import contextlib
import inspect
import json
import os
import statistics
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
import tomli_w

from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.adapters.user_code import Snapshot, settings_in
from mscbench.arguments import notation
from mscbench.errors import warn_caveat
from mscbench.tuning.outcome.held_out import tuned_label
from mscbench.tuning.search.journal import Contender, scorer_of
from mscbench.tuning.space.options import OptionChoices
from mscbench.tuning.space.task import TuningTask

HEADING = (
    "# The best setting of a tuning. `mscbench run` takes this file, and uses no seed that training saw.\n"
)


def best_toml(task: TuningTask, best: Contender, folder: Path) -> str:
    table: dict[str, Any] = {
        key: task.settings[key] for key in ("engine", "full_budget", "run_timeout") if key in task.settings
    }
    cells = [_cell(cell, folder) for cell in _cells_as_given(task)]
    table |= {"runs": task.held_out_runs} | (cells[0] if len(cells) == 1 else {"cells": cells})
    solver = _reference(task.settings["solver"], task.base.name, folder)
    entry = {"solver": solver, "label": tuned_label(task, best), "options": task.options(best.point)}
    if isinstance(task.base.solver, ProgramSolver):
        entry["folder"] = _seen_from(folder, task.base.solver.command.folder.resolve())
    return HEADING + _note_on_the_script(task) + tomli_w.dumps(table | {"algorithms": [entry]})


def _note_on_the_script(task: TuningTask) -> str:
    """Return a comment for best.toml, and warn, if the script has changed the code that was tuned."""
    parts = [task.base.solver, *(suite.problems[0] for suite in task.suites.values())]
    snapshots = [source for part in parts if isinstance(source := getattr(part, "source", None), Snapshot)]
    if not any(each.replacements or settings_in(each.sources) for each in snapshots):
        return ""
    note = "best.toml lacks what your script has set in modules; run it from a script that sets the same"
    warn_caveat(note)
    return f"# {note}\n"


def _cells_as_given(task: TuningTask) -> list[Mapping[str, Any]]:
    return [{**task.settings, **cell} for cell in task.settings.get("cells", [{}])]


def _cell(cell: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    suites = notation.items(cell["suite"])
    written = {"suite": [_reference(suite, getattr(suite, "name", "suite"), folder) for suite in suites]}
    for key in ("dim", "functions", "instances", "budget"):
        if key in cell:
            written[key] = [
                each.item() if hasattr(each, "item") else each for each in notation.items(cell[key])
            ]
    return {key: items[0] if len(items) == 1 else items for key, items in written.items()}


def _reference(given: Any, name: str, folder: Path) -> str:
    """Return the text by which an experiment file in `folder` names a solver or suite."""
    if not isinstance(given, str | int):
        given = _where_defined(given)
    if given is None:
        warn_caveat(
            f"{name} is in no file that mscbench can load; in best.toml, replace FILE.py:NAME with its place"
        )
        return "FILE.py:NAME"
    place, _, attribute = str(given).rpartition(":")
    if not place.endswith(".py"):
        return str(given)
    return f"{_seen_from(folder, Path(place).parent.resolve() / Path(place).name)}:{attribute}"


def _seen_from(folder: Path, path: Path) -> str:
    with contextlib.suppress(ValueError):  # no relative path leads to another of Windows' drives
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()


def _where_defined(value: Any) -> str | None:
    """Return "FILE.py:NAME" or "MODULE:NAME" for an object, or None if it cannot be loaded that way.

    An object of the main script gives None, since loading that script would start the tuning again.
    """
    module = inspect.getmodule(value)
    name = getattr(value, "__qualname__", "")
    if module is None or module is sys.modules["__main__"] or getattr(module, name, None) is not value:
        return None
    file = getattr(module, "__file__", None) or ""
    return (
        f"{file}:{name}" if file.endswith(".py") and not module.__package__ else f"{module.__name__}:{name}"
    )


COLUMNS = {
    "trial": pl.Int64,
    "state": pl.String,
    "runs": pl.Int64,
    "training_score": pl.Float64,
    "cause": pl.String,
}


def trial_table(task: TuningTask, history: list[Contender]) -> pl.DataFrame:
    """Return a row for each trial, with its state, training score and options.

    A pruned trial's score is that of the runs that it made.
    """
    scorer, trials = scorer_of(history), history[1:]
    rows = []
    for trial in trials:
        score = None if trial.state == "failed" else scorer.score(task.measure, trial.scored_runs)
        rows.append((trial.number, trial.state, len(trial.scored_runs), score, trial.cause or None))
    table = pl.DataFrame(rows, schema=COLUMNS, orient="row")
    for name, values in task.space.items():
        column = [task.options(trial.point)[name] for trial in trials]
        if isinstance(values, OptionChoices) and {type(each) for each in values.values} not in (
            {int},
            {float},
            {bool},
        ):
            column = [each if isinstance(each, str) else json.dumps(each) for each in column]
        table = table.with_columns(pl.Series(f"{name} (option)" if name in COLUMNS else name, column))
    if any(scored.violation for trial in trials for scored in trial.scored_runs):
        shares = [
            statistics.fmean(not scored.violation for scored in t.scored_runs) if t.scored_runs else None
            for t in trials
        ]
        table = table.with_columns(pl.Series("feasible", shares, pl.Float64))
    return table
