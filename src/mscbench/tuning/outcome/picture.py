"""A plot of the search: the training score by trial, and by each option."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mscbench.analysis.charts.style import FAINT, GRID, PAPER_COLOURS, short_name
from mscbench.tuning.search.journal import Contender, scorer_of
from mscbench.tuning.space.options import OptionChoices, OptionRange
from mscbench.tuning.space.task import TuningTask

ACROSS = 4
LOOKS: dict[str, dict[str, Any]] = {
    "complete": {"color": PAPER_COLOURS[1], "marker": "o", "markersize": 4},
    "pruned": {"color": "0.6", "marker": "o", "markersize": 4, "fillstyle": "none"},
    "best": {"color": PAPER_COLOURS[0], "marker": "*", "markersize": 12},
}


def search_picture(task: TuningTask, history: list[Contender], best: Contender) -> bytes:
    """Return the plot of the search as a PNG."""
    scorer, (default, *trials) = scorer_of(history), history
    scores = {
        each.number: scorer.score(task.measure, each.scored_runs)
        for each in history
        if each.state != "failed"
    }
    columns = min(ACROSS, len(task.space))
    rows = math.ceil(len(task.space) / columns)
    figure = Figure(figsize=(10, 3.4 + 2.3 * rows), layout="constrained")
    grid = figure.add_gridspec(1 + rows, columns, height_ratios=[1.4] + [1] * rows)

    def draw(axes: Any, title: str, positions: dict[int, float]) -> None:
        for kind, look in LOOKS.items():
            if numbers := [best.number] if kind == "best" else [t.number for t in trials if t.state == kind]:
                axes.plot(
                    [positions[n] for n in numbers],
                    [scores[n] for n in numbers],
                    ls="",
                    label=kind,
                    **look,
                )
        if failed := [positions[trial.number] for trial in trials if trial.state == "failed"]:
            at_the_edge = {"transform": axes.get_xaxis_transform(), "clip_on": False}
            axes.plot(failed, [0] * len(failed), "kx", label="failed", **at_the_edge)
        if default.state == "complete":
            axes.axhline(scores[0], color=FAINT, linestyle="--", linewidth=1, label="default")
        axes.set_xlabel(short_name(title), parse_math=False)
        axes.grid(color=GRID)
        axes.spines[["top", "right"]].set_visible(False)

    top = figure.add_subplot(grid[0, :])
    complete = [trial.number for trial in trials if trial.state == "complete"]
    sign = task.measure.sign
    records = sign * np.minimum.accumulate([sign * scores[number] for number in complete])
    top.step(
        [*complete, len(trials)], [*records, records[-1]], where="post", color=PAPER_COLOURS[0], linewidth=1
    )
    draw(top, "trial", {trial.number: trial.number for trial in trials})
    top.xaxis.set_major_locator(MaxNLocator(integer=True))
    for place, (name, values) in enumerate(task.space.items()):
        axes = figure.add_subplot(grid[1 + place // columns, place % columns], sharey=top)
        draw(axes, name, {trial.number: trial.point[name] for trial in trials if trial.point})
        _scale(axes, values)
    figure.supylabel(f"{task.measure.title} on the training seeds", size=10)
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


def _scale(axes: Any, values: OptionRange | OptionChoices) -> None:
    if isinstance(values, OptionChoices):
        labels = [short_name(str(value)) for value in values.values]
        slant = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 20 else {}
        axes.set_xticks(range(len(labels)), labels, parse_math=False, **slant)
        axes.set_xlim(-0.5, len(labels) - 0.5)
    elif values.log:
        axes.set_xscale("log")
        axes.minorticks_off()
        ticks = np.geomspace(values.low, values.high, 4)
        ticks = np.unique(ticks.round()) if values.is_whole else ticks
        axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=values.is_whole))
