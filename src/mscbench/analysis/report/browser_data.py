"""Describing the report's charts as JSON for explore.js, which only draws them."""

import json
import math
from collections.abc import Iterable
from typing import Any

from mscbench.analysis.charts.chart import Chart, Line, Panel
from mscbench.analysis.charts.style import Style, Styles
from mscbench.analysis.printing.escaping import plain
from mscbench.logs.spreadsheet_text import as_spreadsheet_text

# plotly's names for matplotlib's markers and dashes.
_SYMBOLS = {
    "o": "circle",
    "s": "square",
    "D": "diamond",
    "^": "triangle-up",
    "v": "triangle-down",
    "<": "triangle-left",
    ">": "triangle-right",
    "P": "cross",
    "X": "x",
    "p": "pentagon",
    "*": "star",
    "d": "diamond-tall",
    "h": "hexagon",
}
_DASHES = {"-": "solid", "--": "dash", "-.": "dashdot", ":": "dot"}


def looks(styles: Styles, shown: Iterable[str]) -> list[dict[str, Any]]:
    """Return how each algorithm that is shown looks, in plotly's words."""
    names = set(shown)
    return [_described_look(name, style) for name, style in styles.items() if name in names]


def _described_look(name: str, style: Style) -> dict[str, Any]:
    symbol = _SYMBOLS[style["marker"]]
    if "markerfacecolor" in style:
        symbol += "-open"
    return {
        "name": name,
        "label": plain(name),
        "cell": as_spreadsheet_text(name),
        "colour": style["color"],
        "dash": _DASHES[style["linestyle"]],
        "width": 1.4 * style["linewidth"],
        "symbol": symbol,
    }


def picks_of(chart: Chart) -> list[str]:
    """Return what the reader can pick a chart's panels by."""
    return list(dict.fromkeys(map(_pick_of, chart.panels)))


def _pick_of(panel: Panel) -> str:
    return plain(panel.function or panel.title)


def as_json(algorithms: list[dict[str, Any]], charts: dict[str, Chart]) -> str:
    """Return the data for the page, in a form in which no name can end the element that holds it."""
    described = {name: _described_chart(chart) for name, chart in charts.items()}
    text = json.dumps({"algorithms": algorithms, "charts": described}, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def _described_chart(chart: Chart) -> dict[str, Any]:
    return {
        "kind": chart.mark,
        "x": chart.x._asdict(),
        "y": chart.y._asdict(),
        "spread": chart.spread,
        "dotted": chart.dotted,
        "picker": chart.picker,
        "footnote": plain(chart.footnote),
        "panels": [_described_panel(panel) for panel in chart.panels],
    }


def _described_panel(panel: Panel) -> dict[str, Any]:
    return {
        "title": plain(f"{panel.title} {panel.remark}".rstrip()),
        "cell": as_spreadsheet_text(panel.title),
        "pick": _pick_of(panel),
        "series": [_described_line(line) for line in panel.lines],
        "is_log": {"x": panel.x.is_log, "y": panel.y.is_log},
        "start": panel.x.low,
        "floor": _as_json_number(panel.floor),
        "note": plain(panel.note),
        "failed": list(panel.failed.items()),
    }


def _described_line(line: Line) -> dict[str, Any]:
    described: dict[str, Any] = {"algorithm": line.algorithm}
    for name, values in line.columns.items():
        # A sum shows quickly that all its terms are finite, as they mostly are.
        if isinstance(values[0], str) or math.isfinite(sum(filter(None, values))):
            described[name] = values
        else:
            described[name] = [_as_json_number(value) for value in values]
    return described


def _as_json_number(value: float | None) -> float | str | None:
    """Return the number, or its text if it is infinite or NaN, which JSON lacks."""
    if value is None or math.isfinite(value):
        return value
    return str(value)
