"""A plot of the search: the training score by trial, and by each option."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mscbench.analysis.charts.style import FAINT, GRID, PAPER_COLOURS, short_name
from mscbench.tuning.search.journal import ContenderState, TuningContender, scorer_of
from mscbench.tuning.space.options import OptionChoices, OptionRange
from mscbench.tuning.space.task import TuningTask

MOST_COLUMNS = 4
LOOKS: dict[str, dict[str, Any]] = {
    "complete": {"color": PAPER_COLOURS[1], "marker": "o", "markersize": 4},
    "pruned": {"color": "0.6", "marker": "o", "markersize": 4, "fillstyle": "none"},
    "best": {"color": PAPER_COLOURS[0], "marker": "*", "markersize": 12},
}


def search_picture(task: TuningTask, history: list[TuningContender], best: TuningContender) -> bytes:
    """Return the plot of the search as a PNG."""
    columns = min(MOST_COLUMNS, len(task.space))
    rows = math.ceil(len(task.space) / columns)
    figure = Figure(figsize=(10, 3.4 + 2.3 * rows), layout="constrained")
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[1.4] + [1] * rows)
    scores = _ScorePlotter(task, history, best)
    trials = history[1:]

    top = figure.add_subplot(grid[0, :])
    scores.draw_best_so_far(top)
    scores.draw(top, "trial", {trial.number: trial.number for trial in trials})
    top.xaxis.set_major_locator(MaxNLocator(integer=True))
    for place, (name, values) in enumerate(task.space.items()):
        row, column = divmod(place, columns)
        axes = figure.add_subplot(grid[1 + row, column], sharey=top)
        scores.draw(axes, name, {trial.number: trial.point[name] for trial in trials if trial.point})
        if isinstance(values, OptionChoices):
            _mark_choices(axes, values)
        else:
            _mark_range(axes, values)

    figure.supylabel(f"{task.measure.title} on the training seeds", size=10)
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


class _ScorePlotter:
    """Draws the training scores of a search into one panel after another."""

    def __init__(self, task: TuningTask, history: list[TuningContender], best: TuningContender) -> None:
        self._sign = task.measure.sign
        self._default = history[0]
        self._trials = history[1:]
        self._best = best
        scorer = scorer_of(history)
        self._scores = {}  # by number
        for contender in history:
            if contender.state is not ContenderState.FAILED:
                self._scores[contender.number] = scorer.score(task.measure, contender.scored_runs)

    def draw(self, axes: Any, title: str, positions: dict[int, float]) -> None:
        """Mark each trial's score at its position, which is given by number, and draw the default's score."""
        self._mark(axes, "complete", self._numbers(ContenderState.COMPLETE), positions)
        self._mark(axes, "pruned", self._numbers(ContenderState.PRUNED), positions)
        self._mark(axes, "best", [self._best.number], positions)
        failed = [positions[number] for number in self._numbers(ContenderState.FAILED)]
        if failed:
            at_the_edge = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(failed, [0] * len(failed), "kx", label="failed", **at_the_edge)
        if self._default.state is ContenderState.COMPLETE:
            axes.axhline(self._scores[0], color=FAINT, linestyle="--", linewidth=1, label="default")
        axes.set_xlabel(short_name(title), parse_math=False)
        axes.grid(color=GRID)
        axes.spines[["top", "right"]].set_visible(False)

    def draw_best_so_far(self, axes: Any) -> None:
        """Draw the best score of the complete trials up to each trial, as a staircase."""
        complete = self._numbers(ContenderState.COMPLETE)
        losses = [self._sign * self._scores[number] for number in complete]
        records = self._sign * np.minimum.accumulate(losses)
        numbers = [*complete, len(self._trials)]
        axes.step(numbers, [*records, records[-1]], where="post", color=PAPER_COLOURS[0], linewidth=1)

    def _numbers(self, state: ContenderState) -> list[int]:
        return [trial.number for trial in self._trials if trial.state is state]

    def _mark(self, axes: Any, label: str, numbers: list[int], positions: dict[int, float]) -> None:
        if numbers:
            x = [positions[number] for number in numbers]
            y = [self._scores[number] for number in numbers]
            axes.plot(x, y, ls="", label=label, **LOOKS[label])


def _mark_choices(axes: Any, choices: OptionChoices) -> None:
    labels = [short_name(str(value)) for value in choices.values]
    slant = {}
    if sum(map(len, labels)) > 20:
        slant = {"rotation": 30, "ha": "right"}
    axes.set_xticks(range(len(labels)), labels, parse_math=False, **slant)
    axes.set_xlim(-0.5, len(labels) - 0.5)


def _mark_range(axes: Any, values: OptionRange) -> None:
    if not values.log:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=values.is_whole))
        return
    axes.set_xscale("log")
    axes.minorticks_off()
    ticks = np.geomspace(values.low, values.high, 4)
    if values.is_whole:
        ticks = np.unique(ticks.round())
    axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
