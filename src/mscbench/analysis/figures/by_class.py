"""Figures with a panel for each class of functions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from mscbench.analysis.figures.canvas import LETTER_INCHES, Grid, Scale, Sheet, log_scale, marked
from mscbench.analysis.figures.style import FAINT, Styles, short_name
from mscbench.analysis.measures.profiles import mean_shares
from mscbench.analysis.measures.starts import ecdf_start
from mscbench.analysis.runs.frame import in_order
from mscbench.logs.names import budget_text, in_display_order

SHARES = Scale(-0.02, 1.02, {step / 5: f"{step / 5:.1f}" for step in range(6)})


def _by_class(frame: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {key[0]: part for key, part in in_order(frame, ["class"]).group_by("class", maintain_order=True)}


def _lines(frame: pl.DataFrame, styles: Styles) -> Iterator[tuple[int, tuple[pl.DataFrame, dict[str, Any]]]]:
    """Return each algorithm's rows and style, numbered in display order."""
    parts = in_order(frame, ["algorithm"]).partition_by("algorithm")
    return enumerate((part, styles[part["algorithm"][0]]) for part in parts)


def ecdf_figure(ecdf: pl.DataFrame, styles: Styles) -> Figure:
    start, end = ecdf_start(mean_shares(ecdf)), max(ecdf["evaluations"].unique())
    parts = _by_class(ecdf)
    parts = {"all functions": ecdf, **parts} if len(parts) > 1 else parts
    labels = ("evaluations", "share of (run, target) pairs reached")
    grid = Grid(len(parts), 2 if len(parts) <= 4 else 3, 2.7, styles, ecdf["algorithm"].unique(), labels)
    for title, part in parts.items():
        panel = grid.panel(title, log_scale(start, end, 7), SHARES)
        for turn, (line, style) in _lines(mean_shares(part), styles):
            points = panel.at(line["evaluations"], line["share"])
            grid.sheet.curve(points, style, marked(len(points), 5, turn))
    return grid.sheet.finished()


def envelope_figure(sums: pl.DataFrame, styles: Styles) -> Figure:
    """Draw the summed FBTC envelope against the budget, with the FBTC itself as a dotted line."""
    parts = _by_class(sums)
    grid = Grid(len(parts), 3, 2.8, styles, sums["algorithm"].unique(), ("budget", "FBTC envelope, summed"))
    for kind, part in parts.items():
        budgets, most = part["budget"].unique().sort().to_list(), max(part["functions"])
        x = Scale(budgets[0] / 1.15, budgets[-1] * 1.15, {}, is_logarithmic=True)
        last = -1.0
        for budget, share in zip(budgets, x.shares(budgets), strict=True):
            if share - last > 0.14:  # the width of a label
                x.ticks[budget], last = budget_text(budget), share
        y = Scale(-0.02 * most, 1.02 * most, {most * step / 4: f"{most * step / 4:g}" for step in range(5)})
        panel = grid.panel(kind, x, y)
        for _, (line, style) in _lines(part.sort("budget"), styles):
            grid.sheet.curve(panel.at(line["budget"], line["fbtc_envelope"]), style)
            grid.sheet.line(panel.at(line["budget"], line["fbtc"]), style["color"], 1, ":")
    return grid.sheet.finished()


def rank_figure(ranks: pl.DataFrame, styles: Styles) -> Figure:
    """Draw each algorithm's rank by several measures, in each class."""
    parts, names, measures = (
        _by_class(ranks),
        ranks["algorithm"].unique(),
        ranks["measure"].unique(maintain_order=True),
    )
    grid = Grid(len(parts), 3, max(2.0, 0.22 * len(names)), styles, names, ("", "rank (1 is best)"))
    x = Scale(-0.4, len(measures) - 0.6, dict(enumerate(measures)))
    y = Scale(len(names) + 0.4, 0.6, {rank: str(rank) for rank in range(1, len(names) + 1)})
    for kind, part in parts.items():
        panel = grid.panel(kind, x, y)
        for turn, (line, style) in _lines(part, styles):
            apart = 0.45 * (
                turn / max(len(names) - 1, 1) - 0.5
            )  # so that tied markers do not hide each other
            grid.sheet.curve(panel.at(np.arange(len(measures)) + apart, line["rank"]), style, size=6)
    return grid.sheet.finished()


def summary_figure(sums: pl.DataFrame, styles: Styles) -> Figure:
    """Draw a bar for each algorithm's summed FBTC in each class, with its interval."""
    parts, names = _by_class(sums), in_display_order(sums["algorithm"].unique())
    margin, height = 0.4 + LETTER_INCHES * max(len(short_name(name)) for name in names), 0.24 * len(names)
    across = min(len(parts), 5)
    rows, width = math.ceil(len(parts) / across), (11 - margin) / across
    sheet = Sheet(11, rows * (height + 0.5) + 0.25)
    sheet.text(margin, 0.08, "FBTC, summed over the class: a longer bar meets more targets", colour=FAINT)
    for place, (kind, part) in enumerate(parts.items()):
        left, top = margin + place % across * width, (rows - place // across) * (height + 0.5) - 0.1
        sheet.text(left, top + 0.08, f"{short_name(kind)}, of {max(part['functions'])}", 10)
        inches = (width - 0.7) / (max(*part["fbtc"], *part["fbtc_high"].drop_nulls(), 0) or 1)
        for name, fbtc, low, high in part.select("algorithm", "fbtc", "fbtc_low", "fbtc_high").rows():
            y = top - 0.24 * (names.index(name) + 0.5)
            sheet.box(left, left + inches * fbtc, y - 0.085, y + 0.085, styles[name]["color"])
            if high is not None:
                sheet.line([(left + inches * low, y), (left + inches * high, y)], layer=3)
            sheet.text(left + inches * max(fbtc, high or 0) + 0.06, y, f"{fbtc:.2f}", 8.5, va="center")
        for row, name in enumerate(names if place % across == 0 else ()):
            sheet.text(left - 0.1, top - 0.24 * (row + 0.5), short_name(name), ha="right", va="center")
    return sheet.finished()
