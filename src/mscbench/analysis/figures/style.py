"""One look for each algorithm in all figures."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from mscbench.analysis.printing.long import plain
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
MAX_LEGEND_NAME = 40

INK, FAINT, GRID = "0.1", "0.35", "0.9"

Styles = dict[str, dict[str, Any]]


def styles_for(algorithms: Iterable[str], own: Sequence[str] = ()) -> Styles:
    """Return each algorithm's line style, as keyword arguments for matplotlib.

    Markers, and dashes for algorithms beyond the paper's seven, keep the lines apart in grey too. The `own`
    algorithms, or else the paper's first, get a thicker line.
    """
    others = zip(
        itertools.cycle(OTHER_COLOURS), itertools.cycle(MARKERS[::-1]), itertools.cycle(("--", "-."))
    )
    styles = {}
    for name in in_display_order(algorithms):
        index = PAPER_NAMES.index(name) if name in PAPER_NAMES else None
        colour, marker, dashes = (
            next(others) if index is None else (PAPER_COLOURS[index], MARKERS[index], "-")
        )
        emphasis = {"linewidth": 2.0, "zorder": 3} if name in (own or PAPER_NAMES[:1]) else {"linewidth": 1.2}
        styles[name] = {"color": colour, "marker": marker, "linestyle": dashes, **emphasis}
    return styles


def short_name(name: str) -> str:
    return plain(name if len(name) <= MAX_LEGEND_NAME else f"{name[:19]}…{name[-20:]}")
