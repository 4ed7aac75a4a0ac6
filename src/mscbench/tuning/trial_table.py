"""The trials as people read them: a line each while tuning, and a table afterwards."""

import json
import sys
import time
from collections.abc import Mapping
from typing import Any

import polars as pl

from mscbench.experiments.progress import duration_text
from mscbench.tuning.journal import Candidate, scorer_of
from mscbench.tuning.search import best_trial
from mscbench.tuning.space import Choices, options_at
from mscbench.tuning.task import Task

COLUMNS = {
    "trial": pl.Int64,
    "state": pl.String,
    "runs": pl.Int64,
    "training_score": pl.Float64,
    "cause": pl.String,
}


def options_text(options: Mapping[str, Any]) -> str:
    shown = (f"{value:.4g}" if isinstance(value, float) else json.dumps(value) for value in options.values())
    return ", ".join(f"{name}={text}" for name, text in zip(options, shown, strict=True))


def trial_table(task: Task, history: list[Candidate]) -> pl.DataFrame:
    """A pruned trial's score is that of the runs that it made."""
    scorer, trials = scorer_of(history), history[1:]
    rows = []
    for trial in trials:
        score = None if trial.state == "failed" else scorer.score(task.measure, trial.finals)
        rows.append((trial.number, trial.state, len(trial.finals), score, trial.cause or None))
    table = pl.DataFrame(rows, schema=COLUMNS, orient="row")
    for name, values in task.space.items():
        column = [task.options(trial.point)[name] for trial in trials]
        if isinstance(values, Choices) and {type(each) for each in values.values} not in (
            {int},
            {float},
            {bool},
        ):
            column = [each if isinstance(each, str) else json.dumps(each) for each in column]
        table = table.with_columns(pl.Series(f"{name} (option)" if name in COLUMNS else name, column))
    return table


class Narrator:
    def __init__(self, task: Task) -> None:
        self._task, self._started, self._made = task, time.monotonic(), 0

    def tell(self, history: list[Candidate], new: int) -> None:
        """Of the last `new` ones."""
        if not new:
            return
        task, scorer = self._task, scorer_of(history)
        self._made += new
        for each in history[-new:]:
            outcome = each.cause or f"{scorer.score(task.measure, each.finals):.4g}"
            state = "" if each.state == "complete" else f" ({each.state})"
            setting = f" with {options_text(options_at(task.space, each.point))}" if each.point else ""
            print(f"{each.label}{state}: {outcome}{setting}", file=sys.stderr)
        if best := best_trial(task, history):
            done, score = len(history) - 1, scorer.score(task.measure, best.finals)
            left = duration_text((time.monotonic() - self._started) / self._made * (task.trials - done))
            leader = f"the best training score is {score:.4g}, of {best.label}"
            print(f"{done}/{task.trials} trials, about {left} left; {leader}", file=sys.stderr)
