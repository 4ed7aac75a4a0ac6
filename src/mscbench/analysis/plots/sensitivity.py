"""Drawing the score of a solver's variants against each of its options."""

from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes

from mscbench.analysis.figures.style import FAINT, PAPER_COLOURS, PAPER_MARKERS
from mscbench.analysis.plots.figure import Figure
from mscbench.analysis.plots.page import Page, as_text, journal_style, wrapped
from mscbench.analysis.plots.scales import set_axis
from mscbench.analysis.runs.selection import cell_name
from mscbench.analysis.runs.variants import Study, as_word, order_of

MAX_NAMED_LINES = len(PAPER_COLOURS)


@journal_style()
def sensitivity(frame: pl.DataFrame, studies: list[Study], width: str | None) -> Figure:
    """Draw a panel for each cell, solver and option, with a line for each setting of the other options."""
    panels = [
        (cell, study, place)
        for cell in frame.partition_by("suite", "dimension")
        for study in studies
        for place in range(len(study.options))
        if len(cell.filter(pl.col("algorithm").is_in(list(study.variants))))
    ]
    page, legend_lines = Page(len(panels), width, {}, least_panel=2.2), 0
    for cell, study, place in panels:
        title = f"{study.solver} on {cell_name(*cell.select('suite', 'dimension').row(0))}"
        axes = page.panel(title, "", f"FBTC, summed, of {max(cell['functions'])}")
        axes.set_xlabel(as_text(wrapped(study.options[place], page.panel_inches - 0.4)))
        legend_lines = max(legend_lines, _draw(page, axes, cell, study, place))
    page.add_height_to_each_row(page.line_inches * legend_lines)
    return page.finished(frame)


def _draw(page: Page, axes: Axes, cell: pl.DataFrame, study: Study, place: int) -> int:
    """Draw one option's panel, and return the number of lines in its legend."""
    scores = {name: rest for name, *rest in cell.select("algorithm", "fbtc", "fbtc_low", "fbtc_high").rows()}
    variants = {label: values for label, values in study.variants.items() if label in scores}
    levels = sorted({order_of(values[place]): as_word(values[place]) for values in variants.values()}.items())
    positions = {key: number for number, (key, _) in enumerate(levels)}
    lines: dict[str, list[tuple[Any, ...]]] = {}
    for label, values in variants.items():
        others = [f"{name}={as_word(value)}" for name, value in zip(study.options, values, strict=True)]
        del others[place]
        lines.setdefault(", ".join(others), []).append((positions[order_of(values[place])], *scores[label]))
    is_named, handles = 1 < len(lines) <= MAX_NAMED_LINES, []
    for number, points in enumerate(lines.values()):
        x, fbtc, low, high = np.array(sorted(points, key=lambda point: point[0]), dtype=float).T
        x += 0.3 * ((number + 0.5) / len(lines) - 0.5)  # so that the intervals do not hide each other
        look: Any = {"color": FAINT if len(lines) > 1 else PAPER_COLOURS[1], "marker": "o"}
        look = {"color": PAPER_COLOURS[number], "marker": PAPER_MARKERS[number]} if is_named else look
        axes.vlines(x, low, high, look["color"], linewidth=0.7)
        # A default of unknown size has no place in the order, so no line leads to it.
        apart = int(levels[0][0] == order_of(None) and min(point[0] for point in points) == 0)
        axes.plot(x[:apart], fbtc[:apart], **look)
        handles += axes.plot(x[apart:], fbtc[apart:], **look)
    _label_levels(page, axes, [word for _, word in levels])
    low, high = axes.get_ylim()
    set_axis(axes, "y", "linear", low, high)
    if not is_named:
        return 0
    texts = [wrapped(text, page.panel_inches - 1.0) for text in lines]
    legend = axes.legend(
        handles, ["-"] * len(texts), loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.2
    )
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set_text(as_text(text))
    return sum(text.count("\n") + 1 for text in texts)


def _label_levels(page: Page, axes: Axes, words: list[str]) -> None:
    """Put an option's values at even steps along the x axis, leaving out labels that would collide."""
    room = page.panel_inches - 0.6
    step = 1 + int(len(words) * min(max(map(len, words)), 8) * 0.6 * page.line_inches / room)
    labels = [as_text(wrapped(word, room * step / len(words))) for word in words[::step]]
    axes.set_xticks(range(0, len(words), step), labels)
    axes.set_xlim(-0.4, len(words) - 0.6)
