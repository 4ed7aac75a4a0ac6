"""Splitting the text of a summary into cells: CSV, aligned columns, Markdown or LaTeX."""

import re
from typing import NamedTuple

from mscbench.logs.readers.files.text import filled_lines
from mscbench.logs.readers.formats.printed import latex
from mscbench.logs.readers.formats.tables.cells import NumberedRow
from mscbench.logs.readers.formats.tables.delimited import rows_of

_GAP = re.compile(r" {2,}")
_MARKDOWN_RULE = re.compile(r"^ *+\|(?: *+:?-++:? *+\|)++\s*?$", re.MULTILINE)


class TextTable(NamedTuple):
    """The cells of a text file."""

    lines: list[NumberedRow]
    delimiter: str


def table_in(text: str, shown: str) -> TextTable:
    """Return the cells of each line. A caption is a line of one cell."""
    if latex.has_tables(text):
        return TextTable(latex.lines_in(text, shown), "&")
    if _MARKDOWN_RULE.search(text):
        return TextTable(_markdown_lines(text), "|")
    delimiter = _delimiter_of(text)
    if delimiter == " ":
        return TextTable(_aligned_lines(text), delimiter)
    return TextTable(list(rows_of(text, 0, delimiter, shown)), delimiter)


def _delimiter_of(text: str) -> str:
    """Return the mark that stands in half of the lines or more. For aligned columns it is a blank."""
    lines = [line for _, line in filled_lines(text) if re.search(r"\w", line)]
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line for line in lines) >= len(lines):
            return delimiter
    # Only if all rows are complete, since nothing would show which of a row's cells is missing.
    widths = {len(cells) for _, cells in _aligned_lines(text)} - {1}
    if len(widths) == 1:
        return " "
    return ","


def _aligned_lines(text: str) -> list[NumberedRow]:
    """Return the cells of each line, where two or more blanks separate them."""
    lines = [(number, line) for number, line in filled_lines(text) if re.search(r"\w", line)]
    return [(number, _GAP.split(line.strip())) for number, line in lines]


def _markdown_lines(text: str) -> list[NumberedRow]:
    """Return the rows of the tables, and each line between them as a caption."""
    lines = []
    for number, line in filled_lines(text):
        plain = re.sub(r"\*\*|`", "", line).strip()
        plain = re.sub(r"\$[^$|]*\$", lambda formula: latex.printed_text(formula[0]), plain)
        if plain.startswith("|"):
            cells = plain[1:].removesuffix("|").split("|")
        else:
            cells = [plain.lstrip("#")]
        lines.append((number, [cell.strip() for cell in cells]))
    return lines
