"""Reading what the rows of a table of runs say."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from mscbench.errors import InputError, listed, warn_caveat
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.digits import roundings_of_floats, roundings_of_runs
from mscbench.logs.readers.files.limits import max_runs, too_many_runs
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.path_hints import Hint, coco_suite_of, dimension_of, sequel_called, suite_of
from mscbench.logs.readers.formats.tables.cells import (
    DecimalMarks,
    names_the_function,
    read_function,
    read_integer,
    read_name,
    read_number,
    read_result,
)
from mscbench.logs.readers.formats.tables.layout import COLUMNS, OPTIONAL, UNUSED, Fields, TableLayout
from mscbench.logs.readers.formats.tables.totals import is_mean_or_sum, is_statistic
from mscbench.logs.readers.formats.tables.user_columns import measure_of_values
from mscbench.logs.readers.log import GROUP_COLUMN, digest_of
from mscbench.logs.readers.stated import (
    FAILURE_COLUMNS,
    Form,
    Holds,
    Numbering,
    Owner,
    Stated,
    add_roundings,
    failure_in_a_row,
    kind_of_result,
    problem_in_a_row,
    written_numbers,
)
from mscbench.logs.spreadsheet_text import from_spreadsheet_text
from mscbench.logs.store.record import RunRecord
from mscbench.suites.catalog import (
    SHARED_NAMES,
    holds_errors,
    is_reserved,
    reserved_key,
    shared_problem,
    suite_key,
)
from mscbench.suites.description import UNDESCRIBED

Rows = Iterable[tuple[int, list[str]]]  # each with its line

_SERIES_COLUMNS = ("suite", "dimension", "budget", "algorithm", "function", "variant")
_COLUMNS_THAT_WE_WRITE = [*COLUMNS, "instance", "evaluations"]  # first, in `table --by run`
_STEPS = ("generation", "gen", "iteration", "iter", "epoch", "step")
_READ = {*COLUMNS, *OPTIONAL, UNUSED, ""} - {"name", "class"}  # those two may also tell settings apart


@dataclass
class TableOfRuns:
    """A table, and what is known of it from outside."""

    shown: str
    tag: str  # for an algorithm that shares its name with another source's
    names: list[str]  # the names of its folders, its file and, in a workbook, the sheet
    location: Location
    delimiter: str | None  # None where numbers are stored as numbers
    every_row: Callable[[], Rows]  # gives the rows as they stand in the file, with titles and header

    # The suite and the dimension are looked for in `names` only if no column states them.
    @functools.cached_property
    def suite(self) -> Hint[str]:
        return suite_of(self.names, self.location)

    @functools.cached_property
    def dimension(self) -> Hint[int]:
        return dimension_of(self.names, self.location)


@dataclass
class _SeriesRows:
    """The rows of one algorithm on one function."""

    stated: Stated
    first_row: Fields
    texts: list[str] = field(default_factory=list)  # each run's result, as it is written


def read_runs(rows: Rows, layout: TableLayout, sheet: TableOfRuns) -> list[Stated]:
    """Return what a table says of each algorithm on each function."""
    series = _read_rows(rows, layout, sheet)
    for each in series:
        _drop_unlabelled_totals(each, sheet)
        _refuse_a_history(each.stated)
    _add_roundings(series, layout)
    found = [each.stated for each in series]
    statistics = sorted({stated.algorithm for stated in found if is_statistic(stated.algorithm)})
    if len(statistics) > 2:
        raise InputError(f"{sheet.shown}: {listed(statistics)} are no algorithms; give runs, not a summary")
    if any(run.seed is None for stated in found for run in stated.records):
        digest = digest_of("table", repr([_as_stored(cells) for _, cells in sheet.every_row()]))
        for stated in found:
            stated.table_digest = digest
    if found and "seed" not in layout.names and all(len(stated.records) == 1 for stated in found):
        warn_caveat(
            f"{sheet.shown} has one number per function, which counts as one run. A mean is no run: name a "
            "table of means as summary:FILE"
        )
    return found


def _read_rows(rows: Rows, layout: TableLayout, sheet: TableOfRuns) -> list[_SeriesRows]:
    series: dict[tuple[object, ...], _SeriesRows] = {}
    further = _further_columns(layout)
    marks = DecimalMarks()
    runs_left = max_runs()
    for line, cells in rows:
        try:
            for row in layout.records(cells):
                marks.note(line, row.get("error") or row.get("value", ""))
                key = (bool(row.get("error")), *map(row.get, _SERIES_COLUMNS))
                if key not in series:
                    series[key] = _SeriesRows(_new_series(row, layout, sheet), row)
                _add_run(series[key], row, line, further)
                runs_left -= 1
        except InputError:
            raise
        except ValueError as error:
            marks.check_unmixed(sheet.shown)
            raise InputError(f"{sheet.shown}, line {line}: {error}") from None
        if runs_left < 0:
            raise InputError(too_many_runs(sheet.shown))
    marks.check(sheet.delimiter or ",", sheet.shown)
    return list(series.values())


def _further_columns(layout: TableLayout) -> list[str]:
    """Return the columns that are not read, and so may hold a solver's settings."""
    if layout.spread:
        return []
    further = [name for name in layout.names if name not in _READ]
    if set(FAILURE_COLUMNS) <= set(further):
        return [name for name in further if name not in FAILURE_COLUMNS]
    return further


def _new_series(row: Fields, layout: TableLayout, sheet: TableOfRuns) -> Stated:
    _check_result(row)
    suite, function = _suite_and_function(row, sheet)
    stated = Stated(
        form=Form.RUNS,
        origin=sheet.shown,
        algorithm=paper_spelling(read_name(row["algorithm"], "algorithm")),
        suite=suite,
        function=function,
        dimension=None,
        name=from_spreadsheet_text(row.get("name", "")),
        source_name=sheet.shown,
        shares_rows=bool(layout.spread),
        file_name=sheet.tag,
    )
    if row.get("variant"):
        stated.function = f"{function} ({row['variant']})"
    if isinstance(stated.function, str):
        stated.name = stated.function
    if names_the_function(row["function"]):
        stated.numbering = Numbering.OFFICIAL
    if _may_be_a_users_namesake(row):
        stated.owner = Owner.USER
    if not layout.spread:
        stated.holds = kind_of_result(suite, bool(row.get("error")), bool(row.get("value")))
    if "budget" in row:
        stated.budget = read_integer(row["budget"], "budget", 0)
    else:
        stated.tag = sheet.tag
    _add_dimension(stated, row, sheet)
    _add_problem(stated, row, sheet)
    return stated


def _may_be_a_users_namesake(row: Fields) -> bool:
    """Whether a suite is called as a competition from 2024 on, but names its problems as a user's does."""
    return "name" in row and sequel_called(row.get("suite", "")) is not None


def _suite_and_function(row: Fields, sheet: TableOfRuns) -> tuple[str | None, int | str]:
    """Return the suite and the function that the row's cells say, or else the names on the table's path."""
    label = row["function"]
    suite = None
    if "suite" in row:
        suite = reserved_key(read_name(row["suite"], "suite"))
    suite, function = read_function(label, suite)
    if suite is not None:
        if isinstance(function, int) and not _may_be_a_users_namesake(row):
            suite = sequel_called(suite) or suite
        return suite, function
    shared = shared_problem(function)
    if shared:
        return shared.suite, function
    has_error = bool(row.get("error"))
    if sheet.suite.doubt and (has_error or isinstance(function, int)):
        raise ValueError(sheet.suite.doubt)
    if sheet.suite.value:
        return read_function(label, sheet.suite.value)
    if isinstance(function, int) and (has_error or row.get("instance")):
        suite = coco_suite_of(sheet.names, sheet.location)
    if suite is None:
        return None, read_name(label, "function")
    return suite, function


def _add_dimension(stated: Stated, row: Fields, sheet: TableOfRuns) -> None:
    # On a suite such as `design`, the cell may be empty, since each function has a dimension of its own.
    may_be_empty = suite_key(stated.suite) in SHARED_NAMES
    if row.get("dimension") or ("dimension" in row and not may_be_empty):
        stated.dimension = read_integer(row["dimension"], "dimension", 0)
        stated.has_dimension_column = True
    else:
        stated.dimension = sheet.dimension.value
        stated.dimension_doubt = sheet.dimension.doubt


def _add_problem(stated: Stated, row: Fields, sheet: TableOfRuns) -> None:
    measure = None
    if stated.holds is Holds.VALUES:
        measure = measure_of_values(row.get("measure", ""), sheet.location.request, sheet.shown)
    precision = None
    if row.get("precision") and not holds_errors(stated.suite or ""):
        precision = read_number(row["precision"], "precision")
    stated.problem = problem_in_a_row(stated, measure, precision, row.get(GROUP_COLUMN))


def _check_result(row: Fields) -> None:
    if row.get("error") or row.get("value") or _failure(row):
        return
    column = "error"
    if "value" in row:
        column = "value"
    raise ValueError(f"{column} is ''; write inf for a run that found no finite value, or delete the row")


def _failure(row: Fields) -> str:
    if not all(name in row for name in FAILURE_COLUMNS):
        return ""
    return failure_in_a_row(row["failed"], from_spreadsheet_text(row["cause"]))


def _add_run(series: _SeriesRows, row: Fields, line: int, further: list[str]) -> None:
    stated = series.stated
    _check_result(row)
    if stated.problem:
        _check_same_problem(series.first_row, row)
    column = "error"
    if stated.holds is Holds.VALUES:
        column = "value"
    failure = _failure(row)
    text = row.get(column, "")
    if failure:
        text = "inf"
    number = read_result(text, column)
    violation = None
    if row.get("violation"):
        violation = read_result(row["violation"], "violation")
    record = RunRecord(
        instance=_count_in(row, "instance", 0),
        seed=_count_in(row, "seed", 0),
        minimised=number,
        evaluations=_count_in(row, "evaluations", 1),
        violation=violation,
        line=line,
        failure=failure,
    )
    stated.records.append(record)
    series.texts.append(text)
    for name in further:
        stated.further_columns.setdefault(name, Counter())[row.get(name, "")] += 1


def _count_in(row: Fields, column: str, least: int) -> int | None:
    if not row.get(column):
        return None
    return read_integer(row[column], column, least)


def _check_same_problem(first: Fields, row: Fields) -> None:
    for name in ("measure", "precision"):
        if _as_stored([first.get(name, "")]) != _as_stored([row.get(name, "")]):
            raise ValueError(
                f"{name} is {row.get(name)!r:.80}, and {first.get(name)!r:.80} in this problem's first row"
            )


def _add_roundings(series: list[_SeriesRows], layout: TableLayout) -> None:
    texts_of = {each.stated: each.texts for each in series}
    has_our_columns = layout.names[: len(_COLUMNS_THAT_WE_WRITE)] == _COLUMNS_THAT_WE_WRITE

    def roundings_of(results: list[Stated]) -> list[float]:
        texts = [text for stated in results for text in texts_of[stated]]
        numbers = written_numbers(results)
        if has_our_columns and texts == list(map(repr, numbers)):
            return roundings_of_floats(numbers)
        # The errors on the competitions' suites are no counts. Their values of f often are whole.
        are_real = all(each.holds is not Holds.VALUES and is_reserved(each.suite or "") for each in results)
        return roundings_of_runs(texts, may_be_counts=not are_real)

    add_roundings(list(texts_of), roundings_of)


def _drop_unlabelled_totals(series: _SeriesRows, sheet: TableOfRuns) -> None:
    """Drop the rows without a number below numbered runs, if one of them is the runs' sum or mean."""
    records = series.stated.records
    numbered = [run for run in records if run.seed is not None]
    others = records[len(numbered) :]
    if not others or any(other.seed is not None for other in others):
        return
    results = [run.minimised for run in numbered]
    if any(is_mean_or_sum(other.minimised, results) for other in others):
        warn_caveat(f"{sheet.shown}, line {others[0].line}: statistics of the runs above it are skipped")
        series.stated.records = numbered
        del series.texts[len(numbered) :]


def _refuse_a_history(stated: Stated) -> None:
    """Refuse results that improve while a generation rises: their rows are one run, and not many."""
    if len(stated.records) < 3 or stated.records[0].seed is not None:
        return
    sign = (stated.problem or UNDESCRIBED).logged_sign
    results = [sign * run.minimised for run in stated.records]
    if not all(earlier >= later for earlier, later in itertools.pairwise(results)):
        return
    for name in _STEPS:
        steps = [int(text) for text in stated.further_columns.get(name, ()) if text.isdecimal()]
        if len(steps) == len(results) and steps == sorted(steps):
            raise InputError(
                f"{stated.origin}: it has a row for each {name}; give each run's final error only"
            )


def _as_stored(cells: list[str]) -> list[str]:
    """Return the cells as a spreadsheet would save them again: without empty ones, and 1.0 like 1."""

    def stored(cell: str) -> str:
        try:
            return f"{read_number(cell, ''):.15g}"
        except ValueError:
            return cell

    return [stored(cell) for cell in cells if cell]
