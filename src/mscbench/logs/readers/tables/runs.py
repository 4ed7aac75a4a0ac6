"""Turning the rows of a table into logs."""

import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from mscbench.errors import InputError, listed, warn_caveat
from mscbench.logs.cec_rules import SEQUEL_DIMENSION, SEQUELS, functions_meant
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.limits import max_runs, too_many_runs
from mscbench.logs.readers.log import (
    GROUP_COLUMN,
    Log,
    Place,
    check_function,
    digest_of,
    error_of,
    if_feasible,
    problem_in_a_table,
    warn_of_raw_values,
)
from mscbench.logs.readers.path_hints import Hint, coco_suite_of, dimension_of, sequel_called, suite_of
from mscbench.logs.readers.shared_names import NO_DIMENSION
from mscbench.logs.readers.tables.cells import (
    DecimalMarks,
    read_function,
    read_integer,
    read_number,
    read_result,
    read_text,
)
from mscbench.logs.readers.tables.layout import COLUMNS, OPTIONAL, UNUSED, Layout, Record
from mscbench.logs.readers.tables.metrics import measure_of_values
from mscbench.logs.readers.tables.summaries import is_mean_or_sum, is_statistic
from mscbench.logs.spreadsheet_text import from_spreadsheet_text
from mscbench.logs.store.record import RunRecord
from mscbench.suites.catalog import (
    SHARED_NAMES,
    holds_errors,
    is_reserved,
    official_budget,
    reserved_key,
    shared_problem,
    suite_key,
)
from mscbench.suites.description import ROUNDING, Description

Rows = Iterable[tuple[int, list[str]]]  # each with its line

NO_SUITE = "unnamed"  # the suite of problems that are known by their own names alone
_STEPS = ("generation", "gen", "iteration", "iter", "epoch", "step")
_READ = {*COLUMNS, *OPTIONAL, UNUSED, ""} - {"name", "class"}  # those two may also tell settings apart


@dataclass
class Sheet:
    """A table, and what is known of it from outside."""

    shown: str
    tag: str  # for an algorithm that shares its name with another source's
    names: list[str]  # the names of its folders, its file and, in a workbook, the sheet
    place: Place
    delimiter: str | None  # None where numbers are stored as numbers
    every_row: Callable[[], Rows]  # gives the rows as they stand in the file, with titles and header

    # The suite and the dimension are looked for in `names` only if no column states them.
    @functools.cached_property
    def suite(self) -> Hint[str]:
        return suite_of(self.names, self.place)

    @functools.cached_property
    def dimension(self) -> Hint[int]:
        return dimension_of(self.names, self.place)


def logs_of(rows: Rows, layout: Layout, sheet: Sheet) -> list[Log]:
    logs: dict[tuple[str | None, ...], Log] = {}
    firsts: dict[tuple[str | None, ...], Record] = {}
    numbers: dict[str, int] = {}  # given to functions that have only a name
    if "suite" in layout.names or sheet.suite.value in SEQUELS:
        rows = _under_cec2017s_numbers(rows, layout, sheet)
    further = [name for name in layout.names if name not in _READ]
    marks, left = DecimalMarks(), max_runs()
    for line, cells in rows:
        try:
            for record in layout.records(cells):
                marks.note(line, record.get("error") or record.get("value", ""))
                key = tuple(map(record.get, (*COLUMNS[:5], "variant")))
                if key not in logs:
                    logs[key], firsts[key] = _new_log(record, sheet, numbers, line), record
                if logs[key].stated_problem:
                    _check_same_problem(firsts[key], record)
                logs[key].records.append(_run_record(record, line, logs[key]))
                for name in further if not layout.spread else ():
                    logs[key].further_columns.setdefault(name, Counter())[record.get(name, "")] += 1
                left -= 1
        except InputError:
            raise
        except ValueError as error:
            marks.check_unmixed(sheet.shown)
            raise InputError(f"{sheet.shown}, line {line}: {error}") from None
        if left < 0:
            raise InputError(too_many_runs(sheet.shown))
    marks.check(sheet.delimiter or ",", sheet.shown)
    _drop_unlabelled_totals(logs.values(), sheet)
    _refuse_histories(logs.values(), sheet)
    if len(statistics := sorted({log.algorithm for log in logs.values() if is_statistic(log.algorithm)})) > 2:
        raise InputError(f"{sheet.shown}: {listed(statistics)} are no algorithms; give runs, not a summary")
    _mark_runs_without_seeds(list(logs.values()), sheet)
    _say_what_was_assumed(list(logs.values()), layout, sheet)
    if "value" not in layout.names or "error" in layout.names:
        warn_of_raw_values(logs.values(), sheet.shown)
    return list(logs.values())


def _under_cec2017s_numbers(rows: Rows, layout: Layout, sheet: Sheet) -> Rows:
    """Return the rows, with functions of the competitions from 2024 on renumbered as CEC2017's.

    A table with the columns `suite` and `name` is left alone, since a user's own suite may have the name of
    such a competition.
    """
    position, table = layout.names.index("function"), list(rows)
    suite = layout.names.index("suite") if "suite" in layout.names else None
    chosen = []
    for _, cells in table if "name" not in layout.names or suite is None else ():
        is_sequel = len(cells) >= layout.least_fields and (suite is None or sequel_called(cells[suite]))
        if is_sequel and (
            match := re.fullmatch(r"(?i)(?:f[a-z]*[ _-]?)?([0-9]{1,2})(?:\.0)?", cells[position])
        ):
            chosen.append((cells, int(match[1])))
    if chosen:
        numbering = sheet.place.request.numbering
        functions = functions_meant({number for _, number in chosen}, numbering, True, sheet.shown)
        for cells, number in chosen:
            cells[position] = str(functions[number])
            if suite is not None:
                cells[suite] = "cec2017"
        sheet.suite = Hint("cec2017")
        if "dimension" not in layout.names and not any(sheet.dimension):
            sheet.dimension = Hint(SEQUEL_DIMENSION)
    return table


def _new_log(record: Record, sheet: Sheet, numbers: dict[str, int], line: int) -> Log:
    stated = reserved_key(read_text(record["suite"], "suite")) if "suite" in record else None
    has_values = not record.get("error") and record.get("value")
    _check_result(record)
    suite, function = read_function(record["function"], stated)
    if suite is None and (shared := shared_problem(function)):
        suite = shared.suite
    if suite is None and sheet.suite.doubt and not (has_values and isinstance(function, str)):
        raise ValueError(sheet.suite.doubt)
    if suite is None and sheet.suite.value:
        suite, function = read_function(record["function"], sheet.suite.value)
    if suite is None and isinstance(function, int) and (record.get("instance") or not has_values):
        suite = coco_suite_of(sheet.names, sheet.place)
    if suite is None and has_values:
        suite, function = NO_SUITE, read_text(record["function"], "function")
    if suite is None:
        raise ValueError("nothing says the suite; add that column, or name it with --suite")
    function = f"{function} ({record['variant']})" if record.get("variant") else function
    may_be_unknown = bool(has_values) and not is_reserved(suite)  # an unknown dimension or budget is 0
    is_shared = suite_key(suite) in SHARED_NAMES  # its functions may have dimensions of their own
    has_dimension = bool(record.get("dimension")) if is_shared else "dimension" in record
    dimension = (
        read_integer(record["dimension"], "dimension", not may_be_unknown)
        if has_dimension
        else sheet.dimension.value
    )
    if dimension is None and not (may_be_unknown or (is_shared and not sheet.dimension.doubt)):
        raise ValueError(sheet.dimension.doubt or NO_DIMENSION)
    dimension = dimension or 0
    budget = (
        read_integer(record["budget"], "budget", not may_be_unknown) or None
        if "budget" in record
        else official_budget(suite, dimension)
        if is_reserved(suite)
        else None
    )
    name = function if isinstance(function, str) else ""
    number = numbers.setdefault(name, len(numbers) + 1) if isinstance(function, str) else function
    check_function(suite, number, f"{sheet.shown}, line {line}")
    algorithm = paper_spelling(read_text(record["algorithm"], "algorithm"))
    log = Log(
        sheet.shown,
        algorithm,
        suite,
        dimension,
        budget,
        number,
        [],
        tag="" if "budget" in record else sheet.tag,
    )
    log.is_numbered, request = not name, sheet.place.request
    log.stated_name, log.has_dimension_column = name or record.get("name", ""), has_dimension
    measure = measure_of_values(record.get("measure", ""), request, sheet.shown) if has_values else "error"
    if holds_errors(suite) and measure == "f, maximised":
        raise ValueError(f"the functions of {suite} are minimised, so its values cannot be maximised")
    if not holds_errors(suite) and (has_values or record.get("precision") or record.get(GROUP_COLUMN)):
        name = name or from_spreadsheet_text(record.get("name", ""))
        precision = read_number(record["precision"], "precision") if record.get("precision") else None
        log.stated_problem = problem_in_a_table(name, measure, precision, record.get(GROUP_COLUMN))
    elif name:
        log.stated_problem = Description(name)
    return log


def _check_same_problem(first: Record, record: Record) -> None:
    for name in ("measure", "precision"):
        if _as_stored([first.get(name, "")]) != _as_stored([record.get(name, "")]):
            raise ValueError(
                f"{name} is {record.get(name)!r:.80}, and {first.get(name)!r:.80} in this problem's first row"
            )


def _check_result(record: Record) -> None:
    if not (record.get("error") or record.get("value")):
        column = "value" if "value" in record else "error"
        raise ValueError(f"{column} is ''; write inf for a run that found no finite value, or delete the row")


def _run_record(record: Record, line: int, log: Log) -> RunRecord:
    _check_result(record)
    problem = log.problem
    if not problem.has_optimum:
        minimised = problem.logged_sign * read_result(record.get("value", ""), "value")
    elif not record.get("error") and record.get("value") and holds_errors(log.suite):
        instance = read_integer(record["instance"], "instance", 0) if record.get("instance") else None
        minimised = error_of(read_result(record["value"], "value"), log, instance)
    else:
        minimised = read_result(record.get("error", ""), "error")
    if not problem.is_possible(minimised):
        raise ValueError(f"{record.get('error') or record['value']:.80} cannot be an error f − f*")
    instance, seed, evaluations = (
        read_integer(record[name], name, least) if record.get(name) else None
        for name, least in (("instance", 0), ("seed", 0), ("evaluations", 1))
    )
    violation = read_result(record["violation"], "violation") if record.get("violation") else None
    minimised = if_feasible(max(minimised, problem.least), violation, log.suite)
    return RunRecord(instance, seed, minimised, evaluations, violation=violation, line=line)


def _drop_unlabelled_totals(logs: Iterable[Log], sheet: Sheet) -> None:
    """Drop the rows without a number below numbered runs, if one of them is the runs' sum or mean."""
    for log in logs:
        numbered = [run for run in log.records if run.seed is not None]
        others = log.records[len(numbered) :]
        if all(other.seed is None for other in others) and any(
            is_mean_or_sum(other.minimised, [run.minimised for run in numbered]) for other in others
        ):
            warn_caveat(f"{sheet.shown}, line {others[0].line}: statistics of the runs above it are skipped")
            log.records = numbered


def _refuse_histories(logs: Iterable[Log], sheet: Sheet) -> None:
    """Refuse a table whose errors fall while a generation rises: its rows are one run, and not many."""
    for log in logs:
        is_falling = all(
            first.minimised >= second.minimised for first, second in itertools.pairwise(log.records)
        )
        for name, counts in log.further_columns.items() if is_falling and len(log.records) > 2 else ():
            steps = [int(text) for text in counts if text.isdecimal()] if name in _STEPS else []
            if len(steps) == len(log.records) and steps == sorted(steps) and log.records[0].seed is None:
                raise InputError(
                    f"{sheet.shown}: it has a row for each {name}; give each run's final error only"
                )


def _mark_runs_without_seeds(logs: list[Log], sheet: Sheet) -> None:
    """Mark each run by its place in the table, if any run lacks a seed.

    A run without a seed then counts as a repeat only in a copy of the whole table.
    """
    if all(run.seed is not None for log in logs for run in log.records):
        return
    table = digest_of("table", repr([_as_stored(cells) for _, cells in sheet.every_row()]))
    # Jobs that each made one run, or solved all of theirs, write the same table without any copying.
    errors = [run.minimised for log in logs for run in log.records]
    if len(errors) == 1 or all(abs(error) <= ROUNDING or error == math.inf for error in errors):
        table += f" {sheet.tag}"
        sheet.place.request.small_tables[table] += 1
        table += f" {sheet.place.request.small_tables[table]}"
    for number, log in enumerate(logs):
        log.records = [run._replace(mark=f"{table} {number} {n}") for n, run in enumerate(log.records)]


def _as_stored(cells: list[str]) -> list[str]:
    """Return the cells as a spreadsheet would save them again: without empty ones, and 1.0 like 1."""

    def stored(cell: str) -> str:
        try:
            return f"{read_number(cell, ''):.15g}"
        except ValueError:
            return cell

    return [stored(cell) for cell in cells if cell]


def _say_what_was_assumed(logs: list[Log], layout: Layout, sheet: Sheet) -> None:
    if "budget" not in layout.names and any(log.budget for log in logs):
        warn_caveat(f"{sheet.shown} states no budget, so its runs are taken to have had the official one")
    if logs and "seed" not in layout.names and all(len(log.records) == 1 for log in logs):
        warn_caveat(
            f"{sheet.shown} has one number per function, which counts as one run. A mean is no run: name a "
            "table of means as summary:FILE"
        )
