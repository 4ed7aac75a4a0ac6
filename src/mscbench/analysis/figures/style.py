"""One look for each algorithm in all figures, and the words that they share."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from mscbench.analysis.measures.per_function import has_own_names
from mscbench.analysis.printing.long import plain
from mscbench.logs.names import PAPER_NAMES, in_display_order

# Okabe and Ito's palette without its yellow, which is made for colour blindness.
PAPER_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
PAPER_MARKERS = "osD^v<>"
# Mostly from Paul Tol's palettes. Each has a marker of its own, and the lines are dashed.
OTHER_LOOKS = (
    ("#332288", "P"),
    ("#999933", "X"),
    ("#882255", "p"),
    ("#33BBAA", "*"),
    ("#777777", "d"),
    ("#AA33CC", "h"),
    ("#116611", "o"),
    ("#CCB84A", "s"),
    ("#EE3377", "D"),
    ("#8C510A", "^"),
    ("#6677FF", "v"),
    ("#66BB22", "<"),
    ("#004D5A", ">"),
)
DASHES = ("--", "-.", ":")
LINE_WIDTH, MAX_EMPHASISED = 1.2, 2
MAX_LEGEND_NAME = 40
LARGEST = 1e280  # matplotlib's margins overflow beyond it

INK, FAINT, GRID = "0.1", "0.35", "0.9"

Styles = dict[str, dict[str, Any]]


def styles_for(algorithms: Iterable[str], own: Sequence[str] = ()) -> Styles:
    """Return each algorithm's line style, as keyword arguments for matplotlib.

    The paper's seven have solid lines and filled markers. Any other takes the look that its name points to,
    or else the next free one. Markers and dashes keep the lines apart in grey. One or two `own` algorithms,
    or else the paper's first, get a thicker line.
    """
    styles: Styles = {}
    taken: set[int] = set()
    emphasised = own if 0 < len(own) <= MAX_EMPHASISED else () if own else PAPER_NAMES[:1]
    for name in in_display_order(algorithms):
        if name in PAPER_NAMES:
            index = PAPER_NAMES.index(name)
            look = {"color": PAPER_COLOURS[index], "marker": PAPER_MARKERS[index], "linestyle": "-"}
        else:
            look = _other_look(name, taken)
        emphasis = (
            {"linewidth": 1.6 * LINE_WIDTH, "zorder": 3} if name in emphasised else {"linewidth": LINE_WIDTH}
        )
        styles[name] = look | emphasis
    return styles


def _other_look(name: str, taken: set[int]) -> dict[str, Any]:
    """Return the look for a name, and note its number as taken. Each round of the looks gets other dashes."""
    count, wish = len(OTHER_LOOKS), zlib.crc32(name.encode(errors="replace"))
    turn = len(taken) // count
    place = next(
        each % count for each in range(wish, wish + count) if turn * count + each % count not in taken
    )
    taken.add(turn * count + place)
    colour, marker = OTHER_LOOKS[place]
    dashes = DASHES[(place + turn) % len(DASHES)]
    return {"color": colour, "marker": marker, "markerfacecolor": "white", "linestyle": dashes}


def short_name(name: str) -> str:
    return plain(name if len(name) <= MAX_LEGEND_NAME else f"{name[:19]}…{name[-20:]}")


def function_titles(runs: pl.DataFrame, with_class: bool = True) -> dict[int, str]:
    """Return a title for each function of one suite: a user's name for it, or its number and class."""
    is_named = has_own_names(runs)
    functions = runs.select("function", "name", "class").unique("function").sort("function").rows()
    return {
        number: plain(name if is_named and name else f"f{number}" + f" ({kind})" * with_class)
        for number, name, kind in functions
    }


def panel_titles(runs: pl.DataFrame) -> dict[int, str]:
    """Return the functions' titles for a journal's figure, without the classes where the panels are small."""
    return function_titles(runs, with_class=runs["function"].n_unique() <= 4)


def quantity(runs: pl.DataFrame) -> str:
    """Return what an axis label calls the runs' errors, which depends on whether the optima are known."""
    if runs["has_optimum"].all():
        return "error"
    return (
        "error, or distance from the best value"
        if runs["has_optimum"].any()
        else "distance from the best value"
    )


def is_narrow(low: float, high: float) -> bool:
    """Whether positive values that differ lie within one decade, and so want a linear axis."""
    return low < high <= 10 * low
