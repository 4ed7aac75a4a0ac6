"""Drawing the score of a solver's variants against each of its options."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mscbench.analysis.charts.style import FAINT, PAPER_COLOURS, PAPER_MARKERS, Style
from mscbench.analysis.plots.axis_ticks import set_axis
from mscbench.analysis.plots.panel_grid import PanelGrid, journal_style
from mscbench.analysis.plots.text import as_text, set_legend_texts, wrapped
from mscbench.analysis.runs.choosing.variants import Study, as_word, order_of
from mscbench.analysis.runs.frame.columns import cell_name

MAX_NAMED_LINES = len(PAPER_COLOURS)


class _Point(NamedTuple):
    """One variant's summed FBTC and its interval."""

    position: int  # of the option's value on the x axis
    fbtc: float
    low: float | None
    high: float | None


class _Option(NamedTuple):
    """One option of a study, on one cell. It gets a panel."""

    scores: pl.DataFrame  # of all algorithms in the cell
    study: Study
    place: int  # among the study's options

    @property
    def variants(self) -> dict[str, Any]:
        """The values of all options, for each variant that has a score."""
        scored = set(self.scores["algorithm"])
        return {label: values for label, values in self.study.variants.items() if label in scored}

    @property
    def levels(self) -> dict[Any, str]:
        """The words for the option's values, by their sort keys and in that order."""
        settings = [values[self.place] for values in self.variants.values()]
        return dict(sorted((order_of(value), as_word(value)) for value in settings))

    def lines(self) -> dict[str, list[_Point]]:
        """Return the points of each setting of the other options."""
        keys = list(self.levels)
        lines: dict[str, list[_Point]] = {}
        for label, values in self.variants.items():
            settings = zip(self.study.options, values, strict=True)
            others = [f"{name}={as_word(value)}" for name, value in settings]
            del others[self.place]
            score = self.scores.filter(algorithm=label).select("fbtc", "fbtc_low", "fbtc_high").row(0)
            point = _Point(keys.index(order_of(values[self.place])), *score)
            lines.setdefault(", ".join(others), []).append(point)
        return lines


@journal_style()
def sensitivity(frame: pl.DataFrame, studies: list[Study], width: str | None) -> PanelGrid:
    """Draw a panel for each cell, solver and option, with a line for each setting of the other options."""
    options = []
    for cell in frame.partition_by("suite", "dimension"):
        for study in studies:
            if set(cell["algorithm"]) & set(study.variants):
                options += [_Option(cell, study, place) for place in range(len(study.options))]
    grid = PanelGrid(len(options), width, {}, least_panel=2.2)
    legend_lines = [_draw(grid, option) for option in options]
    grid.add_height_to_each_row(grid.line_inches * max(legend_lines))
    return grid


def _draw(grid: PanelGrid, option: _Option) -> int:
    """Add one option's panel, and return the number of lines in its legend."""
    cell = cell_name(*option.scores.select("suite", "dimension").row(0))
    y_label = f"FBTC, summed, of {max(option.scores['functions'])}"
    axes = grid.panel(f"{option.study.solver} on {cell}", "", y_label)
    axes.set_xlabel(as_text(wrapped(option.study.options[option.place], grid.panel_inches - 0.4)))
    lines = option.lines()
    handles = []
    for number, points in enumerate(lines.values()):
        positions, fbtc, low, high = np.array(sorted(points, key=lambda point: point.position), float).T
        x = positions + 0.3 * ((number + 0.5) / len(lines) - 0.5)  # so that intervals do not hide each other
        look = _look(number, len(lines))
        axes.vlines(x, low, high, look["color"], linewidth=0.7)
        # A default of unknown size has no place in the order, so no line leads to it.
        apart = 0
        if positions[0] == 0 and order_of(None) == next(iter(option.levels)):
            apart = 1
        axes.plot(x[:apart], fbtc[:apart], **look)
        handles += axes.plot(x[apart:], fbtc[apart:], **look)
    _label_levels(grid, axes, list(option.levels.values()))
    set_axis(axes, "y", "linear", *axes.get_ylim())
    if 1 < len(lines) <= MAX_NAMED_LINES:
        return _add_legend(grid, axes, dict(zip(lines, handles, strict=True)))
    return 0


def _look(number: int, count: int) -> Style:
    if count == 1:
        return {"color": PAPER_COLOURS[1], "marker": "o"}
    if count > MAX_NAMED_LINES:
        return {"color": FAINT, "marker": "o"}
    return {"color": PAPER_COLOURS[number], "marker": PAPER_MARKERS[number]}


def _add_legend(grid: PanelGrid, axes: Axes, handles: dict[str, Line2D]) -> int:
    """Put a legend below a panel, and return its number of lines."""
    texts = [wrapped(text, grid.panel_inches - 1.0) for text in handles]
    legend = axes.legend(
        handles.values(), ["-"] * len(texts), loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.2
    )
    set_legend_texts(legend, texts)
    return sum(text.count("\n") + 1 for text in texts)


def _label_levels(grid: PanelGrid, axes: Axes, words: list[str]) -> None:
    """Put an option's values at even steps along the x axis, leaving out labels that would collide."""
    room = grid.panel_inches - 0.6
    label_inches = min(max(map(len, words)), 8) * 0.6 * grid.line_inches
    step = 1 + int(len(words) * label_inches / room)
    labels = [as_text(wrapped(word, room * step / len(words))) for word in words[::step]]
    axes.set_xticks(range(0, len(words), step), labels)
    axes.set_xlim(-0.4, len(words) - 0.6)
