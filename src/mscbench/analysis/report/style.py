"""One look for each algorithm in all figures, and the frame that the figures share."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mscbench.analysis.formats import plain
from mscbench.logs.names import PAPER_NAMES, in_display_order

# Okabe and Ito's palette without its yellow, then Paul Tol's muted one: both are made for colour blindness.
PAPER_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
OTHER_COLOURS = (
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#888888",
    "#AA4499",
    "#117733",
    "#DDCC77",
    "#88CCEE",
)
MARKERS = "osD^v<>PXph*"
MAX_LEGEND_NAME = 48

RC: dict[Any, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "0.92",
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "text.usetex": False,
}

Styles = dict[str, dict[str, Any]]


def styles_for(algorithms: Iterable[str]) -> Styles:
    """Markers, and dashes for those beyond the paper's seven, keep them apart in grey too."""
    others = zip(
        itertools.cycle(OTHER_COLOURS), itertools.cycle(MARKERS[::-1]), itertools.cycle(("--", "-."))
    )
    styles = {}
    for name in in_display_order(algorithms):
        index = PAPER_NAMES.index(name) if name in PAPER_NAMES else None
        colour, marker, dashes = (
            next(others) if index is None else (PAPER_COLOURS[index], MARKERS[index], "-")
        )
        emphasis = {"linewidth": 2.0, "zorder": 3} if index == 0 else {"linewidth": 1.2}
        styles[name] = {"color": colour, "marker": marker, "linestyle": dashes, **emphasis}
    return styles


def panels(
    titles: Sequence[str],
    styles: Styles,
    shown: Iterable[str],
    labels: tuple[str, str],
    height: float,
    across: int,
) -> tuple[Figure, list[Axes]]:
    """A grid of titled axes under one legend. Margins are fixed: a layout engine is slow on thirty axes."""
    names = in_display_order(shown)
    columns = min(across, len(titles))
    rows, width = math.ceil(len(titles) / columns), 11.0 if columns > 2 else 8.0
    longest = min(max(map(len, names)), MAX_LEGEND_NAME)
    legend_columns = max(1, min(len(names), int(width / (0.55 + 0.075 * longest))))
    top, bottom = 0.45 + 0.22 * math.ceil(len(names) / legend_columns), 0.6 if labels[0] else 0.35
    total = rows * height + (rows - 1) * 0.6 + top + bottom
    figure = Figure(figsize=(width, total))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.85 / width,
        right=1 - 0.2 / width,
        bottom=bottom / total,
        top=1 - top / total,
        hspace=0.6 / height,
        wspace=0.07 * columns,
    )
    axes = [figure.add_subplot(grid[divmod(number, columns)]) for number in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(plain(title), parse_math=False, y=1.0)
    legend = figure.legend(
        [Line2D([], [], **styles[name]) for name in names],
        ["-"] * len(names),
        loc="upper center",
        ncols=legend_columns,
        frameon=False,
    )
    # Set afterwards, so that matplotlib reads neither $ nor a leading underscore in a name.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(
            text=plain(name) if len(name) <= MAX_LEGEND_NAME else plain(name[:23] + "…" + name[-24:]),
            parse_math=False,
        )
    figure.supxlabel(labels[0], fontsize=10, y=0.08 / total)
    figure.supylabel(labels[1], fontsize=10, x=0.08 / width, y=(bottom + (total - top - bottom) / 2) / total)
    return figure, axes
