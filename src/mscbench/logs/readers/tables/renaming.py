"""Applying `--columns`. The columns are renamed before the table is read, so all of its checks apply."""

from collections.abc import Iterable, Mapping

from mscbench.arguments import notation
from mscbench.errors import InputError, listed, require, unknown
from mscbench.logs.readers.tables.layout import COLUMNS, OPTIONAL, UNUSED, column_names

Body = Iterable[tuple[int, list[str]]]  # the rows below a header, each with its line

TITLES = (*COLUMNS, *OPTIONAL)
WORDS = ("metric", "direction")  # these take a word, and no column's title


def read_columns(given: str | Mapping[str, str] | None) -> dict[str, str]:
    """Return `--columns` as a checked dict from our names to the table's titles, or to words."""
    pairs = (
        [item.partition("=")[::2] for item in notation.items(given)]
        if isinstance(given, str)
        else (given or {}).items()
    )
    columns = {str(ours).strip().lower(): str(theirs).strip() for ours, theirs in pairs}
    require(len(columns) == len(pairs), "--columns: name each of our columns once")
    for ours, theirs in columns.items():
        if ours not in (*TITLES, *WORDS):
            raise unknown("column", ours, (*TITLES, *WORDS))
        require(bool(theirs), f"--columns: write {ours}=TITLE")
    require(columns.get("direction", "min") in ("min", "max"), "--columns: direction is min or max")
    require(not {"error", "value"} <= columns.keys(), "--columns: name error or value, not both")
    return columns


def mapped_titles(columns: Mapping[str, str]) -> dict[str, str]:
    """Return the table's own title, in lower case, for each of our columns that the user has named."""
    return {ours: theirs.lower() for ours, theirs in columns.items() if ours not in WORDS}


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
    taken = {*mapped, *(("error", "value") if {"error", "value"} & {*mapped} else ())}
    titles = [
        UNUSED if name in taken and position not in ours_at else title
        for position, (title, name) in enumerate(zip(titles, column_names(titles), strict=True))
    ]
    plain_header = [title.strip() for title in header]
    rows = (
        (line, [*(cells[at] if at < len(cells) else "" for at in copied.values()), *cells])
        for line, cells in body
        if cells != plain_header  # joined files repeat the header
    )
    return [*copied, *titles], rows
