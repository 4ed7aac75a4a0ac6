"""The `Log` that all sources become, whatever their format, and the helpers that readers share."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from mscbench.arrays import Floats, Indices
from mscbench.errors import InputError, as_ranges
from mscbench.logs.readers.limits import max_runs, too_many_runs
from mscbench.logs.store.record import RunRecord, Setup
from mscbench.objectives.recording import Recording
from mscbench.suites.catalog import SUITES, built_in_description, is_reserved, known_problem
from mscbench.suites.description import (
    TARGET_ERROR,
    UNCLASSIFIED,
    UNDESCRIBED,
    Description,
    in_target_units,
)
from mscbench.suites.interface import BenchmarkProblem

MAX_INTEGER = 2**62
MAX_MENTIONS = 8  # how often indexes may name one data file, since it is read each time
MEASURES = ("error", "f", "f, maximised")  # what a table may say that its numbers are
GROUP_COLUMN = "problem_group"  # a title that no other table is likely to use for something else
BLOCK = 2**18  # characters that are split into lines at a time


class Trace(NamedTuple):
    """A run's best error so far. It begins at evaluation 1 and falls strictly."""

    evaluations: Indices
    errors: Floats
    timing: "Trace | None" = None  # a second trace, where a format stores running times separately

    @property
    def timed(self) -> "Trace":
        """The trace from which running times are read."""
        return self.timing or self

    @classmethod
    def from_rows(cls, evaluations: Floats, errors: Floats, least: float = 0.0) -> "Trace":
        """Return the trace of the improvements among a file's rows, which may come in any order."""
        order = np.argsort(evaluations, kind="stable")
        numbers = np.concatenate([[1], evaluations[order]]).astype(np.int64)
        best = np.fmin.accumulate(np.concatenate([[np.inf], np.maximum(errors[order], least)]))
        is_last_of_number = np.append(numbers[1:] != numbers[:-1], True)
        numbers, best = numbers[is_last_of_number], best[is_last_of_number]
        improves = np.append(True, best[1:] < best[:-1])
        return cls(numbers[improves], best[improves])

    def error_at(self, evaluations: Sequence[int] | Indices) -> Floats:
        return self.errors[np.searchsorted(self.evaluations, evaluations, side="right") - 1]

    def hitting_times(self, targets: Sequence[float] | Floats) -> Floats:
        """Return the first evaluation with an error of at most each target; inf if there is none."""
        evaluations, errors, _ = self.timed
        return np.concatenate((evaluations, (np.inf,)))[(-errors).searchsorted(-np.asarray(targets))]

    def in_target_units(self, precision: float) -> "Trace":
        if precision == TARGET_ERROR:
            return self
        timing = self.timing and self.timing.in_target_units(precision)
        return Trace(self.evaluations, in_target_units(self.errors, precision), timing)

    def until(self, budget: int) -> "Trace":
        if self.evaluations[-1] <= budget and not self.timing:
            return self
        within = self.evaluations <= budget
        return Trace(self.evaluations[within], self.errors[within], self.timing and self.timing.until(budget))


@dataclass
class Log:
    """Runs of one algorithm on one function, from one file."""

    origin: str
    algorithm: str
    suite: str
    dimension: int
    budget: int | None  # None if the file does not state it
    function: int
    records: list[RunRecord]
    traces: Callable[[], list[Trace]] | None = None  # one per record; read when needed, and not kept
    setup: Setup | None = None
    stated_problem: Description | None = None  # what the file says of a problem that is not built in
    # Where traces are known only at a competition's checkpoints, and so give no running time: those.
    checkpoints: Sequence[int] = ()
    recordings: Callable[[], list[Recording | None]] | None = None  # one per record, like `traces`
    is_coarse: bool = False  # its traces hold only some of the improvements, as COCO's do
    is_published: bool = False
    tag: str = ""  # added to the algorithm's name if another source has the same name
    is_numbered: bool = True  # otherwise the file gives its function only a name
    home: Path | None = None  # the results folder that holds the file
    source: int = 0  # its position among the sources that were named together
    # What another tool's file says beside the results: each name's values, and how many runs have each.
    stated_settings: dict[str, Counter[str]] = field(default_factory=dict)
    further_columns: dict[str, Counter[str]] = field(default_factory=dict)  # settings, or results
    # For a suite whose name a built-in one and a user's may share:
    is_on_shared_suite: bool = False  # it is known to be on the built-in one
    stated_name: str = ""  # of the problem, in a table

    @property
    def is_built_in(self) -> bool:
        return self.is_on_shared_suite or is_reserved(self.suite)

    @property
    def known_problem(self) -> BenchmarkProblem | None:
        """The built-in problem, if the runs are on one."""
        return known_problem(self.suite, self.function) if self.is_built_in else None

    @property
    def problem(self) -> Description:
        built_in = self.is_built_in and built_in_description(self.suite, self.function, self.dimension)
        return built_in or self.stated_problem or UNDESCRIBED


Logged = Literal["error", "f"]


class _HasRecords(Protocol):
    records: list[RunRecord]


WithRecords = TypeVar("WithRecords", bound=_HasRecords)


@dataclass
class Request:
    """The options and running counts that all files of one source share."""

    scratch: Callable[[], Path]  # gives a folder that lasts as long as the logs' traces may be read
    suite: str | None = None  # for files that do not state theirs
    dimension: int | None = None  # for files that do not state theirs
    mirror: str | None = None
    summary_runs: int | None = None  # behind each mean of a summary that does not say
    columns: Mapping[str, str] = field(default_factory=dict)  # a table's own title for each of our columns
    used_columns: set[str] = field(default_factory=set)  # those of `columns` that some table has needed
    source: Path = Path()  # as the user named it
    runs: int = 0  # read so far
    failure_files: dict[Path, str] = field(default_factory=dict)  # met so far, with their names for messages


@dataclass
class Place:
    """A folder that is being read, and the user's name for it. The folder may be an unpacked archive."""

    root: Path
    name: str
    request: Request
    files: list[Path] = field(default_factory=list)  # all files in the folder; empty if one file was named
    _named: Counter[Path] = field(default_factory=Counter)

    def show(self, path: Path) -> str:
        """Return the path as the user knows it, for messages."""
        return str(Path(self.name, path.relative_to(self.root)))

    def is_data_file(self, path: Path) -> bool:
        """Whether an index has named the file. A COCO index names the .dat, and implies the .tdat."""
        return path in self._named or (path.suffix == ".tdat" and path.with_suffix(".dat") in self._named)

    def counted(self, logs: list[WithRecords]) -> list[WithRecords]:
        """Return the logs, after counting their runs against the limit for one source."""
        self.request.runs += sum(len(log.records) for log in logs)
        if self.request.runs > max_runs():
            raise InputError(too_many_runs(self.name))
        return logs

    def data_file(self, index: Path, relative: str) -> Path:
        """Return the path of a data file that an index names. Refuses one outside the index's folder."""
        parts = PurePosixPath(relative.replace("\\", "/"))
        if parts.is_absolute() or ".." in parts.parts or ":" in relative or "\0" in relative:
            raise InputError(f"{self.show(index)}: the data file {relative!r} lies outside its folder")
        path = index.parent.joinpath(*parts.parts)
        self._named[path] += 1
        if self._named[path] > MAX_MENTIONS:
            raise InputError(f"{self.show(index)}: the data file {relative!r} is named again and again")
        return path


def problem_in_a_table(
    name: str, measure: str | None, precision: float | None, group: str | None = None
) -> Description:
    """Return a problem's description from what a table says of its name, measure, precision and group."""
    if (measure or "f") not in MEASURES:
        raise ValueError(f"a run without an error has the measure 'f' or 'f, maximised', not {measure!r:.80}")
    if precision is not None and not 0 < precision < math.inf:
        raise ValueError(f"precision is {precision}, not a finite number above 0")
    return Description(
        name,
        group or UNCLASSIFIED,
        maximize=measure == "f, maximised",
        has_optimum=measure == "error",
        precision=precision or TARGET_ERROR,
    )


def digest_of(kind: str, content: str | bytes) -> str:
    """Return a short stand-in for the content. Only digests of one kind can be compared."""
    data = content if isinstance(content, bytes) else content.encode(errors="replace")
    return f"{kind}:{hashlib.blake2b(data, digest_size=12).hexdigest()}"


def numbered_marks(marks: Iterable[str]) -> list[str]:
    """Return the marks with a count added to each, since runs that look alike in one file still differ."""
    seen: Counter[str] = Counter()
    numbered = []
    for mark in marks:
        seen[mark] += 1
        numbered.append(f"{mark}#{seen[mark]}")
    return numbered


def check_function(suite: str, function: int, where: str) -> None:
    if is_reserved(suite) and function not in SUITES[suite].functions:
        raise InputError(
            f"{where}: {suite} has no function {function}, only {as_ranges(SUITES[suite].functions)}"
        )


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
