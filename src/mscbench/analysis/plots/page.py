"""Laying out panels and a legend at a journal's width, in the user's own matplotlib style."""

import contextlib
import itertools
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from mscbench.analysis.figures.fonts import fonts_for
from mscbench.analysis.figures.style import LINE_WIDTH, Styles
from mscbench.analysis.plots.figure import Figure
from mscbench.analysis.printing.latex_text import latex_text
from mscbench.analysis.printing.long import plain
from mscbench.arguments.plot_kinds import WIDTHS
from mscbench.errors import unknown, warn_caveat
from mscbench.logs.names import in_display_order

TALLEST = 9.5  # inches that fit on a page
LEAST_PANEL = 1.35  # inches across, with the tick labels

# Each of these holds only where the user has left matplotlib's default.
HOUSE_STYLE: dict[Any, Any] = {
    "font.size": 8.0,
    "axes.titlesize": "medium",
    "axes.titlepad": 3.0,
    "axes.labelpad": 2.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "image.cmap": "YlGnBu",
    "lines.linewidth": 1.0,
    "lines.markersize": 3.8,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 0.9,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.borderaxespad": 0.1,
    **{f"{axis}tick.minor.size": 1.3 for axis in "xy"},
    **{f"{axis}tick.major.{name}": size for axis in "xy" for name, size in (("size", 2.5), ("pad", 2.0))},
}


def _is_default(key: Any) -> bool:
    return bool(matplotlib.rcParams[key] == matplotlib.rcParamsDefault[key])


@contextlib.contextmanager
def journal_style() -> Iterator[None]:
    """Apply our style within the block, wherever the user's `rcParams` do not say otherwise."""
    with matplotlib.rc_context({key: value for key, value in HOUSE_STYLE.items() if _is_default(key)}):
        yield


def inches_of(width: str | None, panels: int = 1) -> float:
    """Return a width in inches. By default one panel takes a column, and several take a page."""
    name = str(width or ("column" if panels == 1 else "page")).lower()
    if name not in WIDTHS:
        raise unknown("width", width, WIDTHS)
    return WIDTHS[name]


def text_inches(text: str, size: Any = "medium") -> float:
    families, _ = fonts_for(text, tuple(matplotlib.rcParams["font.family"]))
    font = FontProperties(family=families, size=size)
    return (
        max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n"))
        / 72
    )


def wrapped(text: str, inches: float, size: Any = "medium") -> str:
    """Return a user's text in lines that fit the width. Nothing is cut, since names may differ anywhere."""
    text = plain(text)
    for letters in range(min(len(text), 200), 4, -1):
        if text_inches(lines := textwrap.fill(text, letters) or " ", size) <= inches:
            return lines
    return textwrap.fill(text, 5)


def as_text(text: str) -> str:
    """Return a user's text in the form that matplotlib prints as it is, and not as mathematics or TeX."""
    if matplotlib.rcParams["text.usetex"]:
        return "\n".join(map(latex_text, text.split("\n")))
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text


def in_users_style(styles: Styles) -> Styles:
    """Return the styles with the user's line width, and with the user's colours if there are enough."""
    cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", [])
    colours = [] if _is_default("axes.prop_cycle") or len(cycle) < len(styles) else cycle
    scale = matplotlib.rcParams["lines.linewidth"] / LINE_WIDTH
    return {
        name: style | {"linewidth": scale * style["linewidth"]} | ({"color": colours[n]} if colours else {})
        for n, (name, style) in enumerate(styles.items())
    }


class Page:
    """A figure in the making: titled panels in rows, under one legend. Make it within `journal_style`."""

    def __init__(
        self, count: int, width: str | None, styles: Styles, least_panel: float = LEAST_PANEL
    ) -> None:
        inches, self.styles = inches_of(width, count), in_users_style(styles)
        self.line_inches = 1.25 * matplotlib.rcParams["font.size"] / 72
        fitting = max(1, int(inches / (least_panel * matplotlib.rcParams["font.size"] / 8)))
        self._rows = math.ceil(count / fitting)
        self._across, self._count = math.ceil(count / self._rows), count
        self.panel_inches = inches / self._across
        height = self._rows * min(2.5, max(0.72 * self.panel_inches, 8.5 * self.line_inches) + 0.1) + 0.2
        self.figure = Figure(figsize=(inches, height), layout="constrained")

    def panel(self, title: str, x_label: str, y_label: str, own_y_label: bool = False) -> Axes:
        """Add the next panel. Only those at the left and at the foot show their axes' labels."""
        place = len(self.figure.axes)
        axes = self.figure.add_subplot(self._rows, self._across, place + 1)
        axes.set_title(
            as_text(wrapped(title, self.panel_inches - 0.45, matplotlib.rcParams["axes.titlesize"]))
        )
        if place + self._across >= self._count:
            axes.set_xlabel(as_text(wrapped(x_label, self.panel_inches - 0.4)))
        if own_y_label or place % self._across == 0:
            tall = self.figure.get_figheight() / self._rows - 0.4
            axes.set_ylabel(as_text(wrapped(y_label, tall)))
        for name in ("x", "y"):  # ticks are made when the figure is drawn, under other rcParams
            size = FontProperties(size=matplotlib.rcParams[f"{name}tick.labelsize"]).get_size_in_points()  # type: ignore[index]
            getattr(axes, f"{name}axis").set_tick_params(which="both", labelsize=size)
            getattr(axes, f"{name}axis").get_major_ticks(1)
        return axes

    def curve(self, axes: Axes, name: str, x: Any, y: Any, markers: int | None = 4, **more: Any) -> None:
        """Draw an algorithm's line, with about so many markers, or with None one at each point."""
        turn = (in_display_order(self.styles).index(name) * 0.382) % 1  # so that markers do not pile up
        has_a_length = np.isfinite(np.asarray(y, float)).sum() > 1  # or matplotlib fails to space them
        every = (turn / markers, 1 / markers) if markers and has_a_length else None
        look: dict[str, Any] = {"label": name, "markevery": every} | self.styles[name] | more
        axes.plot(x, y, **look)

    def band(self, axes: Axes, name: str, x: Any, lower: Any, upper: Any, among: int) -> None:
        """Shade the range between two curves of an algorithm, more faintly the more there are."""
        colour, alpha = self.styles[name]["color"], max(0.08, 0.3 / math.sqrt(among))
        axes.fill_between(x, lower, upper, color=colour, alpha=alpha, linewidth=0)

    def note(self, axes: Axes, text: str) -> None:
        """Say in a panel why it lacks a curve."""
        text = wrapped(text, self.panel_inches - 0.5)
        axes.text(0.03, 0.03, text, transform=axes.transAxes, va="bottom", color="0.35")

    def add_legend(self, names: Iterable[str], **more: Any) -> None:
        names = in_display_order(names)
        self.add_entries(names, [Line2D([], [], **self.styles[name] | more) for name in names])

    def add_entries(self, names: Sequence[str], handles: Sequence[Line2D]) -> None:
        """Put a legend above the panels, in as many columns as fit, and make the figure taller for it."""
        rc, (inches, height) = matplotlib.rcParams, self.figure.get_size_inches()
        em = FontProperties(size=rc["legend.fontsize"]).get_size_in_points() / 72
        beside = em * (rc["legend.handlelength"] + rc["legend.handletextpad"] + rc["legend.columnspacing"])
        texts = [wrapped(name, inches - beside - 0.1, rc["legend.fontsize"]) for name in names]
        widths = [beside + text_inches(text, rc["legend.fontsize"]) for text in texts]
        columns = next((n for n in range(len(names), 1, -1) if _width_in(n, widths) <= inches - 0.03), 1)
        columns = math.ceil(len(names) / math.ceil(len(names) / columns))
        # matplotlib drops a label that begins with an underscore, so the texts are set afterwards.
        legend = self.figure.legend(handles, ["-"] * len(names), loc="outside upper center", ncols=columns)
        for entry, text in zip(legend.get_texts(), texts, strict=True):
            entry.set_text(as_text(text))
        lines = math.ceil(sum(text.count("\n") + 1 for text in texts) / columns)
        self.figure.set_figheight(height + 1.35 * em * lines + 0.1)

    def add_height_to_each_row(self, inches: float) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + self._rows * inches)

    def finished(self, frame: pl.DataFrame) -> Figure:
        if (height := self.figure.get_figheight()) > TALLEST:
            warn_caveat(f"the figure is {height:.0f} inches tall; choose fewer functions to fit it on a page")
        self.figure.frame = frame
        return self.figure


def _width_in(columns: int, widths: list[float]) -> float:
    """Return the width of a legend with so many columns. matplotlib fills the first ones most."""
    size, longer = divmod(len(widths), columns)
    starts = [column * size + min(column, longer) for column in range(columns + 1)]
    return sum(max(widths[start:end]) for start, end in itertools.pairwise(starts))
