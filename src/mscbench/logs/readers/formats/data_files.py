"""The .dat files."""

import re
from collections.abc import Iterator

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError
from mscbench.logs.readers.log import MAX_INTEGER

BLOCK = 2**18  # characters that are split into lines at a time


def number_columns(text: str, first_line: int, columns: tuple[int, int], shown: str) -> Floats:
    """Return evaluation numbers and values, as two rows, from lines of blank-separated columns."""
    tables, start, previous = [np.empty((2, 0))], 0, 0.0
    while start < len(text):
        end = text.find("\n", start + BLOCK) % (len(text) + 1) + 1
        block, start = text[start:end], end
        if not block.isspace():
            tables.append(_block_columns(block.split("\n"), first_line, columns, previous, shown))
            previous = tables[-1][0, -1]
        first_line += block.count("\n")
    table = np.hstack(tables)
    table[0] = np.maximum(table[0], 1)
    return table


def _block_columns(
    lines: list[str], first_line: int, columns: tuple[int, int], previous: float, shown: str
) -> Floats:
    try:
        table = np.loadtxt(lines, usecols=columns, ndmin=2, comments=None).T
        if np.all(np.diff(table[0], prepend=previous) >= 0) and table[0, -1] < MAX_INTEGER:
            return table
    except (ValueError, IndexError):
        pass
    for number, line in enumerate(lines, first_line):
        if not line.strip():
            continue
        try:
            evaluation, _ = np.loadtxt([line], usecols=columns, comments=None)
        except ValueError:
            raise InputError(f"{shown}, line {number}: expected numbers, found {line[:60]!r}") from None
        if not previous <= evaluation < MAX_INTEGER:
            raise InputError(f"{shown}, line {number}: evaluation {evaluation:g} follows {previous:g}")
        previous = evaluation
    raise InputError(f"{shown}, from line {first_line}: the columns cannot be read")


def sections(text: str, header: str) -> Iterator[tuple[str, int, str]]:
    """Yield each line that matches `header`, the next line's number, and the text up to the next header."""
    text = "\n" + text
    headers = re.compile(f"\n({header})(?![^\n])").finditer(text)
    match, line, counted = next(headers, None), 1, 0
    while match:
        following = next(headers, None)
        line, counted = line + text.count("\n", counted, match.end()), match.end()
        yield match[1], line, text[match.end() + 1 : following.start() if following else len(text)]
        match = following
