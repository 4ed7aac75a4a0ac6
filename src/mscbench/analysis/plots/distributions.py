"""Drawing the figures that show a spread: box plots, attainment functions and ratings."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from mscbench.analysis.figures.style import FAINT, LARGEST, Styles, panel_titles, quantity
from mscbench.analysis.measures.starts import ecdf_start
from mscbench.analysis.measures.statistics import FIVE_NUMBERS
from mscbench.analysis.measures.targets import floor_of
from mscbench.analysis.plots.figure import Figure
from mscbench.analysis.plots.page import LEAST_PANEL, Page, as_text, journal_style, wrapped
from mscbench.analysis.plots.scales import fit_axis, fit_error_axis, set_axis
from mscbench.analysis.runs.selection import when
from mscbench.logs.names import in_display_order
from mscbench.objectives.objective import Floats


@journal_style()
def final_errors(frame: pl.DataFrame, runs: pl.DataFrame, styles: Styles, width: str | None) -> Figure:
    """Draw a box over the quartiles, a marker at the median and a line from the best run to the worst."""
    names, titles = in_display_order(frame["algorithm"].unique()), panel_titles(runs)
    page = Page(len(titles), width, styles, least_panel=max(LEAST_PANEL, 0.55 + 0.09 * len(names)))
    for function, title in titles.items():
        axes, part = page.panel(title, "", when(runs, quantity(runs))), frame.filter(function=function)
        boxes = np.maximum(
            part.select(FIVE_NUMBERS).to_numpy(), max(floor_of(runs.filter(function=function)), 1 / LARGEST)
        )
        fit_error_axis(axes, boxes, runs.filter(function=function), margin=0.06)
        boxes = np.minimum(boxes, _line_above(axes, boxes) if (boxes > LARGEST).any() else np.inf)
        axes.set(xlim=(-0.6, len(names) - 0.4), xticks=[])
        for name, (least, lower, median, upper, most) in zip(part["algorithm"], boxes, strict=True):
            x, colour = names.index(name), page.styles[name]["color"]
            axes.vlines(x, least, most, colour, linewidth=0.7)
            axes.fill_between(
                [x - 0.32, x + 0.32], lower, upper, facecolor=(colour, 0.3), edgecolor=colour, lw=0.5
            )
            page.curve(axes, name, [x], [median], None, linestyle="")
    page.add_legend(names, linestyle="")
    return page.finished(frame)


def _line_above(axes: Axes, boxes: Floats) -> float:
    """Add a line for the errors that are infinite or too large to draw, and return its height."""
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    heights = high + (high - low) * np.array([0.05, 0.22])
    line, top = scale.inverted().transform(np.minimum(heights, scale.transform(np.array([1e298, 1e305]))))
    axes.set_yticks([tick for tick in axes.get_yticks() if axes.get_ylim()[0] <= tick <= axes.get_ylim()[1]])
    axes.set_ylim(top=top)
    axes.axhline(line, color=FAINT, linewidth=0.5, linestyle=":")
    said = "no value" if np.isinf(boxes[boxes > LARGEST]).all() else "off the scale"
    axes.annotate(said, (0.02, line), (0, 2.5), ("axes fraction", "data"), "offset points", color=FAINT)
    return float(line)


@journal_style()
def attainment(frame: pl.DataFrame, said: str, width: str | None) -> Figure:
    """Draw for each algorithm the share of runs that have reached each target by each evaluation."""
    parts = frame.partition_by("algorithm")
    page, has_targets = Page(len(parts), width, {}, least_panel=1.7), not frame["target"].has_nulls()
    mean = frame.group_by("algorithm", "evaluations").agg(pl.col("share").mean())
    for part in parts:
        axes = page.panel(
            part["algorithm"][0], "evaluations", "target error" if has_targets else f"rank among the {said}"
        )
        x, y = (
            part[name].unique(maintain_order=True).to_numpy()
            for name in ("evaluations", "target" if has_targets else "target_number")
        )
        set_axis(axes, "x", "log", ecdf_start(mean), x[-1])
        if has_targets:
            fit_axis(axes, "y", y, margin=0)
        else:
            axes.set_ylim(y[-1], y[0])
        axes.grid(False)
        axes.tick_params("x", pad=4.5)  # both axes may have a tick in the corner
        shares = part["share"].to_numpy().reshape(len(y), len(x))
        # A patch takes the share at its earlier evaluation and harder target, so it never claims too much.
        mesh = axes.pcolormesh(x, y, shares[1:, :-1], vmin=0, vmax=1, shading="flat", rasterized=True)
    bar = page.figure.colorbar(mesh, ax=page.figure.axes, aspect=30, pad=0.02)
    bar.set_label("share of runs", labelpad=4)
    bar.ax.get_yticklabels()  # makes the ticks now, in this style
    return page.finished(frame)


@journal_style()
def ratings(frame: pl.DataFrame, styles: Styles, width: str | None) -> Figure:
    """Draw each algorithm's rating, with a bar of one standard deviation to each side."""
    page = Page(1, width, styles)
    axes, ordered = page.panel("", "Elo rating", ""), frame.sort("rating", maintain_order=True)
    labels = [wrapped(name, 0.45 * page.panel_inches) for name in ordered["algorithm"]]
    for row, (name, rating, deviation) in enumerate(
        ordered.select("algorithm", "rating", "deviation").rows()
    ):
        axes.hlines(row, rating - deviation, rating + deviation, page.styles[name]["color"])
        page.curve(axes, name, [rating], [row], None, linestyle="", markersize=5)
    axes.set_yticks(range(len(labels)), list(map(as_text, labels)))
    axes.set_ylim(-0.6, len(labels) - 0.4)
    axes.locator_params("x", nbins=4)
    lines = max(label.count("\n") for label in labels) + 1.5
    page.figure.set_figheight(0.5 + page.line_inches * lines * len(labels))
    return page.finished(frame)
