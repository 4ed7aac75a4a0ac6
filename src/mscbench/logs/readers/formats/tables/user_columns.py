"""Applying `--columns`. The columns are renamed before the table is read, so all of its checks apply."""

import re
from collections.abc import Iterable, Mapping

from mscbench.arguments import notation
from mscbench.errors import InputError, listed, require, unknown, warn_caveat
from mscbench.logs.readers.files.location import Request
from mscbench.logs.readers.formats.tables.layout import COLUMNS, OPTIONAL, UNUSED, TableLayout, column_names
from mscbench.logs.readers.formats.tables.totals import is_summary_label
from mscbench.logs.readers.log import MEASURES

Body = Iterable[tuple[int, list[str]]]  # the rows below a header, each with its line

TITLES = (*COLUMNS, *OPTIONAL)
WORDS = ("metric", "direction")  # these take a word, and no column's title
OF_SUMMARIES = ("mean", "std", "runs", "statistic", "skip")  # tables of runs ignore these
OR = "|"  # between several titles of a summary


def read_columns(given: str | Mapping[str, str] | None) -> dict[str, str]:
    """Return `--columns` as a checked dict from our names to the table's titles, or to words."""
    columns: dict[str, str] = {}
    for ours, theirs in _pairs_in(given):
        if ours not in (*TITLES, *WORDS, *OF_SUMMARIES):
            raise unknown("column", ours, (*TITLES, *WORDS, *OF_SUMMARIES))
        require(bool(theirs), f"--columns: write {ours}=TITLE")
        if ours == "skip" and ours in columns:
            columns[ours] += OR + theirs
        else:
            require(ours not in columns, "--columns: name each of our columns once")
            columns[ours] = theirs
    require(columns.get("direction", "min") in ("min", "max"), "--columns: direction is min or max")
    require(not {"error", "value"} <= columns.keys(), "--columns: name error or value, not both")
    return columns


def _pairs_in(given: str | Mapping[str, str] | None) -> list[tuple[str, str]]:
    if isinstance(given, str):
        pairs = [item.partition("=")[::2] for item in notation.items(given)]
    else:
        pairs = list((given or {}).items())
    return [(str(ours).strip().lower(), str(theirs).strip()) for ours, theirs in pairs]


def mapped_titles(columns: Mapping[str, str]) -> dict[str, str]:
    """Return the title in a table of runs, in lower case, for each of our columns that the user has named."""
    return {ours: theirs.lower() for ours, theirs in columns.items() if ours in TITLES}


def positions_of(mapped: Mapping[str, str], header: list[str], where: str) -> dict[str, int]:
    titles = [title.strip().lower() for title in header]
    for theirs in mapped.values():
        if theirs not in titles:
            raise InputError(f"{where}: there is no column {theirs!r}; it has {listed(header, 12)}")
        require(titles.count(theirs) == 1, f"{where}: there are two columns called {theirs}")
    return {ours: titles.index(theirs) for ours, theirs in mapped.items()}


def renamed(header: list[str], body: Body, mapped: Mapping[str, str], where: str) -> tuple[list[str], Body]:
    """Return the table under our titles. A column is ignored if `--columns` gives its role to another."""
    positions = positions_of(mapped, header, where)
    ours_at = {position: ours for ours, position in positions.items()}
    titles = [ours_at.get(position, title) for position, title in enumerate(header)]
    # One column may stand for two of ours, as a run's number for its seed and its instance.
    copied = {ours: position for ours, position in positions.items() if ours_at[position] != ours}
    taken = set(mapped)
    if taken & {"error", "value"}:
        taken |= {"error", "value"}
    for position, name in enumerate(column_names(titles)):
        if name in taken and position not in ours_at:
            titles[position] = UNUSED
    return [*copied, *titles], _with_copies(body, header, list(copied.values()))


def _with_copies(body: Body, header: list[str], copied: list[int]) -> Body:
    """Yield each row with a copy of the cells at the positions `copied` in front."""
    plain_header = [title.strip() for title in header]
    for line, cells in body:
        if cells != plain_header:  # joined files repeat the header
            padded = cells + [""] * len(header)
            yield line, [*(padded[position] for position in copied), *cells]


MINIMISED = re.compile(r"fitness\w*|loss|error|cost|objective|time|ep|i?gd\+?|nhv|spread|r?mse|mae")
MAXIMISED = re.compile(r"hv|hypervolume|accuracy|precision|recall|f1|auc")
_NAMES_A_METRIC = re.compile(r"(?:metric|measure|indicator|quantity|variable|criterion)s?[ _]?(?:name)?")


def of_one_metric(body: Body, layout: TableLayout, request: Request, where: str) -> Body:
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
