"""Printing a line for each trial while the search goes on."""

import json
import sys
import time
from collections.abc import Mapping
from typing import Any

from mscbench.experiments.progress import duration_text
from mscbench.tuning.search.journal import Contender, scorer_of
from mscbench.tuning.search.rounds import best_trial
from mscbench.tuning.space.options import options_at
from mscbench.tuning.space.task import TuningTask


def options_text(options: Mapping[str, Any]) -> str:
    shown = (f"{value:.4g}" if isinstance(value, float) else json.dumps(value) for value in options.values())
    return ", ".join(f"{name}={text}" for name, text in zip(options, shown, strict=True))


class Narrator:
    def __init__(self, task: TuningTask) -> None:
        self._task, self._started, self._made = task, time.monotonic(), 0

    def tell(self, history: list[Contender], new: list[int]) -> None:
        """Print the outcome of each trial numbered in `new`, then the time left and the best score."""
        if not new:
            return
        task, scorer = self._task, scorer_of(history)
        self._made += len(new)
        for each in (history[number] for number in new):
            outcome = each.cause or f"{scorer.score(task.measure, each.scored_runs):.4g}"
            state = "" if each.state == "complete" else f" ({each.state})"
            setting = f" with {options_text(options_at(task.space, each.point))}" if each.point else ""
            print(f"{each.label}{state}: {outcome}{setting}", file=sys.stderr)
        if best := best_trial(task, history):
            done, score = len(history) - 1, scorer.score(task.measure, best.scored_runs)
            left = duration_text((time.monotonic() - self._started) / self._made * (task.trials - done))
            leader = f"the best training score is {score:.4g}, of {best.label}"
            print(f"{done}/{task.trials} trials, about {left} left; {leader}", file=sys.stderr)
