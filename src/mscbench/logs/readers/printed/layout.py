"""Finding whose mean or standard deviation each cell of a printed table is.

A cell takes its keys from the titles above it and from the key columns of its row. An empty title or key
continues the one before it, as merged cells do.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mscbench.errors import InputError, require
from mscbench.logs.readers.printed import titles
from mscbench.logs.readers.printed.entries import Entry, entry_in, is_blank
from mscbench.logs.readers.tables.cells import UNCALCULATED
from mscbench.logs.spreadsheet_text import from_spreadsheet_text

Row = tuple[int, list[str]]  # with its line
Keys = dict[str, str]


class Found(NamedTuple):
    """One cell that holds a mean, a standard deviation or both."""

    line: int
    keys: Keys
    entry: Entry
    captions: tuple[str, ...]  # the lines above it that may name its suite or dimension


@dataclass
class _Block:
    """The rows under one header."""

    head: list[Row] = field(default_factory=list)
    body: list[Row] = field(default_factory=list)


def cells_in(rows: list[Row], shown: str) -> list[Found]:
    """Return the cells of a sheet that hold means and standard deviations, each with its keys."""
    rows = [(line, cells) for line, cells in rows if not all(map(is_blank, cells))]
    filled = sorted({place for _, cells in rows for place, cell in enumerate(cells) if cell})
    rows = [(line, [_cell_at(cells, place) for place in filled]) for line, cells in rows]
    found: list[Found] = []
    for block in _blocks(rows):
        found += _cells_of(block, found[-1].captions if found else (), shown)
    return found


def _cell_at(cells: list[str], place: int) -> str:
    return from_spreadsheet_text(cells[place]) if place < len(cells) else ""


def _is_caption(cells: list[str]) -> bool:
    """Whether a row is one line of text, and no header, function or number."""
    text, *others = filter(None, cells)
    return not (others or entry_in(text) or titles.is_function(text)) and bool(
        cells[0] or titles.dimension_in(text)
    )


def _blocks(rows: list[Row]) -> list[_Block]:
    """Split the rows where a further header begins, as in a table that is continued with other algorithms."""
    blocks = [_Block()]
    for row in rows:
        cells, block = row[1], blocks[-1]
        has_number = any(map(entry_in, cells[1:])) or UNCALCULATED in cells
        is_header = not has_number and (
            any(titles.key_in(cell) in ("function", "algorithm") for cell in cells)
            or (not cells[0] and not all(is_blank(cell) or titles.is_footer(cell) for cell in cells[:2]))
        )
        if block.body and is_header and not _is_caption(cells):
            captions: list[Row] = []
            while _is_caption(block.body[-1][1]):
                captions.insert(0, block.body.pop())
            blocks.append(_Block([*captions, row]))
        else:
            (block.body if has_number or block.body else block.head).append(row)
    return [block for block in blocks if block.body]


def _cells_of(block: _Block, earlier: tuple[str, ...], shown: str) -> Iterator[Found]:
    captions = tuple("".join(cells) for _, cells in block.head if _is_caption(cells)) or earlier
    head = [cells for _, cells in block.head if not _is_caption(cells)]
    where = f"{shown}, line {block.head[-1][0] if block.head else block.body[0][0]}"
    require(bool(head), f"{where}: there is no header; add a row with Function and the algorithms' names")
    key_columns = _key_columns(head, [cells for _, cells in block.body if not _is_caption(cells)], where)
    columns = _number_columns(head, key_columns, where)
    above: Keys = {}
    for line, cells in block.body:
        if _is_caption(cells):
            if titles.dimension_in(text := "".join(cells)):
                captions = (*(each for each in captions if not titles.dimension_in(each)), text)
            else:
                above["function"] = text  # unless the rows below name their own
            continue
        said = {key: cells[place] for place, key in key_columns.items() if key and cells[place]}
        above = {key: text for key, text in above.items() if key != "statistic"} | said
        if titles.is_footer(above.get("function", "")):
            continue
        for place, keys in columns.items():
            if not is_blank(cells[place]) and (wanted := _keys_of(above, keys, f"{shown}, line {line}")):
                yield Found(line, wanted, _entry(cells[place], f"{shown}, line {line}"), captions)


def _entry(cell: str, where: str) -> Entry:
    require(cell != UNCALCULATED, f"{where}: a formula has no stored value; open the workbook and save it")
    if not (entry := entry_in(cell)):
        raise InputError(
            f"{where}: cannot read {cell!r:.80}; write 2.29E+02, 2.29E+02 ± 1.1E-01 or 229 (0.11)"
        )
    return entry


def _keys_of(row: Keys, column: Keys, where: str) -> Keys | None:
    """Return a cell's keys, or None if it is of a statistic that is not read."""
    keys = row | column
    if label := row.get("statistic"):
        _check_statistics(label, where)
        keys["statistic"] = column.get("statistic") or titles.statistic_in(label) or titles.OTHER
    if keys.get("statistic") == titles.OTHER:
        return None
    require("function" in keys, f"{where}: this row names no function")
    return keys


def _check_statistics(title: str, where: str) -> None:
    require(
        bool(titles.statistic_in(title)) or not titles.pairs_mean_with_another(title),
        f"{where}: {title!r:.80} is not a mean with its standard deviation, which the tests need",
    )


def _key_columns(head: list[list[str]], body: list[list[str]], where: str) -> dict[int, str]:
    """Return the key that each column of labels holds, and "" for a column to pass over."""
    keys: dict[int, str] = {}
    for place, above in enumerate(zip(*head, strict=True)):
        cells = [row[place] for row in body if row[place]]
        named = [key for title in above if title and (key := titles.key_in(title)) is not None]
        require(
            "n" not in map(str.lower, above),
            f"{where}: the column n may be the dimension or the number of runs; call it dimension or runs",
        )
        if (
            len([cell for cell in cells if titles.statistic_in(cell) or titles.pairs_mean_with_another(cell)])
            > len(cells) / 2
        ):
            keys[place] = "statistic"
        elif named:
            # "Algorithm" in the corner may head the row of names, above a column of functions.
            keys[place] = "function" if any(map(titles.is_function, cells)) else named[-1]
        elif any(map(titles.is_function, cells)) or (place == 0 and not any(above)):
            keys[place] = "" if "function" in keys.values() else "function"
        elif not any(
            entry_in(cell) or cell == UNCALCULATED or re.match(r"[0-9][.,][0-9]", cell) for cell in cells
        ):
            keys[place] = ""
    if any(titles.is_function(title) for row in head for title in row):  # the functions are the columns
        keys = {place: "algorithm" if key == "function" else key for place, key in keys.items()}
    else:
        require("function" in keys.values(), f"{where}: no column names the functions; call one Function")
    twice = [key for key in titles.KEYS if list(keys.values()).count(key) > 1]
    require(
        not twice, f"{where}: two columns hold the {''.join(twice[:1])}; put such tables below each other"
    )
    return keys


def _number_columns(head: list[list[str]], key_columns: dict[int, str], where: str) -> dict[int, Keys]:
    """Return the keys that the titles give to each column of numbers."""
    columns: dict[int, Keys] = {}
    spanning = [""] * len(head)
    for place, above in enumerate(zip(*head, strict=True)):
        spanning = [title or before for title, before in zip(above, spanning, strict=True)]
        if key_columns.get(place):
            spanning = [""] * len(head)
        if place in key_columns:
            continue
        require(any(above), f"{where}: a column has numbers and no title")
        columns[place] = {}
        for title in filter(None, [*spanning[:-1], above[-1]]):
            _check_statistics(title, where)
            columns[place] |= titles.said_by(title)
    _check_names(columns, where)
    if "algorithm" in key_columns.values() or any(keys.keys() == {"statistic"} for keys in columns.values()):
        # Beside a plain column of means, any other title is a further measure and no algorithm.
        return {place: keys for place, keys in columns.items() if "algorithm" not in keys}
    return columns


def _check_names(columns: dict[int, Keys], where: str) -> None:
    """Give a plain column of deviations the name of the means before it, and refuse nameless means."""
    for place, keys in columns.items():
        before = columns.get(place - 1, {})
        if keys.keys() == {"statistic"} and keys["statistic"] != titles.MEAN and "algorithm" in before:
            keys["algorithm"] = before["algorithm"]
    with_statistic = [
        keys for keys in columns.values() if keys.get("statistic") in (titles.MEAN, titles.BOTH)
    ]
    require(
        len({"algorithm" in keys for keys in with_statistic}) < 2,
        f"{where}: a column of means has no algorithm; put each name above the first of its columns",
    )
