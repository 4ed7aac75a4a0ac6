"""The critical-difference diagram."""

import math

import numpy as np
from matplotlib.figure import Figure

from mscbench.analysis.figures.canvas import LETTER_INCHES, Sheet
from mscbench.analysis.figures.style import FAINT, short_name
from mscbench.analysis.post_hoc import critical_difference, is_rejected
from mscbench.analysis.statistics import Ranking
from mscbench.objective import Floats

AXIS_INCHES = 5.5
ROW, BAR_ROW = 0.22, 0.09


def indistinct_groups(ordered_ranks: Floats, critical: float) -> list[tuple[int, int]]:
    """The first and last of each longest run of algorithms that lie within the critical difference."""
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
    axis = 0.15 + ROW * on_the_left + BAR_ROW * len(groups) + 0.1
    sheet = Sheet(AXIS_INCHES + 2 * margin, axis + 0.75)

    def x(rank: float) -> float:
        return margin + AXIS_INCHES * (rank - 1) / (count - 1)

    sheet.line([(x(1), axis), (x(count), axis)])
    for rank in range(1, count + 1, math.ceil(count / 20)):
        sheet.line([(x(rank), axis), (x(rank), axis + 0.06)])
        sheet.text(x(rank), axis + 0.11, str(rank), ha="center")
    sheet.line([(x(1), axis + 0.4), (x(min(1 + critical, count)), axis + 0.4)], FAINT, 2)
    said = f"critical difference {critical:.2f}, on {ranking.ranks.shape[1]} functions"
    sheet.text(x(1), axis + 0.49, said + ("" if has_test else "; no difference can be shown"), colour=FAINT)
    for place, (rank, name) in enumerate(zip(ranks, names, strict=True)):
        is_left = place < on_the_left
        y = 0.15 + ROW * (on_the_left - 1 - (place if is_left else count - 1 - place))
        end = x(1) - 0.15 if is_left else x(count) + 0.15
        sheet.line([(x(rank), axis), (x(rank), y), (end, y)], FAINT)
        text = f"{name} ({rank:.2f})"
        sheet.text(
            end + (-0.06 if is_left else 0.06), y, text, ha="right" if is_left else "left", va="center"
        )
    for row, (first, last) in enumerate(groups, 1):
        y = axis - BAR_ROW * row
        sheet.line([(x(ranks[first]) - 0.03, y), (x(ranks[last]) + 0.03, y)], width=3, layer=2)
    return sheet.finished()
