"""Reading the matrix of numbers in one of a competition's result files."""

import itertools
import re
from pathlib import Path

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError
from mscbench.logs.readers.files.text import filled_lines, read_text
from mscbench.logs.readers.formats.tables.delimited import find_header
from mscbench.logs.readers.formats.tables.layout import header_score

MAX_BYTES = 2**22
MAX_LINES = 2000
_DECIMAL_COMMAS = re.compile(r"(?:[+-]?[0-9]++(?:,[0-9]++)?(?:[eE][+-]?[0-9]++)?(?:\s++|$))++")
_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[ed][+-]?[0-9]++)?|inf|infinity|nan)", re.IGNORECASE
)
# How C on Windows, and R, spell NaN.
_OTHER_NAN = re.compile(r"-?(?:nan\((?:ind|snan)\)|1\.#(?:IND|QNAN|QNB)0*(?:e\+000)?)|\bNA\b")


def read_matrix(path: Path, shown: str) -> Floats | None:
    """Return the file's numbers without titles and labels, or None if they do not form a rectangle."""
    if path.stat().st_size > MAX_BYTES:
        return None
    try:
        text = read_text(path, shown, any_code_page=True)
    except InputError:
        return None
    text = with_plain_nan(text)
    lines = [line.strip() for _, line in itertools.islice(filled_lines(text), MAX_LINES + 1)]
    if len(text) > MAX_BYTES or len(lines) > MAX_LINES or header_score(find_header(text)[2][1:]) > 2:
        return None
    has_decimal_commas = any(
        ";" in line.rstrip(";") or ("," in line and len(line.split()) > 1 and _DECIMAL_COMMAS.fullmatch(line))
        for line in lines[-3:]
    )
    rows = [_numbers(line, has_decimal_commas) for line in lines]
    width = len(rows[-1]) if rows else 0
    body = list(itertools.dropwhile(lambda row: len(row) != width or is_numbering(row), rows))
    if not (width and body) or any(len(row) != width for row in body):
        return None
    return np.array(body)


def with_plain_nan(text: str) -> str:
    """Return the text with nan for its other spellings. numpy would read 1.#QNAN as 1 and a comment."""
    if any(sign in text for sign in ("#", "(", "NA")):  # the search is slow
        return _OTHER_NAN.sub("nan", text)
    return text


def _numbers(line: str, has_decimal_commas: bool) -> list[float]:
    """Return the numbers that follow the line's last cell that is not a number."""
    if has_decimal_commas:
        line = line.replace(",", ".")
    separator = next((mark for mark in ",;\t" if mark in line.strip(",;\t")), None)
    cells = [cell.strip(' "[]\t') for cell in line.strip(",; ").split(separator)]
    numbers = itertools.takewhile(_NUMBER.fullmatch, filter(None, reversed(cells)))
    return [float(cell.lower().replace("d", "e")) for cell in numbers][::-1]


def is_numbering(row: list[float]) -> bool:
    """Whether the row only numbers the runs, as 1, 2, 3, ... or 0, 1, 2, ..."""
    return len(row) > 3 and row[0] in (0, 1) and row == [row[0] + step for step in range(len(row))]


def by_checkpoint(matrix: Floats, checkpoints: int, extra_rows: int) -> Floats | None:
    """Return the matrix with a row for each checkpoint and a column for each run; None if it cannot be."""
    shapes = [each for each in (matrix, matrix.T) if len(each) in (checkpoints, checkpoints + extra_rows)]
    for candidate in shapes:
        with np.errstate(invalid="ignore"):
            steps = np.diff(candidate[:checkpoints], axis=0)
        if candidate.shape[1] > 1 and (steps[:, 0] >= 0).all() and (steps[:, 0] > 0).mean() > 0.5:
            candidate, steps = candidate[:, 1:], steps[:, 1:]  # the first column lists the checkpoints
        if (steps > 0).mean() < 0.25:  # best errors fall, or nearly always do
            return candidate
    return None
