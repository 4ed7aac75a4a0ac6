"""Applying `--columns`. The columns are renamed before the table is read, so all of its checks apply."""

from collections.abc import Iterable, Mapping

from mscbench.arguments import notation
from mscbench.errors import InputError, listed, require, unknown
from mscbench.logs.readers.tables.layout import COLUMNS, OPTIONAL, UNUSED, column_names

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
