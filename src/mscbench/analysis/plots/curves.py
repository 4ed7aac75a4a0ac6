"""Drawing the figures in which each algorithm is a curve. Nothing is measured here."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes

from mscbench.analysis.figures.style import LARGEST, Styles, function_titles, panel_titles, quantity
from mscbench.analysis.measures.starts import convergence_start, ecdf_start
from mscbench.analysis.measures.statistics import QUARTILES
from mscbench.analysis.measures.targets import floor_of
from mscbench.analysis.plots.figure import Figure
from mscbench.analysis.plots.page import Page, journal_style
from mscbench.analysis.plots.scales import fit_axis, fit_error_axis, set_axis
from mscbench.analysis.runs.frame import in_order
from mscbench.analysis.runs.selection import cell_name
from mscbench.errors import listed
from mscbench.logs.names import budget_text


def _by_algorithm(frame: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    return [(part["algorithm"][0], part) for part in frame.partition_by("algorithm")]


def _with_bands(page: Page, axes: Axes, frame: pl.DataFrame) -> None:
    lines = _by_algorithm(frame)
    for name, line in lines:
        x, (lower, median, upper) = line["evaluations"], (line[column].to_numpy() for column in QUARTILES)
        # An upper quartile of inf is drawn up to the panel's edge, and a median of inf not at all.
        page.band(axes, name, x, lower, np.minimum(upper, axes.get_ylim()[1]), len(lines))
        page.curve(axes, name, x, median, markers=3)


@journal_style()
def convergence(
    frame: pl.DataFrame, runs: pl.DataFrame, styles: Styles, width: str | None, x_scale: str
) -> Figure:
    titles = panel_titles(runs)
    page = Page(len(titles), width, styles)
    for function, title in titles.items():
        floor = max(floor_of(runs.filter(function=function)), 1 / LARGEST)
        part = frame.filter(function=function).with_columns(pl.col(QUARTILES).clip(floor))
        start, end = convergence_start(part), max(part["evaluations"])
        axes, shown = (
            page.panel(title, "evaluations", quantity(runs)),
            part.filter(pl.col("evaluations") >= start),
        )
        set_axis(axes, "x", x_scale, start, end)
        fit_error_axis(axes, shown.select(QUARTILES).to_numpy(), runs.filter(function=function))
        _with_bands(page, axes, part)  # from evaluation 1, for a user who moves the axis
        if lacking := [name for name, line in _by_algorithm(part) if not line["median"].is_finite().any()]:
            page.note(axes, f"mostly no value: {listed(lacking, 1)}")
    page.add_legend(frame["algorithm"].unique())
    return page.finished(frame)


@journal_style()
def recorded(
    frame: pl.DataFrame, runs: pl.DataFrame, styles: Styles, width: str | None, x_scale: str
) -> Figure:
    titles, parts = (
        function_titles(runs),
        frame.sort("function", "quantity", maintain_order=True).partition_by("function", "quantity"),
    )
    page = Page(len(parts), width, styles, least_panel=1.65)
    for part in parts:
        axes = page.panel(titles[part["function"][0]], "evaluations", part["quantity"][0], own_y_label=True)
        values = part.select(QUARTILES).to_numpy()
        values = values[np.isfinite(values)].clip(-LARGEST, LARGEST)
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        set_axis(axes, "x", x_scale, x_scale == "log", max(part["evaluations"]))
        if 0 < 1e3 * low < high:
            fit_axis(axes, "y", values)
        else:
            gap = 0.05 * (high - low) or 0.1 * abs(high) or 1.0
            set_axis(axes, "y", "linear", low - gap, high + gap)
        _with_bands(page, axes, part)
    page.add_legend(frame["algorithm"].unique())
    return page.finished(frame)


@journal_style()
def fixed_target(frame: pl.DataFrame, runs: pl.DataFrame, styles: Styles, width: str | None) -> Figure:
    titles = panel_titles(runs)
    page = Page(len(titles), width, styles)
    for function, title in titles.items():
        axes, part = (
            page.panel(title, f"target {quantity(runs)}", "ERT in evaluations"),
            frame.filter(function=function),
        )
        fit_axis(axes, "x", part["target"])
        fit_axis(axes, "y", part["ert"])
        axes.invert_xaxis()
        reached = part.filter(pl.col("ert").is_finite())
        for name, line in _by_algorithm(reached):
            page.curve(axes, name, line["target"], line["ert"], markers=3)
            page.curve(axes, name, line["target"][-1:], line["ert"][-1:], None, label="_end")
        if reached.is_empty():
            page.note(axes, "no run reached a target")
    page.add_legend(frame["algorithm"].unique())
    return page.finished(frame)


@journal_style()
def ecdf(frame: pl.DataFrame, styles: Styles, width: str | None, x_scale: str) -> Figure:
    cells = frame.partition_by("suite", "dimension")
    page = Page(len(cells), width, styles, least_panel=2.2)
    for cell in cells:
        suite, dimension, targets = cell.select("suite", "dimension", "targets").row(0)
        axes = page.panel(
            f"{cell_name(suite, dimension)}, {targets}", "evaluations", "share of targets reached"
        )
        set_axis(axes, "x", x_scale, ecdf_start(cell) if x_scale == "log" else 0, max(cell["evaluations"]))
        _share_axis(axes, max(cell["share"]))
        for name, line in _by_algorithm(cell):
            page.curve(axes, name, line["evaluations"], line["share"], markers=5)
    page.add_legend(frame["algorithm"].unique())
    return page.finished(frame)


def _share_axis(axes: Axes, highest: float = 1.0) -> None:
    top = 1.0 if highest > 0.6 or not highest else 1.1 * highest
    set_axis(axes, "y", "linear", -0.02 * top, 1.02 * top)


@journal_style()
def profile(frame: pl.DataFrame, styles: Styles, width: str | None) -> Figure:
    """Draw a data profile or a performance profile, with a panel for each convergence test."""
    test, _, x, _ = frame.columns
    parts = frame.sort(test, descending=True, maintain_order=True).partition_by(test)
    page = Page(len(parts), width, styles, least_panel=2.4 if len(parts) % 2 == 0 else 2.2)
    label = "performance ratio" if x == "ratio" else "simplex gradients, of D + 1 evaluations"
    for part in parts:
        title = f"{'τ' if test == 'tau' else 'target error'} = {part[test][0]:g}"
        axes, finite = (
            page.panel(title, label, "share of problems solved"),
            part[x].filter(part[x].is_finite()),
        )
        start, end = 1.0 if x == "ratio" else min(finite, default=1.0), max([*finite, 2.0])
        end *= (end / start) ** 0.08 if end > start else 2
        set_axis(axes, "x", "log", start, end)
        _share_axis(axes)
        for name, line in _by_algorithm(part):
            # Points between the corners give the markers a place on long flat stretches.
            points = np.union1d(line[x].to_numpy()[:-1], np.geomspace(start, end, 60))
            shares = np.append(0.0, line["share"])[np.searchsorted(line[x], points, side="right")]
            page.curve(axes, name, points, shares, markers=5, drawstyle="steps-post")
    page.add_legend(frame["algorithm"].unique())
    return page.finished(frame)


@journal_style()
def scaling(frame: pl.DataFrame, runs: pl.DataFrame, styles: Styles, width: str | None) -> Figure:
    parts = in_order(frame, ["suite", "function", "algorithm", "dimension"]).partition_by("suite", "function")
    page = Page(len(parts), width, styles)
    for part in parts:
        suite, function, target = part.select("suite", "function", "target").row(0)
        title = function_titles(runs.filter(suite=suite), with_class=False)[function]
        title = f"{suite} {title}" if frame["suite"].n_unique() > 1 else title
        axes = page.panel(f"{title}, target {target:g}", "dimension", "ERT in evaluations")
        _ticks_at(axes, part["dimension"].unique().sort().to_list(), str)
        fit_axis(axes, "y", part["ert"], margin=0.08)
        for name, line in _by_algorithm(part):
            page.curve(axes, name, line["dimension"], line["ert"], None)
        if not part["ert"].is_finite().any():
            page.note(axes, "no run reached the target")
    page.add_legend(frame["algorithm"].unique())
    return page.finished(frame)


def _ticks_at(axes: Axes, values: list[int], spelt: Any) -> None:
    """Make the x axis logarithmic, with a tick at each of these values whose label has room."""
    set_axis(axes, "x", "log", values[0] / 1.12, values[-1] * 1.12)
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    places, kept = np.log(values) / max(np.log(values[-1] / values[0]), 1e-9), [0]
    for number in range(1, len(values)):
        kept += (
            [number] if places[number] - places[kept[-1]] > 0.05 * len(spelt(values[number])) + 0.04 else []
        )
    axes.xaxis.set_major_locator(ticker.FixedLocator([values[number] for number in kept]))
    axes.xaxis.set_major_formatter(ticker.FixedFormatter([spelt(values[number]) for number in kept]))


@journal_style()
def envelope(frame: pl.DataFrame, styles: Styles, width: str | None) -> Figure:
    """Draw the summed FBTC envelope against the budget, and the FBTC as a thin dotted line below it."""
    parts = frame.partition_by("class")
    page = Page(len(parts), width, styles, least_panel=2.2)
    for part in parts:
        axes = page.panel(
            f"{part['class'][0]}, of {max(part['functions'])}", "budget", "FBTC envelope, summed"
        )
        _ticks_at(axes, part["budget"].unique().sort().to_list(), budget_text)
        top = max(part["fbtc_envelope"]) or 1.0
        set_axis(axes, "y", "linear", -0.03 * top, 1.05 * top)
        for name, line in _by_algorithm(part):
            page.curve(axes, name, line["budget"], line["fbtc_envelope"], None)
            page.curve(
                axes,
                name,
                line["budget"],
                line["fbtc"],
                marker="",
                linestyle=":",
                linewidth=0.7,
                label="_raw",
            )
    page.add_legend(frame["algorithm"].unique())
    return page.finished(frame)
