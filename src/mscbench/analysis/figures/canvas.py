"""Small plots side by side, drawn as a few collections on one sheet.

A report has hundreds of them, and matplotlib's axes with their ticks would take most of its time, as
`benchmarks/machinery.py` measures. The figures that users get have real axes.
"""

import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from numpy.typing import ArrayLike

from mscbench.analysis.figures.style import FAINT, GRID, INK, Styles, short_name
from mscbench.logs.names import in_display_order
from mscbench.objectives.objective import Floats

_POWERS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
LETTER_INCHES = 0.075


class Scale(NamedTuple):
    """The ends of an axis, and the labels of its ticks."""

    start: float
    end: float
    ticks: dict[float, str]
    is_logarithmic: bool = False

    def shares(self, values: ArrayLike) -> Floats:
        """Return the values' positions along the axis, from 0 at its start to 1 at its end."""
        numbers = np.array([self.start, self.end, *np.ravel(values)], dtype=float)
        numbers = np.log10(numbers) if self.is_logarithmic else numbers
        return np.asarray((numbers[2:] - numbers[0]) / (numbers[1] - numbers[0]))


def log_scale(
    low: float, high: float, most_ticks: int, *, to_decades: bool = False, falling: bool = False
) -> Scale:
    first, last = math.log10(low), math.log10(high)
    if to_decades or math.floor(last) - math.ceil(first) < 1:
        first, last = math.floor(first), max(math.ceil(last), math.floor(first) + 1)
    step = math.ceil((math.floor(last) - math.ceil(first) + 1) / most_ticks)
    powers = range(math.ceil(first), math.floor(last) + 1, step)
    margin = 0.03 * (last - first)
    ends = (
        10 ** max(first - margin, -323),
        sys.float_info.max if last + margin > 308 else 10 ** (last + margin),
    )
    ticks = {10.0**power: "10" + str(power).translate(_POWERS) for power in powers if power <= 308}
    return Scale(ends[falling], ends[not falling], ticks, is_logarithmic=True)


class Sheet:
    """A figure on which everything is placed in inches.

    Its texts are never read as mathematics, since they include names from users' files.
    """

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure(figsize=(width, height))
        self._inches = self.figure.dpi_scale_trans
        self._lines: dict[tuple[Any, ...], list[ArrayLike]] = defaultdict(list)
        self._marks: dict[tuple[Any, ...], list[Floats]] = defaultdict(list)
        self._boxes: dict[str, list[ArrayLike]] = defaultdict(list)

    def text(self, x: float, y: float, text: str, size: float = 9, colour: str = INK, **layout: Any) -> None:
        self.figure.add_artist(
            Text(
                x,
                y,
                text,
                size=size,
                color=colour,
                transform=self._inches,
                parse_math=False,
                usetex=False,
                **layout,
            )
        )

    def line(
        self, points: ArrayLike, colour: str = INK, width: float = 0.8, dashes: str = "-", layer: float = 1
    ) -> None:
        self._lines[colour, width, dashes, layer].append(points)

    def marks(self, points: ArrayLike, style: dict[str, Any], size: float = 4) -> None:
        self._marks[style["color"], style["marker"], size].append(np.reshape(points, (-1, 2)).astype(float))

    def box(self, left: float, right: float, bottom: float, top: float, colour: str) -> None:
        self._boxes[colour].append([(left, bottom), (right, bottom), (right, top), (left, top)])

    def curve(
        self, points: Floats, style: dict[str, Any], marked: Any = slice(None), size: float = 4
    ) -> None:
        self.line(points, style["color"], style["linewidth"], style["linestyle"], style.get("zorder", 2))
        self.marks(points[marked], style, size)

    def finished(self) -> Figure:
        add = self.figure.add_artist
        where: dict[str, Any] = {"transform": self._inches}
        for colour, boxes in self._boxes.items():
            add(
                PolyCollection(
                    boxes, facecolors=(colour, 0.35), edgecolors=colour, linewidths=0.6, zorder=2, **where
                )
            )
        for (colour, width, dashes, layer), lines in self._lines.items():
            add(
                LineCollection(
                    lines, colors=colour, linewidths=width, linestyles=dashes, zorder=layer, **where
                )
            )
        for (colour, marker, size), points in self._marks.items():
            x, y = np.concatenate(points).T
            add(Line2D(x, y, color=colour, marker=marker, markersize=size, linestyle="", zorder=4, **where))
        return self.figure


class Panel(NamedTuple):
    """One small plot on a sheet. `corner` is its lower left, in inches."""

    sheet: Sheet
    corner: tuple[float, float]
    size: tuple[float, float]
    x: Scale
    y: Scale

    def at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return data points as positions on the sheet, without those not finite or outside the panel."""
        shares = np.column_stack([self.x.shares(x), self.y.shares(y)])
        return np.asarray(self.corner + self.size * shares[((shares >= 0) & (shares <= 1)).all(axis=1)])


class Grid:
    """A sheet of titled panels under one legend."""

    def __init__(
        self,
        count: int,
        across: int,
        height: float,
        styles: Styles,
        shown: Iterable[str],
        labels: tuple[str, str],
    ) -> None:
        names = in_display_order(shown)
        self._columns, self._count = min(across, count), 0
        rows, width = math.ceil(count / self._columns), 11.0 if self._columns > 2 else 8.0
        entry = 0.6 + LETTER_INCHES * max(len(short_name(name)) for name in names)
        per_row = max(1, min(len(names), int(width / entry)))
        top, bottom = 0.45 + 0.22 * math.ceil(len(names) / per_row), 0.6 if labels[0] else 0.35
        total = rows * (height + 0.6) - 0.6 + top + bottom
        self.sheet, self._top = Sheet(width, total), total - top
        self._size = (width - 0.45) / self._columns - 0.55, height
        for number, name in enumerate(names):
            x, y = (
                (width - per_row * entry) / 2 + number % per_row * entry,
                total - 0.18 - 0.22 * (number // per_row),
            )
            self.sheet.curve(np.array([(x, y), (x + 0.17, y), (x + 0.34, y)]), styles[name], [1])
            self.sheet.text(x + 0.42, y, short_name(name), va="center")
        self.sheet.text(width / 2, 0.1, labels[0], 10, ha="center")
        self.sheet.text(0.18, (bottom + self._top) / 2, labels[1], 10, ha="center", va="center", rotation=90)

    def panel(self, title: str, x: Scale, y: Scale, note: str = "") -> Panel:
        row, column = divmod(self._count, self._columns)
        self._count += 1
        (width, height), sheet = self._size, self.sheet
        left, bottom = 0.85 + column * (width + 0.55), self._top - height - row * (height + 0.6)
        for position, text in zip(left + width * x.shares(list(x.ticks)), x.ticks.values(), strict=True):
            sheet.line([(position, bottom), (position, bottom + height)], GRID, layer=0)
            sheet.text(position, bottom - 0.17, text, 8.5, ha="center")
        for position, text in zip(bottom + height * y.shares(list(y.ticks)), y.ticks.values(), strict=True):
            sheet.line([(left, position), (left + width, position)], GRID, layer=0)
            sheet.text(left - 0.06, position - 0.04, text, 8.5, ha="right")
        sheet.line([(left, bottom + height), (left, bottom), (left + width, bottom)])
        letters = int((width + 0.4) / LETTER_INCHES)
        sheet.text(
            left + width / 2,
            bottom + height + 0.07,
            title if len(title) <= letters else title[: letters - 1] + "…",
            10,
            ha="center",
        )
        if note:
            sheet.text(left + width / 2, bottom + height / 2, note, 9, FAINT, ha="center")
        return Panel(sheet, (left, bottom), self._size, x, y)


def marked(count: int, markers: int, turn: int) -> Sequence[int]:
    """Return the positions of the points of a curve that carry a marker.

    Each algorithm's `turn` shifts its markers along the curve, so that they do not pile up.
    """
    step = max(1, count // markers)
    return range(turn * 3 % step, count, step)
