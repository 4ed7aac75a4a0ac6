"""Drawing the critical-difference diagram."""

import math

import numpy as np
import polars as pl
from matplotlib.font_manager import FontProperties

from mscbench.analysis.figures.style import FAINT, INK
from mscbench.analysis.plots.figure import Figure
from mscbench.analysis.plots.page import as_text, inches_of, journal_style, text_inches, wrapped
from mscbench.analysis.runs.method import Method
from mscbench.analysis.significance_tests.friedman import Ranking
from mscbench.analysis.significance_tests.post_hoc import critical_difference, is_rejected
from mscbench.objectives.objective import Floats

BAR_ROW = 0.07  # inches


def indistinct_groups(ordered_ranks: Floats, critical: float) -> list[tuple[int, int]]:
    """Return the first and last position of each longest stretch of ranks that differ by under `critical`."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ordered_ranks):
        last = int(np.searchsorted(ordered_ranks, rank + critical)) - 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


@journal_style()
def critical_difference_figure(ranking: Ranking, width: str | None = None) -> Figure:
    count, critical = len(ranking.algorithms), critical_difference(ranking)
    order = np.argsort(ranking.mean_ranks, kind="stable")
    ranks, names = ranking.mean_ranks[order], [ranking.algorithms[each] for each in order]
    has_test = is_rejected(ranking) and ranking.can_differ
    groups = indistinct_groups(ranks, critical) if has_test else [(0, count - 1)]
    inches, size = inches_of(width), FontProperties().get_size_in_points()
    labels = [wrapped(f"{name} ({rank:.2f})", 0.3 * inches) for name, rank in zip(names, ranks, strict=True)]
    level = Method(alpha=ranking.alpha).level
    said = f"critical difference {critical:.2f} at {level}, on {ranking.ranks.shape[1]} functions"
    said = wrapped(said + ("" if has_test else "; no difference can be shown"), inches - 0.1)
    line, on_the_left = 1.25 * size / 72, math.ceil(count / 2)
    row = line * (max(label.count("\n") for label in labels) + 1.25)
    margin = 0.16 + max(map(text_inches, labels))
    below, above = 0.08 + row * on_the_left + BAR_ROW * len(groups), 0.2 + line * (said.count("\n") + 2)
    per_inch = (count - 1) / (inches - 2 * margin)
    figure = Figure(figsize=(inches, below + above))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))  # x is in ranks, and y in inches above the axis
    axes.set(xlim=(1 - margin * per_inch, count + margin * per_inch), ylim=(-below, above), yticks=[])
    axes.set_xticks(range(1, count + 1, math.ceil(1.4 * line * per_inch)))
    axes.xaxis.tick_top()
    axes.tick_params(labelsize=size)
    axes.grid(False)
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set(position=("data", 0), bounds=(1, count), visible=True)
    axes.plot(
        [1, min(1 + critical, count)], [0.1 + line] * 2, color=FAINT, linewidth=1.5, solid_capstyle="butt"
    )
    axes.text((1 + count) / 2, above - 0.03, said, color=FAINT, ha="center", va="top")
    for place, (rank, label) in enumerate(zip(ranks, labels, strict=True)):
        is_left = place < on_the_left
        y = row * (on_the_left - 0.5 - (place if is_left else count - 1 - place)) - below
        edge, outwards = (1, -per_inch) if is_left else (count, per_inch)
        axes.plot([rank, rank, edge + 0.07 * outwards], [0, y, y], color=FAINT, linewidth=0.6)
        axes.text(edge + 0.11 * outwards, y, as_text(label), ha="right" if is_left else "left", va="center")
    for number, (first, last) in enumerate(groups, 1):
        axes.plot(ranks[[first, last]], [-BAR_ROW * number] * 2, color=INK, linewidth=2.2)
    figure.frame = pl.DataFrame({"algorithm": names, "mean_rank": ranks, "critical_difference": critical})
    return figure
