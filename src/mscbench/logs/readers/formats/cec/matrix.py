"""Reading the matrix of numbers in one of a competition's result files."""

import itertools
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError
from mscbench.logs.readers.files.text import filled_lines, read_text
from mscbench.logs.readers.formats.tables.delimited import find_header
from mscbench.logs.readers.formats.tables.layout import header_score

MAX_BYTES = 2**22
MAX_LINES = 2000
MAX_SHARE_OF_RISES = 0.25  # best errors fall from one checkpoint to the next, or nearly always do

_DECIMAL_COMMAS = re.compile(r"(?:[+-]?[0-9]++(?:,[0-9]++)?(?:[eE][+-]?[0-9]++)?(?:\s++|$))++")
_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[ed][+-]?[0-9]++)?|inf|infinity|nan)", re.IGNORECASE
)
_ONLY_NUMBERS = re.compile(r"[0-9eE+\-.,;\s]*+")
# How C on Windows, and R, spell NaN.
_OTHER_NAN = re.compile(r"-?(?:nan\((?:ind|snan)\)|1\.#(?:IND|QNAN|QNB)0*(?:e\+000)?)|\bNA\b")


def read_matrix(path: Path, shown: str) -> Floats | None:
    """Return the file's numbers without titles and labels, or None if they do not form a rectangle."""
    rows = _rows_in(path, shown)
    if not rows:
        return None
    numbers = [_last_numbers(cells) for cells in rows.values()]
    width = len(numbers[-1])
    body = list(itertools.dropwhile(lambda row: len(row) != width or is_numbering(row), numbers))
    if not (width and body) or any(len(row) != width for row in body):
        return None
    return np.array(body)


def refuse_a_damaged_matrix(path: Path, shown: str, sides: Collection[int]) -> None:
    """Refuse a file that would be a matrix but for a few cells, and name the first of them.

    Only a matrix with one of these numbers of rows or columns counts.
    """
    rows = _rows_in(path, shown)
    widths = {line: len(_last_numbers(cells)) for line, cells in rows.items()}
    if not widths:
        return
    width, whole_rows = Counter(widths.values()).most_common(1)[0]
    if width < 2 or 2 * whole_rows <= len(rows) or not (width in sides or len(rows) in sides):
        return
    for line, cells in rows.items():
        is_a_title = not any(map(_NUMBER.fullmatch, cells))
        if widths[line] == width or is_a_title:
            continue
        if widths[line] < min(width, len(cells)):
            cell = cells[-widths[line] - 1]
            raise InputError(f"{shown}, line {line}: {cell!r:.80} is not a number")
        raise InputError(f"{shown}, line {line}: has {widths[line]} numbers, where most lines have {width}")


def _rows_in(path: Path, shown: str) -> dict[int, list[str]]:
    """Return the filled cells of each line, by its number. Empty if the file cannot be a result file."""
    if path.stat().st_size > MAX_BYTES:
        return {}
    try:
        text = with_plain_nan(read_text(path, shown, any_code_page=True))
    except InputError:
        return {}
    lines = {number: line.strip() for number, line in itertools.islice(filled_lines(text), MAX_LINES + 1)}
    if len(text) > MAX_BYTES or len(lines) > MAX_LINES or _is_a_table_of_runs(text):
        return {}
    last_lines = list(lines.values())[-3:]
    if any(map(_has_decimal_commas, last_lines)):
        lines = {number: line.replace(",", ".") for number, line in lines.items()}
    return {number: _cells_of(line) for number, line in lines.items()}


def _is_a_table_of_runs(text: str) -> bool:
    """Whether the header names several of our columns. Its first cell may title a matrix's labels."""
    if _ONLY_NUMBERS.fullmatch(text):  # most result files are so, and the search for a header is slow
        return False
    return header_score(find_header(text).cells[1:]) > 2


def _has_decimal_commas(line: str) -> bool:
    """Whether the line's numbers are separated by semicolons, or by blanks and have commas in them."""
    if ";" in line.rstrip(";"):
        return True
    return "," in line and len(line.split()) > 1 and _DECIMAL_COMMAS.fullmatch(line) is not None


def with_plain_nan(text: str) -> str:
    """Return the text with nan for its other spellings. numpy would read 1.#QNAN as 1 and a comment."""
    if any(sign in text for sign in ("#", "(", "NA")):  # the search is slow
        return _OTHER_NAN.sub("nan", text)
    return text


def _cells_of(line: str) -> list[str]:
    inner = line.strip(",;\t")
    separator = next((mark for mark in ",;\t" if mark in inner), None)  # None splits at blanks
    cells = [cell.strip(' "[]\t') for cell in line.strip(",; ").split(separator)]
    return [cell for cell in cells if cell]


def _last_numbers(cells: list[str]) -> list[float]:
    """Return the numbers that follow the last cell that is not a number."""
    backwards = list(itertools.takewhile(_NUMBER.fullmatch, reversed(cells)))
    return [float(cell.lower().replace("d", "e")) for cell in reversed(backwards)]


def is_numbering(row: list[float]) -> bool:
    """Whether the row only numbers the runs, as 1, 2, 3, ... or 0, 1, 2, ..."""
    if len(row) <= 3 or row[0] not in (0, 1):
        return False
    return row == [row[0] + step for step in range(len(row))]


def by_checkpoint(matrix: Floats, checkpoints: int, extra_rows: int) -> Floats | None:
    """Return the matrix with a row for each checkpoint and a column for each run; None if it cannot be."""
    for candidate in (matrix, matrix.T):
        if len(candidate) not in (checkpoints, checkpoints + extra_rows):
            continue
        with np.errstate(invalid="ignore"):
            steps = np.diff(candidate[:checkpoints], axis=0)
        first_lists_checkpoints = (steps[:, 0] >= 0).all() and (steps[:, 0] > 0).mean() > 0.5
        if candidate.shape[1] > 1 and first_lists_checkpoints:
            candidate = candidate[:, 1:]
            steps = steps[:, 1:]
        if (steps > 0).mean() < MAX_SHARE_OF_RISES:
            return candidate
    return None
