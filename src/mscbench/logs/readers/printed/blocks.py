"""Splitting a sheet into its tables, each with its captions, its header and its rows of numbers."""

import re
from dataclasses import dataclass, field

from mscbench.logs.readers.printed import titles
from mscbench.logs.readers.printed.entries import entry_in, is_blank, is_meant_as_a_number
from mscbench.logs.spreadsheet_text import from_spreadsheet_text

Row = tuple[int, list[str]]  # with its line

ABSENT = "\0absent"  # a cell beyond the end of its line


@dataclass
class Block:
    """The rows under one header."""

    head: list[Row] = field(default_factory=list)
    body: list[Row] = field(default_factory=list)


def text_of(cells: list[str]) -> list[str]:
    return ["" if cell == ABSENT else cell for cell in cells]


def is_caption(cells: list[str]) -> bool:
    """Whether a row is one line of text, and no header, function or number."""
    text, *others = filter(None, text_of(cells))
    begins_a_row = (
        entry_in(text) or titles.is_function(text) or re.match(r"(?i)f?[0-9]+\s+\S*[0-9][.,][0-9]", text)
    )
    return not (others or begins_a_row) and bool(cells[0] or titles.dimension_in(text))


def blocks_in(rows: list[Row], has_lines: bool) -> list[Block]:
    """Return the sheet's tables. Where it `has_lines`, as a CSV file does, a short row is marked as such."""
    blocks = [Block()]
    for row in _in_even_columns(rows, ABSENT if has_lines else ""):
        cells, block = text_of(row[1]), blocks[-1]
        is_titled = any(titles.key_in(cell) in ("function", "algorithm") for cell in cells)
        is_data = _holds_results(cells, is_titled)
        is_header = is_titled or not (cells[0] or all(is_blank(c) or titles.is_footer(c) for c in cells[:2]))
        if block.body and is_header and not (is_data or is_caption(cells)):
            captions: list[Row] = []
            while is_caption(block.body[-1][1]):
                captions.insert(0, block.body.pop())
            blocks.append(Block([*captions, row]))
        else:
            (block.body if is_data or block.body else block.head).append(row)
    return [block for block in blocks if block.body]


def _holds_results(cells: list[str], is_titled: bool) -> bool:
    """Whether a row has a number, even a mistyped one, or is a function's row without any."""
    if is_caption(cells):
        return False
    is_of_a_function = sum(map(titles.is_function, cells)) == 1 and not is_titled
    return (
        is_of_a_function or any(map(is_meant_as_a_number, cells)) or (bool(cells[0]) and not any(cells[1:]))
    )


def _in_even_columns(rows: list[Row], padding: str) -> list[Row]:
    """Return the rows at one length, without the rows and columns that are empty or only rules."""
    rows = [(line, cells) for line, cells in rows if not all(map(is_blank, cells))]
    filled = sorted({place for _, cells in rows for place, cell in enumerate(cells) if cell})
    return [
        (line, [from_spreadsheet_text(cells[place]) if place < len(cells) else padding for place in filled])
        for line, cells in rows
    ]
