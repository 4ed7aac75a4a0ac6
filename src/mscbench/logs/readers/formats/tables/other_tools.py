"""Other tools' tables, put into our columns."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.readers.files.location import Request
from mscbench.logs.readers.files.text import read_text
from mscbench.logs.readers.formats.tables.layout import COLUMNS, Fields, column_names, header_score
from mscbench.logs.readers.formats.tables.totals import is_statistic
from mscbench.logs.readers.formats.tables.user_columns import (
    MAXIMISED,
    MINIMISED,
    Body,
    mapped_titles,
    positions_of,
    renamed,
)

_MAY_BE_THE_RESULT = re.compile(
    r"(?:best|final)?[ _]?(?:fitness|fit|loss|score|result|objective|obj|cost|y|fx|fval|best)"
)
_NOT_OF_THE_PROBLEM = re.compile(
    r"loss|error|seed|name|dimension|budget|optimizer_name|elapsed_\w+|pseudotime|num_objectives|parametrization|info/.*|"
)


def likeness(cells: list[str], columns: Mapping[str, str]) -> int:
    """Return how much the cells look like a header: ours, a known tool's, or one that `columns` explains."""
    titles = {cell.strip().lower() for cell in cells}
    mapped = set(mapped_titles(columns).values())
    is_known = any(marks and marks <= titles for marks in (mapped, *(set(marks.split()) for marks in _TOOLS)))
    return header_score(cells) + 100 * is_known


def is_by_product(path: Path) -> bool:
    """Whether the file is one that mealpy, EvoloPy or another known tool writes beside its runs."""
    of_mealpy = path.name.endswith("_convergence.csv") and path.absolute().parent.parent.name == "convergence"
    of_evolopy = path.name in ("avg.csv", "best.csv") and path.with_name("details.csv").exists()
    return of_mealpy or of_evolopy or path.name == "avg_results.csv" or bool(_directions(path))


def translated(
    header: list[str], body: Body, path: Path, request: Request, where: str
) -> tuple[list[str], Body]:
    """Return the table under our titles: as `--columns` renames them, and as its tool means them."""
    titles, mapped = [title.strip().lower() for title in header], mapped_titles(request.columns)
    tool = next((tool for marks, tool in _TOOLS.items() if set(marks.split()) <= set(titles)), None)
    tool = _mealpy if path.name.partition(".")[0].endswith("_best_fit") and not mapped else tool
    if tool is None and _is_ours(titles, mapped):
        return header, body
    request.used_columns.update(mapped)
    if tool is None:
        header, body = renamed(header, body, mapped, where) if mapped else (header, body)
        _refuse_if_open(header, where)
        return header, body
    positions_of(mapped, header, where)
    table = _ToolTable(header, titles, list(body), path, request, where)
    for line, cells in table.rows:
        # EvoloPy appends longer runs below the header of shorter ones.
        is_too_long = any(cells[len(header) :]) and tool is not _evolopy
        require(
            not is_too_long, f"{where}: line {line} has {len(cells)} fields under a header of {len(header)}"
        )
    records = tool(table)
    for record, (_, cells) in zip(records, table.rows, strict=True):
        if "error" in mapped or "value" in mapped:
            record.pop("error", record.pop("value", None))
        record |= {ours: table.cell(cells, theirs) for ours, theirs in mapped.items()}
        if tool is _nevergrad and record.get("value", "0").lower() in ("", "nan"):
            record["value"] = "inf"  # the run crashed
    rows = [(line, list(record.values())) for (line, _), record in zip(table.rows, records, strict=True)]
    return (list(records[0]) if records else ["algorithm", "function", "value"]), rows


def _is_ours(titles: list[str], mapped: Mapping[str, str]) -> bool:
    """Whether the table already has our columns, so that `--columns` must be meant for another source."""
    return {*COLUMNS} <= set(titles) and not (mapped and set(mapped.values()) <= set(titles))


def _refuse_if_open(header: list[str], where: str) -> None:
    names = column_names(header)
    candidates = [title for title in header if _MAY_BE_THE_RESULT.fullmatch(title.strip().lower())]
    is_long = {"algorithm", "function"} <= set(names) and not {"error", "value"} & set(names)
    if is_long and candidates and not any(is_statistic(title) for title in set(header) - set(candidates)):
        raise InputError(
            f"{where}: it lacks error, and {candidates[0]!r:.80} may hold f itself or the error f − f*; "
            f"say which with --columns value={candidates[0]} or --columns error={candidates[0]}"
        )


@dataclasses.dataclass
class _ToolTable:
    """Another tool's table.

    The tool's function returns a record for each of `rows`, and may first change those rows.
    """

    header: list[str]
    titles: list[str]
    rows: list[tuple[int, list[str]]]
    path: Path
    request: Request
    where: str

    @property
    def columns(self) -> Mapping[str, str]:
        return self.request.columns

    def cell(self, cells: list[str], title: str) -> str:
        return cells[position] if (position := self.titles.index(title)) < len(cells) else ""

    def records(self, **titles: str) -> list[Fields]:
        present = {ours: theirs for ours, theirs in titles.items() if theirs in self.titles}
        self.rows = [row for row in self.rows if row[1] != self.header]  # appending repeats the header
        return [
            {ours: self.cell(cells, theirs) for ours, theirs in present.items()} for _, cells in self.rows
        ]


def _mealpy(table: _ToolTable) -> list[Fields]:
    """Read mealpy's table: a file for each algorithm, a column for each problem and a row for each trial."""
    if "direction" not in table.columns:
        warn_caveat(
            "mealpy's tables do not say the direction, and are read as minimised; "
            "otherwise say --columns direction=max"
        )
    algorithm = table.path.name.partition(".")[0].removesuffix("_best_fit")
    table.rows = [
        (line, [name, cell])
        for line, cells in table.rows
        for name, cell in zip(table.header, cells, strict=False)
    ]
    return [
        {"algorithm": algorithm, "function": name, "value": cell or "inf"} for _, (name, cell) in table.rows
    ]


def _evolopy(table: _ToolTable) -> list[Fields]:
    """Read EvoloPy's details. A run's value is its stated best, or else that of its last iteration."""
    is_mean = "stdexecutiontime" in table.titles or table.path.name == "experiment.csv"
    require(not is_mean, f"{table.where}: this is EvoloPy's summary of means; give its file of details")
    records = table.records(algorithm="optimizer", function="objfname", seed="run", value="best")
    for record, (_, cells) in zip(records, table.rows, strict=True):
        record.setdefault("value", next(filter(None, reversed(cells))))
    return records


def _evolopy_by_folder(table: _ToolTable) -> list[Fields]:
    """Read EvoloPy's newer files, which lie in FUNCTION/results and do not name the function."""
    folder = table.path.absolute().parent
    require(
        folder.name == "results" or "function" in table.columns,
        f"{table.where}: EvoloPy names the function by the folder; keep this file in FUNCTION/results",
    )
    best = "bestscore" if "bestscore" in table.titles else "bestfitness"
    records = table.records(algorithm="optimizer", seed="run", value=best)
    return [record | {"function": folder.parent.name} for record in records]


def _nevergrad(table: _ToolTable) -> list[Fields]:
    """Read Nevergrad's table. Its `error` names an exception, and variants of a function share a `name`."""
    name = "name" if "name" in table.titles else "function_class"
    records = table.records(
        algorithm="optimizer_name", function=name, value="loss", dimension="dimension", budget="budget"
    )
    described = [title for title in table.titles if not _NOT_OF_THE_PROBLEM.fullmatch(title)]
    variants: dict[tuple[str, ...], list[tuple[Fields, list[str]]]] = {}
    for record, (_, cells) in zip(records, table.rows, strict=True):
        require(
            "function" in record,
            f"{table.where}: say which column names the problem, with --columns function=TITLE",
        )
        variants.setdefault((record["function"], record.get("dimension", "")), []).append((record, cells))
    for runs in variants.values():
        varying = [title for title in described if len({table.cell(cells, title) for _, cells in runs}) > 1]
        for record, cells in runs if varying else ():
            record["variant"] = ", ".join(f"{title}={table.cell(cells, title)}" for title in varying)
    return [record | {"variant": record.get("variant", "")} for record in records]


def _jmetal(table: _ToolTable) -> list[Fields]:
    """Read a table of jMetalPy or SAES, which has a row for each run and metric."""
    metric, value = (
        ("metricname", "metricvalue") if "metricname" in table.titles else ("indicatorname", "indicatorvalue")
    )
    require(bool(table.rows), f"{table.where}: there are no runs below the header")
    for line, cells in table.rows:
        require(bool(table.cell(cells, metric)), f"{table.where}: line {line} names no metric")
    metrics = list(
        dict.fromkeys(table.cell(cells, metric) for _, cells in table.rows if cells != table.header)
    )
    candidates = [name for name in metrics if name.lower() != "time"] or metrics
    wanted = table.columns.get("metric", candidates[0] if len(candidates) == 1 else "")
    chosen = next((name for name in metrics if name.lower() == wanted.lower()), None)
    if chosen is None:
        raise InputError(
            f"{table.where}: it holds {listed(metrics, 12)}; choose one, "
            f"as with --columns metric={[*candidates, 'NAME'][0]}"
        )
    table.rows = [row for row in table.rows if table.cell(row[1], metric) == chosen]
    problem = "problem" if "problem" in table.titles else "instance"
    records = table.records(algorithm="algorithm", function=problem, seed="executionid", value=value)
    table.request.used_columns.add("metric")
    if "direction" in table.columns:
        return records
    measure = "f, maximised" if _is_maximised(chosen, table) else "f"
    return [record | {"measure": measure} for record in records]


def _is_maximised(metric: str, table: _ToolTable) -> bool:
    stated = {
        each[metric] for path in table.path.parent.glob("*.csv") if metric in (each := _directions(path))
    }
    if len(stated) == 1:
        return stated.pop()
    require(
        not stated and bool(MINIMISED.fullmatch(metric.lower()) or MAXIMISED.fullmatch(metric.lower())),
        f"{table.where}: nothing says whether {metric} is minimised; "
        f"say --columns metric={metric},direction=min or --columns metric={metric},direction=max",
    )
    return bool(MAXIMISED.fullmatch(metric.lower()))


def _directions(path: Path) -> dict[str, bool]:
    """Return whether each metric is maximised, if the file is SAES's table of metrics; else nothing."""
    if path.suffix != ".csv" or not path.is_file() or path.stat().st_size > 10_000:
        return {}
    first, *lines = read_text(path, str(path), any_code_page=True).splitlines() or [""]
    pairs = (line.rpartition(",") for line in lines if first.strip() == "MetricName,Maximize")
    return {name.strip('" '): flag.strip().lower() == "true" for name, _, flag in pairs}


# Each tool's function, by the column titles that identify the tool.
_TOOLS: dict[str, Callable[[_ToolTable], list[Fields]]] = {
    "optimizer objfname executiontime": _evolopy,
    "optimizer run executiontime bestindividual": _evolopy_by_folder,
    "optimizer_name loss": _nevergrad,
    "algorithm executionid indicatorname indicatorvalue": _jmetal,
    "algorithm executionid metricname metricvalue": _jmetal,
}
