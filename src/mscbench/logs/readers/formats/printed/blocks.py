"""Splitting a sheet into its tables, each with its captions, its header and its rows of numbers."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mscbench.logs.readers.formats.printed import titles
from mscbench.logs.readers.formats.printed.column_flag import ColumnFlag
from mscbench.logs.readers.formats.printed.entries import entry_in, is_blank, is_meant_as_a_number
from mscbench.logs.readers.formats.tables.cells import NumberedRow
from mscbench.logs.readers.vocabulary import dimension_in
from mscbench.logs.spreadsheet_text import from_spreadsheet_text

_WITHOUT_SEPARATORS = re.compile(r"f?[0-9]+\s+\S*[0-9][.,][0-9]", re.IGNORECASE)


class Row(NamedTuple):
    """One row of a sheet. All rows of a sheet have the same number of cells."""

    line: int
    cells: list[str]
    length: int  # the cells beyond it are missing from its line of text, and not just empty

    @property
    def text(self) -> str:
        return "".join(self.cells)

    @property
    def is_caption(self) -> bool:
        """Whether the row is one line of text, and no header, function or number."""
        text, *others = filter(None, self.cells)
        if others or entry_in(text) or titles.is_function(text) or _WITHOUT_SEPARATORS.match(text):
            return False
        return bool(self.cells[0] or dimension_in(text))


@dataclass
class RowBlock:
    """The rows under one header."""

    head: list[Row] = field(default_factory=list)
    body: list[Row] = field(default_factory=list)

    @property
    def captions(self) -> list[str]:
        """The lines of text above the header."""
        return [row.text for row in self.head if row.is_caption]

    @property
    def line(self) -> int:
        """The line by which messages name the table: its header's last, or else its own first."""
        if self.head:
            return self.head[-1].line
        return self.body[0].line


def rows_in(lines: list[NumberedRow], is_text: bool) -> list[Row]:
    """Return a sheet's rows at one length, without the rows and columns that are empty or only rules."""
    lines = [(line, cells) for line, cells in lines if not all(map(is_blank, cells))]
    positions: set[int] = set()
    for _, cells in lines:
        positions.update(position for position, cell in enumerate(cells) if cell)
    filled = sorted(positions)
    rows = []
    for line, cells in lines:
        present = [from_spreadsheet_text(cells[position]) for position in filled if position < len(cells)]
        padded = present + [""] * (len(filled) - len(present))
        if is_text:
            rows.append(Row(line, padded, length=len(present)))
        else:  # a workbook does not store its empty cells, so none is missing
            rows.append(Row(line, padded, length=len(padded)))
    return rows


def blocks_in(rows: list[Row], flag: ColumnFlag) -> list[RowBlock]:
    """Return the sheet's tables."""
    blocks = [RowBlock()]
    for row in rows:
        block = blocks[-1]
        is_titled = any(_titles_rows(cell, flag) for cell in row.cells)
        if _only_titles_labels(row, block):
            above = block.head.pop()
            cells = [lower or upper for lower, upper in zip(row.cells, above.cells, strict=True)]
            block.head.append(above._replace(cells=cells))
        elif _has_numbers_as_titles(row, block):
            block.head.append(row)
        elif _holds_results(row, is_titled):
            block.body.append(row)
        elif not block.body:
            block.head.append(row)
        elif not row.is_caption and (is_titled or _has_an_empty_corner(row)):
            blocks.append(RowBlock([*_pop_captions(block), row]))
        else:
            block.body.append(row)
    return [block for block in blocks if block.body]


def _only_titles_labels(row: Row, block: RowBlock) -> bool:
    """Whether the row only adds the titles of the labels to the header above it, as pandas writes them."""
    if block.body or not block.head or block.head[-1].is_caption:
        return False
    keys = [titles.key_in(cell) for cell in row.cells if cell]
    return all(keys) and "function" in keys and not any(row.cells[len(keys) :])


def _has_numbers_as_titles(row: Row, block: RowBlock) -> bool:
    """Whether the row is a sheet's first header, such as "Function, 10, 30"."""
    if block.body or titles.key_in(row.cells[0]) != "function":
        return False
    # The rows above are looked at last, since a file that is no table may have thousands.
    return all(cell.isdigit() for cell in row.cells[1:]) and all(each.is_caption for each in block.head)


def _titles_rows(cell: str, flag: ColumnFlag) -> bool:
    """Whether a cell is the title of a column of functions or algorithms."""
    return titles.key_in(cell) in ("function", "algorithm") or flag.says("function", cell)


def _has_an_empty_corner(row: Row) -> bool:
    """Whether a row begins with an empty cell and then a title, as a header without "Function" does."""
    return not row.cells[0] and not all(is_blank(cell) or titles.is_footer(cell) for cell in row.cells[:2])


def _pop_captions(block: RowBlock) -> list[Row]:
    """Remove and return the captions at a table's end, which belong to the next one."""
    captions: list[Row] = []
    while block.body[-1].is_caption:
        captions.insert(0, block.body.pop())
    return captions


def _holds_results(row: Row, is_titled: bool) -> bool:
    """Whether a row has a number, even a mistyped one, or is a function's row without any."""
    if row.is_caption:
        return False
    if any(map(is_meant_as_a_number, row.cells)):
        return True
    if row.cells[0] and not any(row.cells[1:]):
        return True
    return sum(map(titles.is_function, row.cells)) == 1 and not is_titled
