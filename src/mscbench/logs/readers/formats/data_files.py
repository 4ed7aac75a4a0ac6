"""Parsing the data files of IOH and COCO: for each run a header, and then rows of blank-separated numbers."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError
from mscbench.logs.readers.log import MAX_INTEGER

BLOCK = 2**18  # characters that are split into lines at a time


class RunText(NamedTuple):
    """The part of a data file that holds one run."""

    header: str
    first_line: int  # the number of the line after the header
    rows: str


def split_runs(text: str, header: str) -> Iterator[RunText]:
    """Yield the text of each run. A run begins at each line that matches the pattern `header`."""
    text = "\n" + text
    headers = re.compile(f"\n({header})(?![^\n])").finditer(text)
    line = 1
    counted_up_to = 0
    for match, following in itertools.pairwise(itertools.chain(headers, [None])):
        assert match
        line += text.count("\n", counted_up_to, match.end())
        counted_up_to = match.end()
        end = len(text)
        if following:
            end = following.start()
        yield RunText(match[1], line, text[match.end() + 1 : end])


def number_columns(run: RunText, column: int, shown: str) -> Floats:
    """Return an array of two rows: a run's evaluation numbers, and the numbers in another of its columns."""
    tables = [np.empty((2, 0))]
    line = run.first_line
    last_evaluation = 0.0
    for block in _blocks_of(run.rows):
        if not block.isspace():
            lines = block.split("\n")
            table = _parse(lines, column, last_evaluation)
            if table is None:
                raise InputError(f"{shown}, {_first_fault(lines, line, column, last_evaluation)}")
            tables.append(table)
            last_evaluation = table[0, -1]
        line += block.count("\n")
    joined = np.hstack(tables)
    joined[0] = np.maximum(joined[0], 1)
    return joined


def _blocks_of(text: str) -> Iterator[str]:
    """Yield the text in pieces of whole lines, since a list of all its lines may not fit into memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + BLOCK)
        if end < 0:
            end = len(text)
        yield text[start : end + 1]
        start = end + 1


def _parse(lines: list[str], column: int, last_evaluation: float) -> Floats | None:
    """Return the lines' evaluations and numbers, or None if one is damaged or the evaluations go back."""
    try:
        table: Floats = np.loadtxt(lines, usecols=(0, column), ndmin=2, comments=None).T
        never_go_back = np.all(np.diff(table[0], prepend=last_evaluation) >= 0)
        if never_go_back and table[0, -1] < MAX_INTEGER:
            return table
    except (ValueError, IndexError):
        pass
    return None


def _first_fault(lines: list[str], first_line: int, column: int, last_evaluation: float) -> str:
    """Return where and why lines cannot be parsed. It goes through them one by one, which is slow."""
    for number, line in enumerate(lines, first_line):
        if not line.strip():
            continue
        try:
            evaluation, _ = np.loadtxt([line], usecols=(0, column), comments=None)
        except ValueError:
            return f"line {number}: expected numbers, found {line[:60]!r}"
        if not last_evaluation <= evaluation < MAX_INTEGER:
            return f"line {number}: evaluation {evaluation:g} follows {last_evaluation:g}"
        last_evaluation = evaluation
    return f"from line {first_line}: the columns cannot be read"
