"""Describing the report's charts for the browser, which only draws them: every number is computed here."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import polars as pl

from mscbench.analysis.figures.style import Styles, function_titles, is_narrow, quantity
from mscbench.analysis.measures.per_function import five_numbers
from mscbench.analysis.measures.profiles import Profiles, mean_shares
from mscbench.analysis.measures.starts import convergence_start, ecdf_start
from mscbench.analysis.measures.statistics import FIVE_NUMBERS, QUARTILES
from mscbench.analysis.measures.targets import floor_of
from mscbench.analysis.printing.long import plain
from mscbench.analysis.report.cell_numbers import CellNumbers
from mscbench.analysis.runs.frame import in_order
from mscbench.analysis.significance_tests.friedman import Ranking
from mscbench.analysis.significance_tests.post_hoc import critical_difference
from mscbench.logs.spreadsheet_text import as_spreadsheet_text

_SYMBOLS = dict(
    zip(
        "osD^v<>PXp*dh",
        [
            "circle",
            "square",
            "diamond",
            "triangle-up",
            "triangle-down",
            "triangle-left",
            "triangle-right",
            "cross",
            "x",
            "pentagon",
            "star",
            "diamond-tall",
            "hexagon",
        ],
        strict=True,
    )
)
_DASHES = {"-": "solid", "--": "dash", "-.": "dashdot", ":": "dot"}


class Axis(NamedTuple):
    """One axis of a chart, and the column that it shows."""

    column: str
    title: str
    is_log: bool | None = None  # at first; None if the reader cannot switch it from linear
    is_reversed: bool = False


class Chart(NamedTuple):
    """A chart with one panel or several, each of which has a series for each algorithm."""

    kind: str  # "curves", "points", "boxes", "bars" or "dots"
    x: Axis
    y: Axis
    panels: list[dict[str, Any]]
    spread: tuple[str, ...] = ()  # the columns of a band's or an interval's two ends
    picker: str = ""  # what the reader picks panels by; without it all are shown

    def described(self) -> dict[str, Any]:
        return self._asdict() | {"x": self.x._asdict(), "y": self.y._asdict()}


def _panel(title: str, frame: pl.DataFrame, columns: Iterable[str], **more: Any) -> dict[str, Any]:
    """Return a panel. `more` may hold its `pick`, x `start`, the `floor` of a log axis and `linear` axes."""
    lines = frame.group_by("algorithm", maintain_order=True).agg(*columns).to_dicts()
    for line in lines:
        for name, values in line.items():
            if (
                name != "algorithm"
                and not isinstance(values[0], str)
                and not math.isfinite(sum(filter(None, values)))
            ):
                line[name] = [each if each is None or math.isfinite(each) else str(each) for each in values]
    return {
        "title": plain(title),
        "cell": as_spreadsheet_text(title),
        "pick": plain(title),
        "series": lines,
    } | more


def _linear_if_narrow(axis: str, values: pl.Series) -> list[str]:
    finite = values.filter(values.is_finite())
    return [axis] * is_narrow(min(finite, default=0.0), max(finite, default=0.0))


def _by_function(
    frame: pl.DataFrame, runs: pl.DataFrame, panel: Callable[[str, pl.DataFrame, float], dict[str, Any]]
) -> list[dict[str, Any]]:
    titles, parts = (
        function_titles(runs),
        frame.sort("function", maintain_order=True).partition_by("function"),
    )
    floors = {part["function"][0]: floor_of(part) for part in runs.partition_by("function")}
    return [panel(titles[part["function"][0]], part, floors[part["function"][0]]) for part in parts]


def _by_class(frame: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
    return [
        (part["class"][0], part) for part in in_order(frame, ["class", "algorithm"]).partition_by("class")
    ]


def summary(sums: pl.DataFrame) -> Chart:
    columns = ("fbtc", "fbtc_low", "fbtc_high")
    panels = [_panel(f"{kind}, of {max(part['functions'])}", part, columns) for kind, part in _by_class(sums)]
    return Chart("bars", Axis("fbtc", "FBTC, summed"), Axis("algorithm", ""), panels, columns[1:])


def _mean_ranks(ranking: Ranking) -> Chart:
    """Return the mean ranks with intervals of one critical difference, so those that differ lie apart."""
    half, rank = critical_difference(ranking) / 2, pl.col("mean_rank")
    frame = pl.DataFrame({"algorithm": ranking.algorithms, "mean_rank": ranking.mean_ranks})
    frame = frame.sort(rank, maintain_order=True).with_columns(low=rank - half, high=rank + half)
    panel = _panel(f"on {ranking.ranks.shape[1]} functions", frame, frame.columns[1:])
    return Chart("dots", Axis("mean_rank", "mean rank"), Axis("algorithm", ""), [panel], ("low", "high"))


def _final_errors(runs: pl.DataFrame) -> Chart:
    def panel(title: str, part: pl.DataFrame, floor: float) -> dict[str, Any]:
        linear = _linear_if_narrow("y", pl.concat([part["best"], part["worst"]]))
        return _panel(title, part, ["runs", *FIVE_NUMBERS], floor=floor, linear=linear)

    panels = _by_function(five_numbers(runs), runs, panel)
    return Chart(
        "boxes", Axis("algorithm", ""), Axis("median", quantity(runs), True), panels, picker="function"
    )


def _ranks(frame: pl.DataFrame) -> Chart:
    panels = [_panel(kind, part, ["measure", "rank"]) for kind, part in _by_class(frame)]
    return Chart("points", Axis("measure", ""), Axis("rank", "rank (1 is best)", is_reversed=True), panels)


def _envelope(sums: pl.DataFrame) -> Chart:
    panels = [_panel(kind, part, ["budget", "fbtc_envelope", "fbtc"]) for kind, part in _by_class(sums)]
    return Chart(
        "points", Axis("budget", "budget", True), Axis("fbtc_envelope", "FBTC envelope, summed"), panels
    )


def _ecdf(profiles: Profiles) -> Chart:
    parts, start = _by_class(profiles.ecdf), ecdf_start(mean_shares(profiles.ecdf))
    parts = [("all functions", profiles.ecdf), *parts] if len(parts) > 1 else parts
    panels = [
        _panel(title, mean_shares(part), ["evaluations", "share"], start=start) for title, part in parts
    ]
    x, y = Axis("evaluations", "evaluations", True), Axis("share", "share of targets reached", False)
    return Chart("curves", x, y, panels, picker="class")


def _convergence(profiles: Profiles, runs: pl.DataFrame) -> Chart:
    def panel(title: str, part: pl.DataFrame, floor: float) -> dict[str, Any]:
        start = convergence_start(part.with_columns(pl.col(QUARTILES).clip(floor)))
        shown = part.filter(pl.col("evaluations") >= start)
        linear = _linear_if_narrow("y", pl.concat([shown["lower_quartile"], shown["upper_quartile"]]))
        return _panel(title, part, ["evaluations", *QUARTILES], floor=floor, start=start, linear=linear)

    x, y = Axis("evaluations", "evaluations", True), Axis("median", f"median {quantity(runs)}", True)
    return Chart(
        "curves", x, y, _by_function(profiles.convergence, runs, panel), tuple(QUARTILES[::2]), "function"
    )


def _running_time(profiles: Profiles, runs: pl.DataFrame) -> Chart:
    def panel(title: str, part: pl.DataFrame, _: float) -> dict[str, Any]:
        return _panel(title, part, ["target", "ert"], linear=_linear_if_narrow("x", part["target"]))

    x, y = (
        Axis("target", f"target {quantity(runs)}", True, is_reversed=True),
        Axis("ert", "ERT in evaluations", True),
    )
    return Chart("curves", x, y, _by_function(profiles.ert, runs, panel), picker="function")


def _recorded(frame: pl.DataFrame, runs: pl.DataFrame) -> Chart:
    titles, panels = function_titles(runs), []
    for part in frame.sort("function", "quantity", maintain_order=True).partition_by("function", "quantity"):
        title = titles[part["function"][0]]
        panels.append(
            _panel(f"{part['quantity'][0]} on {title}", part, ["evaluations", *QUARTILES, "runs"], pick=title)
        )
    x, y = Axis("evaluations", "evaluations", False), Axis("median", "median", False)
    return Chart("curves", x, y, panels, tuple(QUARTILES[::2]), "function")


def of_a_cell(cell: CellNumbers) -> Iterator[tuple[str, Chart]]:
    """Yield each chart that a cell's runs support, with its kind."""
    if cell.ranking:
        yield "critical-difference", _mean_ranks(cell.ranking)
    yield "final-errors", _final_errors(cell.runs)
    if len(cell.ranks):
        yield "ranks", _ranks(cell.ranks)
    if cell.has_envelope:
        yield "envelope", _envelope(cell.ladder)
    if len(cell.profiles.ecdf):
        yield "ecdf", _ecdf(cell.profiles)
    if len(cell.profiles.convergence):
        yield "convergence", _convergence(cell.profiles, cell.runs)
    if len(cell.profiles.ert):
        yield "ert", _running_time(cell.profiles, cell.runs)
    if len(cell.recorded):
        yield "recorded", _recorded(cell.recorded, cell.runs)


def looks(styles: Styles, shown: Iterable[str]) -> list[dict[str, Any]]:
    """Return how each algorithm that is shown looks, in plotly's words."""
    names = set(shown)
    return [
        {
            "name": name,
            "label": plain(name),
            "cell": as_spreadsheet_text(name),
            "colour": style["color"],
            "dash": _DASHES[style["linestyle"]],
            "width": 1.4 * style["linewidth"],
            "symbol": _SYMBOLS[style["marker"]] + "-open" * ("markerfacecolor" in style),
        }
        for name, style in styles.items()
        if name in names
    ]


def as_json(algorithms: list[dict[str, Any]], charts: dict[str, Chart]) -> str:
    """Return the data for the page, in a form in which no name can end the element that holds it."""
    data = {"algorithms": algorithms, "charts": {name: chart.described() for name, chart in charts.items()}}
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
