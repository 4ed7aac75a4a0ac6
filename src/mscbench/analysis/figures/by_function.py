"""Figures with a panel for each function."""

import math
import textwrap
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mscbench.analysis.figures.canvas import LETTER_INCHES, Grid, Panel, Scale, log_scale, marked
from mscbench.analysis.figures.showing import NotebookFigure
from mscbench.analysis.figures.style import GRID, Styles, short_name
from mscbench.analysis.measures.per_function import TARGETS, has_own_names
from mscbench.analysis.printing.long import plain
from mscbench.logs.names import in_display_order
from mscbench.objectives.objective import Floats
from mscbench.suites.description import TARGET_ERROR

X_TICKS, Y_TICKS = 4, 5
LARGEST = 1e280  # matplotlib's margins overflow beyond it


def _titles(runs: pl.DataFrame) -> dict[int, str]:
    is_named = has_own_names(runs)
    functions = runs.select("function", "name", "class").unique("function").sort("function").rows()
    return {f: plain(name if is_named and name else f"f{f} ({kind})") for f, name, kind in functions}


def _grid(
    runs: pl.DataFrame, styles: Styles, labels: tuple[str, str], most: int = 5
) -> tuple[Grid, dict[int, str]]:
    titles = _titles(runs)
    across = min(most, 4 if len(titles) in (4, 7, 8, 11, 12, 24) else 5)
    return Grid(
        len(titles), across, 1.6 if len(titles) > 4 else 2.4, styles, runs["algorithm"].unique(), labels
    ), titles


def _decades(values: pl.Series) -> Scale:
    finite = values.filter(values.is_finite()).to_list() or [1.0]
    return log_scale(min(finite), max(finite), Y_TICKS, to_decades=True)


def _curves(panel: Panel, frame: pl.DataFrame, x: str, y: str, styles: Styles, markers: int) -> None:
    turns = {name: turn for turn, name in enumerate(styles)}
    for line in frame.partition_by("algorithm"):
        name, points = line["algorithm"][0], panel.at(line[x], line[y])
        panel.sheet.curve(points, styles[name], marked(len(points), markers, turns[name]))


def convergence_figure(curves: pl.DataFrame, runs: pl.DataFrame, styles: Styles) -> Figure:
    grid, titles = _grid(runs, styles, ("evaluations", f"median {quantity(runs)}"))
    for function, title in titles.items():
        part = curves.filter(function=function).with_columns(
            pl.col("median").clip(floor_of(runs.filter(function=function)))
        )
        panel = grid.panel(title, log_scale(1, max(part["evaluations"]), X_TICKS), _decades(part["median"]))
        _curves(panel, part, "evaluations", "median", styles, 2)
    return grid.sheet.finished()


def ert_figure(ert: pl.DataFrame, runs: pl.DataFrame, styles: Styles) -> Figure:
    grid, titles = _grid(runs, styles, ("target error", "ERT in evaluations"))
    targets = log_scale(TARGET_ERROR, TARGETS[0], 3, falling=True)
    for function, title in titles.items():
        part = ert.filter(function=function)
        if part.is_empty():
            grid.panel(title, targets, Scale(0, 1, {}), "no run reached 10²")
        else:
            _curves(grid.panel(title, targets, _decades(part["ert"])), part, "target", "ert", styles, 1)
    return grid.sheet.finished()


def final_errors_figure(runs: pl.DataFrame, styles: Styles) -> Figure:
    """Draw a box plot of each algorithm's final errors on each function, for the report.

    A box spans the quartiles, with a marker at the median and a line from the best run to the worst.
    """
    names = in_display_order(runs["algorithm"].unique())
    grid, titles = _grid(runs, styles, ("", f"final {quantity(runs)}"), 5 if len(names) <= 10 else 3)
    for function, title in titles.items():
        part = runs.filter(function=function)
        part = part.select("algorithm", pl.col("error").clip(floor_of(part)))
        panel = grid.panel(title, Scale(-0.6, len(names) - 0.4, {}), _decades(part["error"]))
        for sample in part.partition_by("algorithm"):
            name = sample["algorithm"][0]
            _box(panel, names.index(name), sample["error"].to_numpy(), styles[name])
    return grid.sheet.finished()


def final_errors_on_axes(runs: pl.DataFrame, styles: Styles) -> Figure:
    """Draw the box plots of `final_errors_figure` on matplotlib's own axes, which users can restyle."""
    names, titles = in_display_order(runs["algorithm"].unique()), _titles(runs)
    across = min(len(titles), 5 if len(names) <= 10 else 3)
    rows, entry = (
        math.ceil(len(titles) / across),
        0.6 + LETTER_INCHES * max(len(short_name(name)) for name in names),
    )
    width = 11 if across > 2 else 8
    per_row = max(1, min(len(names), int(0.85 * width / entry)))
    figure = NotebookFigure(
        figsize=(width, 0.8 + 2.1 * rows + 0.25 * math.ceil(len(names) / per_row)), layout="constrained"
    )
    for place, (function, title) in enumerate(titles.items(), 1):
        axes, part = figure.add_subplot(rows, across, place), runs.filter(function=function)
        errors = part["error"].clip(max(floor_of(part), 1 / LARGEST))
        scale = _decades(errors.filter(errors < LARGEST))
        part = part.select("algorithm", errors.clip(upper_bound=scale.end))  # a miss lies on the upper edge
        axes.set(yscale="log", ylim=scale[:2], xlim=(-0.6, len(names) - 0.4), xticks=[])
        axes.set_yticks(list(scale.ticks), list(scale.ticks.values()))
        axes.minorticks_off()
        axes.set_title(textwrap.fill(title, 110 // across), size=10, parse_math=False)
        axes.grid(axis="y", color=GRID)
        axes.spines[["top", "right"]].set_visible(False)
        for sample in part.partition_by("algorithm"):
            name = sample["algorithm"][0]
            least, lower, median, upper, most = np.quantile(sample["error"], [0, 0.25, 0.5, 0.75, 1])
            x, colour = names.index(name), styles[name]["color"]
            axes.vlines(x, least, most, colour, linewidth=0.8)
            axes.fill_between([x - 0.3, x + 0.3], lower, upper, facecolor=(colour, 0.35), edgecolor=colour)
            axes.plot(x, median, markersize=4, label=name, **styles[name])
    handles = [Line2D([], [], **styles[name]) for name in names]
    legend = figure.legend(
        handles, map(short_name, names), loc="outside lower center", ncols=per_row, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.supylabel(f"final {quantity(runs)}", size=10)
    return figure


def quantity(runs: pl.DataFrame) -> str:
    """Return what an axis label calls the runs' errors, which depends on whether the optima are known."""
    if runs["has_optimum"].all():
        return "error"
    return (
        "error, or distance from the best value"
        if runs["has_optimum"].any()
        else "distance from the best value"
    )


def floor_of(runs: pl.DataFrame) -> float:
    """Return the height at which a logarithmic axis shows an error of 0, for one function's runs.

    That is the precision, or without a known optimum a tenth of the smallest positive distance from the best
    value.
    """
    distances = runs.filter(pl.col("error").is_between(0, math.inf, "none"))["error"]
    return float(
        runs["precision"][0] if runs["has_optimum"][0] or distances.is_empty() else min(distances) / 10
    )


def _box(panel: Panel, position: int, errors: Floats, style: dict[str, Any]) -> None:
    # A miss lies on the upper edge.
    quartiles = np.quantile(errors.clip(max=panel.y.end), [0, 0.25, 0.5, 0.75, 1]).clip(max=panel.y.end)
    least, lower, median, upper, most = panel.at([position] * 5, quartiles)
    half = min(0.12, 0.36 * panel.size[0] / (panel.x.end - panel.x.start))
    panel.sheet.line([least, most], style["color"], layer=2)
    panel.sheet.box(median[0] - half, median[0] + half, lower[1], upper[1], style["color"])
    panel.sheet.marks(median, style)
