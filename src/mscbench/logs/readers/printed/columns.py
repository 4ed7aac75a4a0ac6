"""What each column of a printed table holds: a key, the numbers of an algorithm, or nothing to read."""

from typing import NamedTuple

from mscbench.errors import require
from mscbench.logs.readers.printed import titles
from mscbench.logs.readers.printed.entries import entry_in, is_meant_as_a_number
from mscbench.logs.readers.printed.titles import BOTH, MEAN, OTHER, STD

Keys = dict[str, str]


class Columns(NamedTuple):
    """The columns of one table, by their places."""

    keys: dict[int, str]  # the key that a column of labels holds, or "" for any other labels
    numbers: dict[int, Keys]  # what the titles say of a column of numbers
    passed_over: list[str]  # the titles of other columns with numbers


class _Column(NamedTuple):
    place: int
    above: list[str]  # its titles, one from each row of the header
    cells: list[str]  # those that are filled
    has_spreads: bool  # whether it holds standard deviations beside its means, so that it is an algorithm's


def columns_of(head: list[list[str]], body: list[list[str]], where: str) -> Columns:
    of_spreads = [any(titles.statistic_in(cell) == STD for cell in row) for row in body]
    columns = []
    for place, above in enumerate(zip(*head, strict=True)):
        entries = [
            (entry, is_std)
            for row, is_std in zip(body, of_spreads, strict=True)
            if (entry := entry_in(row[place]))
        ]
        has_spreads = any(entry.spread or (is_std and not entry.is_whole) for entry, is_std in entries)
        columns.append(_Column(place, list(above), [row[place] for row in body if row[place]], has_spreads))
    keys = _with_one_function_column(
        {c.place: key for c in columns if (key := _key_of(c, where)) is not None}, columns, where
    )
    numbers = _number_columns(columns, keys, where)
    is_long = "algorithm" in keys.values() or any(_is_plain_mean(each) for each in numbers.values())
    # Beside a plain column of means, any other title is a further measure and no algorithm.
    read = {
        place: said
        for place, said in numbers.items()
        if said.get("statistic") != OTHER and not (is_long and "algorithm" in said)
    }
    others = [
        c for c in columns if c.place not in read and not keys.get(c.place) and any(map(entry_in, c.cells))
    ]
    return Columns(keys, read, [title for c in others if (title := c.above[-1] or c.above[0])])


def _is_plain_mean(said: Keys) -> bool:
    return "algorithm" not in said and said.get("statistic") in (MEAN, BOTH)


def _key_of(column: _Column, where: str) -> str | None:
    """Return the key that a column of labels holds, "" for a column to pass over, and None for numbers."""
    above, cells = column.above, column.cells
    require(
        "n" not in map(str.lower, above),
        f"{where}: the column n may be the dimension or the number of runs; call it dimension or runs",
    )
    named = [key for title in above if title and (key := titles.key_in(title)) is not None]
    if 2 * sum(bool(titles.statistic_in(cell)) or titles.names_other_pair(cell) for cell in cells) > len(
        cells
    ):
        return "statistic"
    if any(map(titles.is_function, cells)):  # even below "Algorithm", which then heads the row of names
        return "function"
    if column.has_spreads or titles.statistic_in(above[-1]) in (MEAN, STD, BOTH):
        return None
    if named:
        return named[-1]
    if column.place == 0 and not titles.without_cell("".join(above)):
        return "function"
    return None if any(map(is_meant_as_a_number, cells)) else ""


def _with_one_function_column(keys: dict[int, str], columns: list[_Column], where: str) -> dict[int, str]:
    """Return the keys, in which a count of the rows or a title beside the functions is passed over."""
    if any(titles.is_function(title) for column in columns for title in column.above):  # a column for each
        keys = {place: "algorithm" if key == "function" else key for place, key in keys.items()}
    else:
        found = [column for column in columns if keys.get(column.place) == "function"]
        require(bool(found), f"{where}: no column names the functions; call one Function")
        clearest = (
            [c for c in found if any(map(titles.is_function, c.cells))]
            or [c for c in found if any(c.above)]
            or found
        )
        numbered = [c for c in clearest if any(map(entry_in, c.cells))]
        chosen = {column.place for column in numbered or clearest}
        keys = {
            place: "" if key == "function" and place not in chosen else key for place, key in keys.items()
        }
    twice = [key for key in titles.KEYS if list(keys.values()).count(key) > 1]
    require(
        not twice,
        f"{where}: two columns hold the {''.join(twice[:1])}; delete one, or put the tables below each other",
    )
    return keys


def _number_columns(columns: list[_Column], keys: dict[int, str], where: str) -> dict[int, Keys]:
    """Return what the titles say of each column of numbers. An empty upper title continues the one before."""
    numbers: dict[int, Keys] = {}
    spanning, every = [""] * len(columns[0].above), [title for column in columns for title in column.above]
    for column in columns:
        spanning = [title or before for title, before in zip(column.above, spanning, strict=True)]
        spanning = [""] * len(spanning) if keys.get(column.place) else spanning
        if column.place in keys:
            continue
        require(any(column.above), f"{where}: a column has numbers and no title")
        said: Keys = {}
        for title in filter(None, [column.above[-1], *spanning[-2::-1]]):
            titles.check_statistics(title, where)
            said = _said_by(title, column.has_spreads, "statistic" in said, every) | said
        before = numbers.get(column.place - 1, {})
        if said == {"statistic": STD} and "algorithm" in before:  # a plain "Std" follows its means
            said["algorithm"] = before["algorithm"]
        numbers[column.place] = said
    means = [said for said in numbers.values() if said.get("statistic") in (MEAN, BOTH)]
    require(
        len({"algorithm" in said for said in means}) < 2,
        f"{where}: a column of means has no algorithm; put each name above the first of its columns",
    )
    return numbers


def _said_by(title: str, has_spreads: bool, has_statistic: bool, every: list[str]) -> Keys:
    """Return what a title says of the numbers below it: their statistic, dimension, function or algorithm.

    An algorithm may be called SE or AVG-PSO, so a word is a statistic only where the column can be one.
    """
    possible = () if has_statistic else (MEAN, BOTH) if has_spreads else (MEAN, STD, BOTH, OTHER)
    if (statistic := titles.statistic_in(title)) in possible:
        return {"statistic": str(statistic)}
    if title.lower() in ("value", "error", "result"):
        return {}
    if titles.is_function(title):
        return {"function": title}
    if dimension := titles.dimension_in(title):
        return {"dimension": dimension}
    for name, statistic in titles.names_and_statistics(title):
        others = (other for other in every if other != title)
        has_twin = any(other == name or name in dict(titles.names_and_statistics(other)) for other in others)
        is_plain = statistic in (MEAN, BOTH) and title.startswith((f"{name} ", f"{name}_"))
        if statistic in possible and (is_plain or (has_twin and not has_spreads)):
            return {"algorithm": name, "statistic": statistic}
    return {"algorithm": title}
