"""Drawing the chart of mean ranks as a critical-difference diagram."""

import math

import polars as pl
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from mscbench.analysis.charts.chart import Chart
from mscbench.analysis.charts.style import FAINT, INK
from mscbench.analysis.plots.figure import Figure
from mscbench.analysis.plots.panel_grid import inches_of, journal_style
from mscbench.analysis.plots.text import as_text, text_inches, wrapped

BAR_ROW = 0.07  # inches


@journal_style()
def critical_difference_figure(chart: Chart, width: str | None = None) -> Figure:
    """Draw an axis of ranks, a line from each rank to its algorithm's name, and a bar over each tie."""
    (panel,) = chart.panels
    names = [line.algorithm for line in panel.lines]
    ranks = [line.columns["mean_rank"][0] for line in panel.lines]
    (critical,) = panel.lines[0].columns["critical_difference"]
    count = len(names)
    on_the_left = math.ceil(count / 2)

    # These lengths are in inches.
    inches = inches_of(width)
    labels = [wrapped(f"{name} ({rank:.2f})", 0.3 * inches) for name, rank in zip(names, ranks, strict=True)]
    title = wrapped(panel.title, inches - 0.1)
    line_height = 1.25 * FontProperties().get_size_in_points() / 72
    row_height = line_height * (max(label.count("\n") for label in labels) + 1.25)
    margin = 0.16 + max(map(text_inches, labels))
    names_bottom = 0.08 + row_height * on_the_left + BAR_ROW * len(panel.ties)
    below = names_bottom
    footnote = wrapped(chart.footnote, inches - 0.15)
    if chart.footnote:
        below += line_height * (footnote.count("\n") + 1) + 0.05
    above = 0.2 + line_height * (title.count("\n") + 2)
    ranks_per_inch = (count - 1) / (inches - 2 * margin)

    figure = Figure(figsize=(inches, below + above))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))  # x is in ranks, and y in inches above the axis
    axes.set_xlim(1 - margin * ranks_per_inch, count + margin * ranks_per_inch)
    axes.set_ylim(-below, above)
    _draw_axis_of_ranks(axes, count, math.ceil(1.4 * line_height * ranks_per_inch))
    yardstick = [1, min(1 + critical, count)]
    axes.plot(yardstick, [0.1 + line_height] * 2, color=FAINT, linewidth=1.5, solid_capstyle="butt")
    axes.text((1 + count) / 2, above - 0.03, as_text(title), color=FAINT, ha="center", va="top")
    for place, (rank, label) in enumerate(zip(ranks, labels, strict=True)):
        row = min(place, count - 1 - place)
        y = row_height * (on_the_left - 0.5 - row) - names_bottom
        if place < on_the_left:
            _draw_name(axes, label, rank, y, 1, -ranks_per_inch)
        else:
            _draw_name(axes, label, rank, y, count, ranks_per_inch)
    for number, tie in enumerate(panel.ties, 1):
        axes.plot([ranks[tie[0]], ranks[tie[-1]]], [-BAR_ROW * number] * 2, color=INK, linewidth=2.2)
    if chart.footnote:
        figure.text(0.01, 0.03 / (below + above), as_text(footnote), color=FAINT, va="bottom")
    figure.frame = pl.DataFrame({"algorithm": names, "mean_rank": ranks, "critical_difference": critical})
    if panel.failed:
        failed = pl.Series([panel.failed.get(name, 0) for name in names])
        figure.frame = figure.frame.with_columns(failed=failed)
    return figure


def _draw_axis_of_ranks(axes: Axes, count: int, step: int) -> None:
    axes.set_yticks([])
    axes.set_xticks(range(1, count + 1, step))
    axes.xaxis.tick_top()
    axes.tick_params(labelsize=FontProperties().get_size_in_points())
    axes.grid(False)
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set(position=("data", 0), bounds=(1, count), visible=True)


def _draw_name(axes: Axes, label: str, rank: float, y: float, edge: int, inch_outwards: float) -> None:
    """Write a label beyond one end of the axis, and lead a line to it from its rank."""
    alignment = "left"
    if inch_outwards < 0:
        alignment = "right"
    axes.plot([rank, rank, edge + 0.07 * inch_outwards], [0, y, y], color=FAINT, linewidth=0.6)
    axes.text(edge + 0.11 * inch_outwards, y, as_text(label), ha=alignment, va="center")
