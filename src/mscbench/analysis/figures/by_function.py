"""Figures with a panel for each function."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from mscbench.analysis.figures.canvas import Grid, Panel, Scale, log_scale, marked
from mscbench.analysis.figures.style import Styles, function_titles, quantity
from mscbench.analysis.measures.targets import floor_of
from mscbench.analysis.runs.selection import when
from mscbench.logs.names import in_display_order
from mscbench.objectives.objective import Floats

X_TICKS, Y_TICKS = 4, 5


def _grid(
    runs: pl.DataFrame, styles: Styles, labels: tuple[str, str], most: int = 5
) -> tuple[Grid, dict[int, str]]:
    titles = function_titles(runs)
    across = min(most, 4 if len(titles) in (4, 7, 8, 11, 12, 24) else 5)
    return Grid(
        len(titles), across, 1.6 if len(titles) > 4 else 2.4, styles, runs["algorithm"].unique(), labels
    ), titles


def _runs_behind(frame: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    return runs.join(frame, on=["algorithm", "function"], how="semi")


def _decades(values: pl.Series) -> Scale:
    finite = values.filter(values.is_finite()).to_list() or [1.0]
    return log_scale(min(finite), max(finite), Y_TICKS, to_decades=True)


def _error_scale(errors: pl.Series, runs: pl.DataFrame) -> Scale:
    """Return the decades of one function's errors. Without an optimum, the place of 0 is labelled so."""
    scale, floor = _decades(errors), floor_of(runs)
    if runs["has_optimum"][0] or not (errors <= floor).any():
        return scale
    above = {tick: text for tick, text in scale.ticks.items() if tick > 5 * floor}
    return scale._replace(ticks={floor: "0"} | above)


def _curves(panel: Panel, frame: pl.DataFrame, x: str, y: str, styles: Styles, markers: int) -> None:
    turns = {name: turn for turn, name in enumerate(styles)}
    for line in frame.partition_by("algorithm"):
        name, points = line["algorithm"][0], panel.at(line[x], line[y])
        panel.sheet.curve(points, styles[name], marked(len(points), markers, turns[name]))


def convergence_figure(curves: pl.DataFrame, runs: pl.DataFrame, styles: Styles) -> Figure:
    grid, titles = _grid(_runs_behind(curves, runs), styles, ("evaluations", f"median {quantity(runs)}"))
    for function, title in titles.items():
        part = curves.filter(function=function).with_columns(
            pl.col("median").clip(floor_of(runs.filter(function=function)))
        )
        panel = grid.panel(
            title,
            log_scale(1, max(part["evaluations"]), X_TICKS),
            _error_scale(part["median"], runs.filter(function=function)),
        )
        _curves(panel, part, "evaluations", "median", styles, 2)
    return grid.sheet.finished()


def ert_figure(ert: pl.DataFrame, runs: pl.DataFrame, styles: Styles) -> Figure:
    grid, titles = _grid(_runs_behind(ert, runs), styles, ("target error", "ERT in evaluations"))
    for function, title in titles.items():
        part = ert.filter(function=function)
        targets = log_scale(min(part["target"]), max(part["target"]), 3, falling=True)
        if part["ert"].is_finite().any():
            _curves(grid.panel(title, targets, _decades(part["ert"])), part, "target", "ert", styles, 1)
        else:
            grid.panel(title, targets, Scale(0, 1, {}), "no run found a value")
    return grid.sheet.finished()


def final_errors_figure(runs: pl.DataFrame, styles: Styles) -> Figure:
    """Draw a box plot of each algorithm's final errors on each function, for the report.

    A box spans the quartiles, with a marker at the median and a line from the best run to the worst.
    """
    names = in_display_order(runs["algorithm"].unique())
    grid, titles = _grid(runs, styles, ("", when(runs, quantity(runs))), 5 if len(names) <= 10 else 3)
    for function, title in titles.items():
        part = runs.filter(function=function)
        part = part.select("algorithm", pl.col("error").clip(floor_of(part)))
        panel = grid.panel(
            title,
            Scale(-0.6, len(names) - 0.4, {}),
            _error_scale(part["error"], runs.filter(function=function)),
        )
        for sample in part.partition_by("algorithm"):
            name = sample["algorithm"][0]
            _box(panel, names.index(name), sample["error"].to_numpy(), styles[name])
    return grid.sheet.finished()


def _box(panel: Panel, position: int, errors: Floats, style: dict[str, Any]) -> None:
    # A miss lies on the upper edge.
    quartiles = np.quantile(errors.clip(max=panel.y.end), [0, 0.25, 0.5, 0.75, 1]).clip(max=panel.y.end)
    least, lower, median, upper, most = panel.at([position] * 5, quartiles)
    half = min(0.12, 0.36 * panel.size[0] / (panel.x.end - panel.x.start))
    panel.sheet.line([least, most], style["color"], layer=2)
    panel.sheet.box(median[0] - half, median[0] + half, lower[1], upper[1], style["color"])
    panel.sheet.marks(median, style)
