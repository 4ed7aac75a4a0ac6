"""What every reader gives, whatever the format."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from mscbench.errors import InputError, as_ranges
from mscbench.logs.record import Setup
from mscbench.objective import Floats, Indices
from mscbench.suites.catalog import SUITES

# How far below the optimum rounding can take a value.
ROUNDING = 1e-8
MAX_INTEGER = 2**62


class Trace(NamedTuple):
    """The best error so far: from evaluation 1, strictly falling."""

    evaluations: Indices
    errors: Floats

    @classmethod
    def from_rows(cls, evaluations: Floats, errors: Floats) -> "Trace":
        order = np.argsort(evaluations, kind="stable")
        numbers = np.concatenate([[1], evaluations[order]]).astype(np.int64)
        best = np.fmin.accumulate(np.concatenate([[np.inf], np.maximum(errors[order], 0.0)]))
        is_last_of_number = np.append(numbers[1:] != numbers[:-1], True)
        numbers, best = numbers[is_last_of_number], best[is_last_of_number]
        improves = np.append(True, best[1:] < best[:-1])
        return cls(numbers[improves], best[improves])

    def error_at(self, evaluations: Sequence[int] | Indices) -> Floats:
        return self.errors[np.searchsorted(self.evaluations, evaluations, side="right") - 1]

    def hitting_times(self, targets: Sequence[float] | Floats) -> Floats:
        """The first evaluation with an error of at most each target; inf if there is none."""
        return np.append(self.evaluations, np.inf)[np.searchsorted(-self.errors, -np.asarray(targets))]

    def until(self, budget: int) -> "Trace":
        within = self.evaluations <= budget
        return Trace(self.evaluations[within], self.errors[within])


class Row(NamedTuple):
    instance: int
    seed: int | None
    error: float
    evaluations: int | None
    mark: str = ""  # tells runs without a seed apart, and is the same in a copy of the run
    details: Mapping[str, float | None] = {}
    line: int | None = None


@dataclass
class Log:
    """Runs of one algorithm on one function, from one file."""

    origin: str
    algorithm: str
    suite: str
    dimension: int
    budget: int | None  # None if the file does not state it
    function: int
    rows: list[Row]
    traces: Callable[[], list[Trace]] | None = None  # one per row; read when needed, and not kept
    setup: Setup | None = None
    source: int = 0  # which of the sources that were named together


class Place(NamedTuple):
    """A folder that is being read, and what the user calls it: it may be an unpacked archive."""

    root: Path
    name: str

    def show(self, path: Path) -> str:
        return str(Path(self.name, path.relative_to(self.root)))

    def data_file(self, index: Path, relative: str) -> Path:
        """The file that an index names, which may not lie outside the index's folder."""
        parts = PurePosixPath(relative.replace("\\", "/"))
        if parts.is_absolute() or ".." in parts.parts or ":" in relative or "\0" in relative:
            raise InputError(f"{self.show(index)}: the data file {relative!r} lies outside its folder")
        return index.parent.joinpath(*parts.parts)


def numbered_marks(marks: Iterable[str]) -> list[str]:
    """Runs of one file that look alike are still different runs."""
    seen: Counter[str] = Counter()
    numbered = []
    for mark in marks:
        seen[mark] += 1
        numbered.append(f"{mark}#{seen[mark]}")
    return numbered


def check_function(suite: str, function: int, where: str) -> None:
    if suite in SUITES and function not in SUITES[suite].functions:
        raise InputError(
            f"{where}: {suite} has no function {function}, only {as_ranges(SUITES[suite].functions)}"
        )


def number_columns(lines: list[str], first_line: int, columns: tuple[int, int], shown: str) -> Floats:
    """Evaluation numbers and values, as two rows, from lines of blank-separated columns."""
    if not any(map(str.strip, lines)):
        return np.empty((2, 0))
    try:
        table = np.loadtxt(lines, usecols=columns, ndmin=2, comments=None).T
        if np.all((table[0] >= 0) & (table[0] < MAX_INTEGER)) and np.all(np.diff(table[0]) >= 0):
            table[0] = np.maximum(table[0], 1)
            return table
    except ValueError:
        pass
    previous = 0.0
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


def sections(text: str, is_header: Callable[[str], bool]) -> list[tuple[str, int, list[str]]]:
    """Each header line with the number of the line after it, and the lines up to the next header."""
    lines = text.split("\n")
    starts = [number for number, line in enumerate(lines) if not line[:1].isdigit() and is_header(line)]
    return [
        (lines[a], a + 2, lines[a + 1 : b]) for a, b in zip(starts, [*starts[1:], len(lines)], strict=False)
    ]
