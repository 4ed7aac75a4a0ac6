"""The critical-difference diagram."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mscbench.analysis.figures.canvas import LETTER_INCHES
from mscbench.analysis.figures.showing import NotebookFigure
from mscbench.analysis.figures.style import FAINT, INK, short_name
from mscbench.analysis.significance_tests.friedman import Ranking
from mscbench.analysis.significance_tests.post_hoc import critical_difference, is_rejected
from mscbench.objectives.objective import Floats

AXIS_INCHES = 5.5
ROW, BAR_ROW = 0.22, 0.09


def indistinct_groups(ordered_ranks: Floats, critical: float) -> list[tuple[int, int]]:
    """Return the first and last position of each longest stretch of ranks that differ by under `critical`."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ordered_ranks):
        last = int(np.searchsorted(ordered_ranks, rank + critical)) - 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def critical_difference_figure(ranking: Ranking) -> Figure:
    count, critical = len(ranking.algorithms), critical_difference(ranking)
    order = np.argsort(ranking.mean_ranks, kind="stable")
    ranks, names = ranking.mean_ranks[order], [short_name(ranking.algorithms[each]) for each in order]
    has_test = is_rejected(ranking) and ranking.can_differ
    groups = indistinct_groups(ranks, critical) if has_test else [(0, count - 1)]
    margin, on_the_left = 1.0 + LETTER_INCHES * max(map(len, names)), math.ceil(count / 2)
    below, per_inch = 0.25 + ROW * on_the_left + BAR_ROW * len(groups), (count - 1) / AXIS_INCHES
    figure = NotebookFigure(figsize=(AXIS_INCHES + 2 * margin, below + 1.1))
    # x is in ranks, and y in inches above the axis. The top of the figure is left free for a title.
    axes = figure.add_axes((0, 0, 1, (below + 0.75) / (below + 1.1)))
    axes.set(xlim=(1 - margin * per_inch, count + margin * per_inch), ylim=(-below, 0.75), yticks=[])
    axes.set_xticks(range(1, count + 1, math.ceil(count / 20)))
    axes.xaxis.tick_top()
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set(position=("data", 0), bounds=(1, count))
    axes.plot([1, min(1 + critical, count)], [0.4, 0.4], color=FAINT, linewidth=2)
    said = f"critical difference {critical:.2f}, on {ranking.ranks.shape[1]} functions"
    axes.text(1, 0.49, said + ("" if has_test else "; no difference can be shown"), color=FAINT, size=9)
    for place, (rank, name) in enumerate(zip(ranks, names, strict=True)):
        is_left = place < on_the_left
        y = 0.15 - below + ROW * (on_the_left - 1 - (place if is_left else count - 1 - place))
        edge, outwards = (1, -per_inch) if is_left else (count, per_inch)
        axes.plot([rank, rank, edge + 0.15 * outwards], [0, y, y], color=FAINT, linewidth=0.8)
        layout: dict[str, Any] = {"ha": "right" if is_left else "left", "va": "center", "parse_math": False}
        axes.text(edge + 0.21 * outwards, y, f"{name} ({rank:.2f})", size=9, **layout)
    for row, (first, last) in enumerate(groups, 1):
        axes.plot(ranks[[first, last]], [-BAR_ROW * row] * 2, color=INK, linewidth=3)
    return figure
