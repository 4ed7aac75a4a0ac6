"""The .dat file of an IOH log: its runs, matched to those that the index lists."""

import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.arrays import Floats
from mscbench.errors import InputError, warn_caveat
from mscbench.logs.readers.files.limits import max_runs
from mscbench.logs.readers.files.text import read_text
from mscbench.logs.readers.formats.data_files import number_columns, sections
from mscbench.logs.readers.log import MAX_INTEGER, Trace
from mscbench.logs.store.record import RunRecord
from mscbench.logs.store.trace_rows import header_line
from mscbench.objectives.recording import Recording, is_usable_name

# Without full_precision, ioh writes ten decimals and skips smaller improvements.
COARSE = 1e-9
QUICK_CHARACTERS = 2**24
# This also matches a header that an interrupted write cut short.
_HEADER = "evaluations.*|" + "|".join("evaluations"[:length] for length in range(10, 0, -1))
_OTHER_TRIGGERS = (
    "under triggers that skip improvements ioh records neither a run's best value nor when it was found; "
    "log with ioh.logger.trigger.ON_IMPROVEMENT among the triggers"
)


class LoggedScale(NamedTuple):
    """How a log's numbers become minimised numbers, and the lowest that those can be."""

    sign: int  # turns a logged number into a minimised one
    least: float  # 0 for errors


class RunRows(NamedTuple):
    """The rows of one run."""

    header: str
    line: int
    text: str
    evaluations: Floats
    values: Floats

    @property
    def is_miss(self) -> bool:
        return len(self.values) > 0 and not np.isfinite(self.values).any()


def read_sections(path: Path, shown: str, most: int) -> list[RunRows]:
    """Return the file's first runs, up to `most` of them."""
    return _sections_in(read_text(path, shown), shown, most)


def _sections_in(text: str, shown: str, most: int) -> list[RunRows]:
    if "N" in text:  # far quicker to look for than the word
        text = text.replace(" None", " nan")  # ioh's word for a value that is not finite
    if found := _in_one_step(text):
        return found[:most]
    for header, first, lines in itertools.islice(sections(text, _HEADER), most):
        if "raw_y" not in header.split():
            raise InputError(f"{shown}, line {first - 1}: there is no column raw_y")
        columns = (0, header.split().index("raw_y"))
        evaluations, values = number_columns(lines, first, columns, shown)
        found.append(RunRows(header, first, lines, evaluations, values))
    return found


def _in_one_step(text: str) -> list[RunRows]:
    """Parse all runs in one step, if the file is flawless and laid out like ours; else return none.

    This is four times as fast as parsing run by run.
    """
    header = header_line().decode()
    if not text.startswith(header) or len(text) > QUICK_CHARACTERS:
        return []
    runs = text.split(header)
    try:
        data, schema = "0 0\n".join(runs).encode(), {"number": pl.Int64, "value": pl.Float64}
        frame = pl.read_csv(data, has_header=False, separator=" ", quote_char=None, schema=schema)
    except pl.exceptions.PolarsError:
        return []
    numbers = frame["number"].to_numpy()
    starts = np.flatnonzero(numbers == 0)
    is_rising = np.all((np.diff(numbers) > 0) | (numbers[1:] == 0)) and numbers.max() < MAX_INTEGER
    are_headers_lines = all(rows.endswith("\n") or not rows for rows in runs[:-1])
    if frame["value"].has_nulls() or not (is_rising and are_headers_lines and len(starts) == len(runs) - 1):
        return []
    parts = np.split(np.vstack([numbers, frame["value"].to_numpy()]), starts[1:], axis=1)
    return [
        RunRows(header.rstrip("\n"), start + 2, rows, part[0, 1:], part[1, 1:])
        for start, rows, part in zip(starts.tolist(), runs[1:], parts, strict=True)
    ]


def without_stand_ins(found: list[RunRows], without_value: list[int]) -> list[RunRows]:
    """Return our runs' rows with NaN for the stand-ins, which cover so many evaluations of each run."""
    return [
        section._replace(values=np.where(section.evaluations <= count, math.nan, section.values))
        if count
        else section
        for section, count in zip(found, without_value, strict=False)
    ]


def recording_in(section: RunRows, shown: str) -> Recording | None:
    """Return a run's further columns, such as ioh's watched attributes. Coordinates are left out."""
    columns = {name: position for position, name in enumerate(section.header.split()) if is_usable_name(name)}
    if not (columns and len(section.evaluations)):
        return None
    read = (
        number_columns(section.text, section.line, (0, position), shown)[1] for position in columns.values()
    )
    return Recording(tuple(columns), section.evaluations.astype(np.int64), np.column_stack(list(read)))


def listed_and_missed(path: Path, shown: str, listed: int, scale: LoggedScale) -> tuple[list[RunRows], int]:
    """Return the runs that the index of ioh's own logger lists, and the number of misses that it omits.

    A run that was never finished gets a caveat, and a file that does not hold every improvement is refused.
    """
    text = read_text(path, shown)
    begun = [bool(lines.strip()) for _, _, lines in itertools.islice(sections(text, _HEADER), max_runs())]
    if len(begun) > listed and not text.endswith("\n"):
        begun.pop()  # its last line is torn
        warn_caveat(f"{shown}: its last run was not finished, and is left out")
    found = _sections_in(text, shown, len(begun) - (len(begun) > listed and not begun[-1]))
    for section in found:
        _check_triggers(section, scale, shown)
    if len(found) <= listed:
        return found, 0
    kept = [section for section in found if not section.is_miss]
    if len(kept) > listed + 1:
        raise InputError(
            f"{shown}: holds {len(kept)} runs where its index lists {listed}. Either the index is older than "
            f"the data, or {_OTHER_TRIGGERS}"
        )
    if len(kept) > listed:
        warn_caveat(
            f"{shown}, line {kept[-1].line}: this run is not in the index, so it is left out as unfinished"
        )
    return kept[:listed], len(found) - len(kept)


def _check_triggers(section: RunRows, scale: LoggedScale, shown: str) -> None:
    """Refuse or warn of a run that was logged with triggers that skip improvements.

    A logger that records improvements begins with the first evaluation.
    """
    if not len(section.values) or section.evaluations[0] == 1:
        return
    before_the_last = scale.sign * section.values[:-1]
    if (np.diff(before_the_last) > 0).any():
        raise InputError(f"{shown}, line {section.line}: its rows are no improvements, and {_OTHER_TRIGGERS}")
    warn_caveat(
        f"some IOH logs do not begin at evaluation 1, so their errors may be too high: {_OTHER_TRIGGERS}"
    )


def traces_of(
    found: list[RunRows],
    shown: str,
    records: list[RunRecord],
    found_at: list[int],
    scale: LoggedScale,
) -> list[Trace]:
    """Return the trace of each run in the index. Refuses a trace that disagrees with the index."""
    if len(found) < len(records):
        raise InputError(f"{shown}: holds {len(found)} runs where its index lists {len(records)}")
    traces = []
    for section, record, best_at in zip(found, records, found_at, strict=True):
        errors = scale.sign * section.values
        if plain := _as_it_stands(section.evaluations, errors, record.minimised, best_at):
            traces.append(plain)
            continue
        _check_best(section, errors, record.minimised, best_at, shown)
        # The index has the final error at full precision.
        exact = np.append(np.maximum(errors, record.minimised), record.minimised)
        traces.append(Trace.from_rows(np.append(section.evaluations, max(best_at, 1)), exact, scale.least))
    return traces


def _as_it_stands(evaluations: Floats, errors: Floats, best: float, best_at: int) -> Trace | None:
    """Return the rows as a trace if they are one already, which is usual and saves most of the time."""
    count = len(errors) - (len(errors) > 1 and errors[-1] == errors[-2])
    if not count or (evaluations[0], evaluations[count - 1], errors[count - 1]) != (1, best_at, best):
        return None
    evaluations, errors = evaluations[:count], errors[:count]
    improves = (errors[1:] < errors[:-1]) & (evaluations[1:] > evaluations[:-1])
    return Trace(evaluations.astype(np.int64), errors) if improves.all() else None


def _check_best(section: RunRows, errors: Floats, best: float, best_at: int, shown: str) -> None:
    def is_best(error: float) -> bool:
        return math.isclose(error, best, rel_tol=COARSE, abs_tol=COARSE)

    least = np.fmin.reduce(errors, initial=np.inf)
    if len(errors) and section.evaluations[-1] >= best_at and is_best(least):
        return
    said = f"{shown}, line {section.line}: this run's best is {least:g} where its index says {best:g}"
    if not any(map(is_best, errors[section.evaluations == best_at])):
        cause = "one of the files is cut short or damaged"
        is_sparse = len(errors) > 0 and section.evaluations[0] > 1
        raise InputError(f"{said}; {_OTHER_TRIGGERS if is_sparse else cause}")
    raise InputError(
        f"{said}. ioh does that on a problem with constraints, where it logs f without the penalty and does "
        "not say which points are feasible; run such a problem as a mscbench.Problem with constraints=. "
        f"Also, {_OTHER_TRIGGERS}"
    )
