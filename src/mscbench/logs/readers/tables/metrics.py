"""Long tables with a row for each run and metric, and the direction of a table's values."""

import re

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.readers.log import MEASURES, Request
from mscbench.logs.readers.tables.layout import COLUMNS, OPTIONAL, Layout
from mscbench.logs.readers.tables.renaming import Body
from mscbench.logs.readers.tables.summaries import is_summary_label

MINIMISED = re.compile(r"fitness\w*|loss|error|cost|objective|time|ep|i?gd\+?|nhv|spread|r?mse|mae")
MAXIMISED = re.compile(r"hv|hypervolume|accuracy|precision|recall|f1|auc")
_NAMES_A_METRIC = re.compile(r"(?:metric|measure|indicator|quantity|variable|criterion)s?[ _]?(?:name)?")


def of_one_metric(body: Body, layout: Layout, request: Request, where: str) -> Body:
    """Return the rows of the metric that `--columns` names. Several metrics are never read as one."""
    wanted = request.columns.get("metric", "").lower()
    named = [position for position, name in enumerate(layout.names) if _NAMES_A_METRIC.fullmatch(name)]
    if not (wanted or named):
        return body
    rows = [(line, cells) for line, cells in body if not layout.is_header(cells)]
    others = [
        position
        for position, name in enumerate(layout.names)
        if name not in (*COLUMNS, *OPTIONAL) and position not in layout.spread
    ]
    for position in (*named, *others):
        cells_there = [cells[position] if position < len(cells) else "" for _, cells in rows]
        if wanted and wanted in map(str.lower, cells_there):
            request.used_columns.add("metric")
            chosen = [row for row, cell in zip(rows, cells_there, strict=True) if cell.lower() == wanted]
            if rest := [repr(cell) for cell in dict.fromkeys(cells_there) if cell.lower() != wanted]:
                warn_caveat(
                    f"{where}: only the rows of {wanted} are read, and not those of {listed(rest, 12)}"
                )
            for _, cells in chosen:
                cells[position] = ""  # or the reader would take the metric for our `measure`
            return chosen
        metrics = [cell for cell in dict.fromkeys(cells_there) if _is_metric(cell)]
        if position in named and len(metrics) > (not wanted):
            raise InputError(
                f"{where}: it holds {listed(metrics, 12)}; choose one, as with --columns metric={metrics[0]}"
            )
    return rows


def _is_metric(cell: str) -> bool:
    return cell not in ("", *MEASURES) and not is_summary_label(cell)


def measure_of_values(stated: str, request: Request, shown: str) -> str:
    """Return what a column of values holds, from the row's own `measure` or else from `--columns`."""
    direction = request.columns.get("direction")
    asked = "f, maximised" if direction == "max" else "f"
    if stated:
        if direction and stated != asked:
            warn_caveat(
                f"{shown} states the measure {stated!r}, so direction={direction} is not applied to it"
            )
        request.used_columns.add("direction")
        return stated
    title = request.columns.get("metric") or request.columns.get("value", "")
    require(
        bool(direction) or not MAXIMISED.fullmatch(title.lower()),
        f"{shown}: nothing says whether {title} is minimised; add direction=max or =min to --columns",
    )
    request.used_columns.add("direction")
    return asked
