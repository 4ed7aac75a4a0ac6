"""Drawing frames. Nothing is measured here."""

import math
from collections.abc import Iterator
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from mscbench.analysis.report.style import Styles, panels
from mscbench.analysis.run_frame import in_order
from mscbench.logs.names import budget_text
from mscbench.suites.interface import TARGET_ERROR

RANKED = ("worst", "median", "best", "fbtc")
_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _by_class(frame: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {key[0]: part for key, part in in_order(frame, ["class"]).group_by("class", maintain_order=True)}


def _lines(frame: pl.DataFrame, styles: Styles) -> Iterator[tuple[pl.DataFrame, dict[str, Any]]]:
    for (name,), part in in_order(frame, ["algorithm"]).group_by("algorithm", maintain_order=True):
        yield part, styles[name]


def _curves(ax: Axes, frame: pl.DataFrame, x: str, y: str, styles: Styles, markers: int) -> None:
    for number, (part, style) in enumerate(_lines(frame.sort(x), styles)):
        step = max(1, len(part) // markers)
        ax.plot(part[x].to_numpy(), part[y].to_numpy(), markevery=(number * 3 % step, step), **style)


def _logarithmic(axis: Any, ticks: int) -> None:
    """Plain text for the powers, since typesetting hundreds of them would take most of a report's time."""
    getattr(axis.axes, f"set_{axis.axis_name}scale")("log")
    axis.set_major_locator(LogLocator(numticks=ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda v, _: "10" + str(round(math.log10(v))).translate(_POWERS)))


def _whole_decades(values: pl.Series) -> tuple[float, float]:
    finite = values.filter(values.is_finite()).to_list() or [1.0]
    return 10 ** math.floor(math.log10(min(finite))) / 1.5, 10 ** math.ceil(math.log10(max(finite))) * 1.5


def ecdf_figure(ecdf: pl.DataFrame, styles: Styles) -> Figure:
    overall = ecdf.group_by("algorithm", "evaluations").agg(pl.col("share").mean())
    # The first decades, in which nothing happens yet, would take half the width.
    begun = overall.filter(pl.col("share") >= pl.col("share").max() / 15)["evaluations"]
    end = max(ecdf["evaluations"])
    start = 10 ** math.floor(math.log10(min(*begun, max(end / 100, 1))))
    parts = _by_class(ecdf)
    parts = {"all functions": ecdf, **parts} if len(parts) > 1 else parts
    labels = ("evaluations", "share of (run, target) pairs reached")
    figure, axes = panels(
        list(parts), styles, ecdf["algorithm"].unique(), labels, 2.7, 2 if len(parts) <= 4 else 3
    )
    for ax, part in zip(axes, parts.values(), strict=True):
        mean = part.group_by("algorithm", "evaluations").agg(pl.col("share").mean())
        _curves(ax, mean, "evaluations", "share", styles, 7)
        _logarithmic(ax.xaxis, 10)
        ax.set(xlim=(start, end * 1.15), ylim=(-0.02, 1.02))
    return figure


def _function_panels(
    functions: pl.DataFrame, styles: Styles, labels: tuple[str, str]
) -> tuple[Figure, dict[int, Axes]]:
    classes = dict(functions.select("function", "class").unique().sort("function").rows())
    titles = [f"f{function} ({kind})" for function, kind in classes.items()]
    across = 4 if len(titles) in (4, 7, 8, 11, 12, 24) else 5
    figure, axes = panels(
        titles, styles, functions["algorithm"].unique(), labels, 1.6 if len(titles) > 4 else 2.4, across
    )
    for ax in axes:
        _logarithmic(ax.xaxis, 5)
        _logarithmic(ax.yaxis, 5)
    return figure, dict(zip(classes, axes, strict=True))


def convergence_figure(curves: pl.DataFrame, styles: Styles) -> Figure:
    figure, axes = _function_panels(curves, styles, ("evaluations", "median error"))
    for function, ax in axes.items():
        part = curves.filter(function=function)
        _curves(ax, part, "evaluations", "median", styles, 2)
        ax.set_ylim(*_whole_decades(part["median"]))
    return figure


def ert_figure(ert: pl.DataFrame, functions: pl.DataFrame, styles: Styles) -> Figure:
    figure, axes = _function_panels(functions, styles, ("target error", "ERT in evaluations"))
    for function, ax in axes.items():
        part = ert.filter(function=function)
        _curves(ax, part, "target", "ert", styles, 1)
        ax.set(xlim=(300, TARGET_ERROR / 3), ylim=_whole_decades(part["ert"]))
        if part.is_empty():
            ax.set_yticks([])
            ax.text(0.5, 0.5, "no run reached 10²", transform=ax.transAxes, ha="center", color="0.35")
    return figure


def envelope_figure(sums: pl.DataFrame, styles: Styles) -> Figure:
    parts = _by_class(sums)
    titles = [f"{kind} (at most {part['functions'].max()!s})" for kind, part in parts.items()]
    figure, axes = panels(
        titles, styles, sums["algorithm"].unique(), ("budget", "FBTC envelope, summed"), 2.8, 3
    )
    for ax, part in zip(axes, parts.values(), strict=True):
        for line, style in _lines(part.sort("budget"), styles):
            budgets = line["budget"].to_numpy()
            ax.plot(budgets, line["fbtc_envelope"].to_numpy(), **style)
            ax.plot(budgets, line["fbtc"].to_numpy(), color=style["color"], linestyle=":", linewidth=1)
        ax.set_xscale("log")
        ticks = part["budget"].unique().sort().to_list()
        ax.set_xticks(ticks, list(map(budget_text, ticks)))
        ax.xaxis.set_minor_locator(NullLocator())
    return figure


def rank_figure(sums: pl.DataFrame, styles: Styles) -> Figure:
    parts, count = _by_class(sums), sums["algorithm"].n_unique()
    figure, axes = panels(
        list(parts), styles, sums["algorithm"].unique(), ("", "rank (1 is best)"), max(2.0, 0.3 * count), 3
    )
    for ax, part in zip(axes, parts.values(), strict=True):
        # Sums that differ only by rounding are a tie.
        ranks = part.with_columns(
            pl.col(m).round_sig_figs(9).rank("min", descending=m == "fbtc") for m in RANKED
        )
        for number, (line, style) in enumerate(_lines(ranks, styles)):
            apart = 0.45 * (number / max(count - 1, 1) - 0.5)  # so that tied markers do not hide each other
            ax.plot(
                [x + apart for x in range(len(RANKED))], line.select(RANKED).row(0), markersize=6, **style
            )
        ax.set_xticks(range(len(RANKED)), ["worst", "median", "best", "FBTC"])
        ax.set(yticks=range(1, count + 1), ylim=(count + 0.4, 0.6))
    return figure
