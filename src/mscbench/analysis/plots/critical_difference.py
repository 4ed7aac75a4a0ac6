"""Drawing the chart of mean ranks as a critical-difference diagram."""

import math
from typing import NamedTuple

import polars as pl
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from mscbench.analysis.charts.chart import Chart, Panel
from mscbench.analysis.charts.style import FAINT, INK
from mscbench.analysis.plots.figure import Figure
from mscbench.analysis.plots.panel_grid import inches_of, journal_style
from mscbench.analysis.plots.text import as_text, text_inches, wrapped

BAR_ROW = 0.07  # inches


class _DiagramLayout(NamedTuple):
    """The diagram's wrapped texts, and its lengths in inches."""

    labels: list[str]
    title: str
    footnote: str
    width: float
    margin: float  # beyond each end of the axis, for the labels
    line_height: float
    row_height: float  # of one label
    names_depth: float  # from the axis down to the foot of the labels
    below: float  # from the axis down to the figure's edge
    above: float

    @property
    def ranks_per_inch(self) -> float:
        return (len(self.labels) - 1) / (self.width - 2 * self.margin)


@journal_style()
def critical_difference_figure(chart: Chart, width: str | None = None) -> Figure:
    """Draw an axis of ranks, a line from each rank to its algorithm's name, and a bar over each tie."""
    (panel,) = chart.panels
    frame = _frame_of(panel)
    ranks = frame["mean_rank"].to_list()
    layout = _layout_of(chart, frame, inches_of(width))
    height = layout.below + layout.above
    figure = Figure(figsize=(layout.width, height))
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1))  # x is in ranks, and y in inches above the axis
    _draw_axis_of_ranks(axes, layout)
    _draw_heading(axes, layout, frame["critical_difference"][0])
    for place, rank in enumerate(ranks):
        _draw_name(axes, layout, place, rank)
    for number, tie in enumerate(panel.ties, 1):
        axes.plot([ranks[tie[0]], ranks[tie[-1]]], [-BAR_ROW * number] * 2, color=INK, linewidth=2.2)
    if chart.footnote:
        figure.text(0.01, 0.03 / height, as_text(layout.footnote), color=FAINT, va="bottom")
    figure.frame = frame
    return figure


def _frame_of(panel: Panel) -> pl.DataFrame:
    """Return the numbers that are drawn, from the best algorithm to the worst."""
    names = [line.algorithm for line in panel.lines]
    ranks = [line.columns["mean_rank"][0] for line in panel.lines]
    (critical,) = panel.lines[0].columns["critical_difference"]
    frame = pl.DataFrame({"algorithm": names, "mean_rank": ranks, "critical_difference": critical})
    if not panel.failed:
        return frame
    return frame.with_columns(failed=pl.Series([panel.failed.get(name, 0) for name in names]))


def _layout_of(chart: Chart, frame: pl.DataFrame, width: float) -> _DiagramLayout:
    (panel,) = chart.panels
    ranks = frame.select("algorithm", "mean_rank").rows()
    labels = [wrapped(f"{name} ({rank:.2f})", 0.3 * width) for name, rank in ranks]
    title = wrapped(panel.title, width - 0.1)
    footnote = wrapped(chart.footnote, width - 0.15)
    line_height = 1.25 * FontProperties().get_size_in_points() / 72
    row_height = line_height * (max(label.count("\n") for label in labels) + 1.25)
    names_depth = 0.08 + row_height * math.ceil(len(labels) / 2) + BAR_ROW * len(panel.ties)
    below = names_depth
    if chart.footnote:
        below += line_height * (footnote.count("\n") + 1) + 0.05
    return _DiagramLayout(
        labels=labels,
        title=title,
        footnote=footnote,
        width=width,
        margin=0.16 + max(map(text_inches, labels)),
        line_height=line_height,
        row_height=row_height,
        names_depth=names_depth,
        below=below,
        above=0.2 + line_height * (title.count("\n") + 2),
    )


def _draw_axis_of_ranks(axes: Axes, layout: _DiagramLayout) -> None:
    count = len(layout.labels)
    margin = layout.margin * layout.ranks_per_inch
    step = math.ceil(1.4 * layout.line_height * layout.ranks_per_inch)
    axes.set_xlim(1 - margin, count + margin)
    axes.set_ylim(-layout.below, layout.above)
    axes.set_yticks([])
    axes.set_xticks(range(1, count + 1, step))
    axes.xaxis.tick_top()
    axes.tick_params(labelsize=FontProperties().get_size_in_points())
    axes.grid(False)
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set(position=("data", 0), bounds=(1, count), visible=True)


def _draw_heading(axes: Axes, layout: _DiagramLayout, critical: float) -> None:
    """Draw a bar as long as the critical difference above the axis, and the title above that."""
    count = len(layout.labels)
    ends = [1, min(1 + critical, count)]
    axes.plot(ends, [0.1 + layout.line_height] * 2, color=FAINT, linewidth=1.5, solid_capstyle="butt")
    axes.text((1 + count) / 2, layout.above - 0.03, as_text(layout.title), color=FAINT, ha="center", va="top")


def _draw_name(axes: Axes, layout: _DiagramLayout, place: int, rank: float) -> None:
    """Write a label beyond the nearer end of the axis, and lead a line to it from its rank."""
    count = len(layout.labels)
    on_the_left = math.ceil(count / 2)
    row = min(place, count - 1 - place)
    y = layout.row_height * (on_the_left - 0.5 - row) - layout.names_depth
    if place < on_the_left:
        edge = 1
        inch_outwards = -layout.ranks_per_inch
        alignment = "right"
    else:
        edge = count
        inch_outwards = layout.ranks_per_inch
        alignment = "left"
    axes.plot([rank, rank, edge + 0.07 * inch_outwards], [0, y, y], color=FAINT, linewidth=0.6)
    axes.text(edge + 0.11 * inch_outwards, y, as_text(layout.labels[place]), ha=alignment, va="center")
