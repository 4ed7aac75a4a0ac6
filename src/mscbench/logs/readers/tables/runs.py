"""From a table's rows to logs."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from mscbench.errors import InputError, caution, listed
from mscbench.logs.cec_rules import SEQUEL_DIMENSION, SEQUELS, functions_meant
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.limits import max_runs, too_many_runs
from mscbench.logs.readers.log import (
    ROUNDING,
    Log,
    Row,
    check_function,
    error_of,
    if_feasible,
    numbered_marks,
    problem_in_a_table,
    warn_of_raw_values,
)
from mscbench.logs.readers.path_hints import sequel_called
from mscbench.logs.readers.tables.cells import (
    DecimalMarks,
    read_function,
    read_integer,
    read_number,
    read_result,
    read_text,
)
from mscbench.logs.readers.tables.layout import COLUMNS, Layout, Record
from mscbench.logs.readers.tables.summaries import is_mean_or_sum, is_statistic
from mscbench.logs.spreadsheet_text import from_spreadsheet_text
from mscbench.suites.catalog import SUITES, holds_errors, official_budget, suite_key
from mscbench.suites.interface import Description

Rows = Iterable[tuple[int, list[str]]]  # each with its line

NO_SUITE = "unnamed"  # of problems that are known by their own names alone


class Sheet(NamedTuple):
    """A table, and what is known of it from outside."""

    shown: str
    tag: str  # for an algorithm that shares its name with another source's
    suite: str | None
    dimension: int | None
    delimiter: str | None  # None where numbers are stored as numbers
    numbering: str | None = None


def logs_of(rows: Rows, layout: Layout, sheet: Sheet) -> list[Log]:
    logs: dict[tuple[str | None, ...], Log] = {}
    numbers: dict[str, int] = {}  # of functions that have only a name
    if sheet.suite in SEQUELS or "suite" in layout.names:
        rows, sheet = _under_cec2017s_numbers(rows, layout, sheet)
    marks, left = DecimalMarks(), max_runs()
    for line, cells in rows:
        try:
            for record in layout.records(cells):
                marks.note(line, record.get("error") or record.get("value", ""))
                key = tuple(map(record.get, (*COLUMNS[:5], "variant")))
                if key not in logs:
                    logs[key] = _new_log(record, sheet, numbers, line)
                logs[key].rows.append(_row(record, line, logs[key]))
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
    if len(statistics := sorted({log.algorithm for log in logs.values() if is_statistic(log.algorithm)})) > 2:
        raise InputError(f"{sheet.shown}: {listed(statistics)} are no algorithms; give runs, not a summary")
    _mark_runs_without_seeds(logs.values())
    _say_what_was_assumed(list(logs.values()), layout, sheet)
    if "value" not in layout.names or "error" in layout.names:
        warn_of_raw_values(logs.values(), sheet.shown)
    return list(logs.values())


def _under_cec2017s_numbers(rows: Rows, layout: Layout, sheet: Sheet) -> tuple[Rows, Sheet]:
    """Rows on the functions of a competition from 2024 on. A suite of the user's own may have its name."""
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
        functions = functions_meant({number for _, number in chosen}, sheet.numbering, True, sheet.shown)
        for cells, number in chosen:
            cells[position] = str(functions[number])
            if suite is not None:
                cells[suite] = "cec2017"
        sheet = sheet._replace(suite="cec2017", dimension=sheet.dimension or SEQUEL_DIMENSION)
    return table, sheet


def _new_log(record: Record, sheet: Sheet, numbers: dict[str, int], line: int) -> Log:
    stated = suite_key(read_text(record["suite"], "suite")) if "suite" in record else None
    has_values = not record.get("error") and record.get("value")
    suite, function = read_function(record["function"], stated)
    if suite is None and sheet.suite:
        suite, function = read_function(record["function"], sheet.suite)
    if suite is None and has_values:
        suite, function = NO_SUITE, read_text(record["function"], "function")
    if suite is None:
        raise ValueError("nothing says the suite; add that column, or name it with --suite")
    function = f"{function} ({record['variant']})" if record.get("variant") else function
    may_be_unknown = bool(has_values) and suite not in SUITES  # and then it is 0
    dimension = (
        read_integer(record["dimension"], "dimension", not may_be_unknown)
        if "dimension" in record
        else sheet.dimension
    )
    if dimension is None and not may_be_unknown:
        raise ValueError("nothing says the dimension; add that column, or name it with --dim")
    dimension = dimension or 0
    budget = (
        read_integer(record["budget"], "budget", not may_be_unknown) or None
        if "budget" in record
        else official_budget(suite, dimension)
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
    log.is_numbered = not name
    if not holds_errors(suite) and (has_values or record.get("precision")):
        name = name or from_spreadsheet_text(record.get("name", ""))
        precision = read_number(record["precision"], "precision") if record.get("precision") else None
        log.problem = problem_in_a_table(name, record.get("measure") if has_values else "error", precision)
    elif name:
        log.problem = Description(name)
    return log


def _row(record: Record, line: int, log: Log) -> Row:
    problem = log.problem
    if problem and not problem.has_optimum:
        level, least = problem.sign * read_result(record.get("value", ""), "value"), -math.inf
    elif not record.get("error") and record.get("value") and holds_errors(log.suite):
        instance = read_integer(record["instance"], "instance", 0) if record.get("instance") else None
        level, least = error_of(read_result(record["value"], "value"), log, instance), 0.0
    else:
        level, least = read_result(record.get("error", ""), "error"), 0.0
    if not (level > -math.inf and level >= least - ROUNDING):
        raise ValueError(f"{record.get('error') or record['value']:.80} cannot be an error f − f*")
    instance, seed, evaluations = (
        read_integer(record[name], name, least) if record.get(name) else None
        for name, least in (("instance", 0), ("seed", 0), ("evaluations", 1))
    )
    details = {"violation": read_result(record["violation"], "violation")} if record.get("violation") else {}
    return Row(
        instance, seed, if_feasible(max(level, least), details, log.suite), evaluations, "", details, line
    )


def _drop_unlabelled_totals(logs: Iterable[Log], sheet: Sheet) -> None:
    """Below numbered runs, a row without a number that is their sum or mean."""
    for log in logs:
        numbered = [row for row in log.rows if row.seed is not None]
        others = log.rows[len(numbered) :]
        if all(row.seed is None for row in others) and any(
            is_mean_or_sum(row.error, [run.error for run in numbered]) for row in others
        ):
            caution(f"{sheet.shown}, line {others[0].line}: statistics of the runs above it are skipped")
            log.rows = numbered


def _mark_runs_without_seeds(logs: Iterable[Log]) -> None:
    for log in logs:
        if any(row.seed is None for row in log.rows):
            marks = numbered_marks(f"{row.instance or 1} {row.error!r}" for row in log.rows)
            log.rows = [row._replace(mark=mark) for row, mark in zip(log.rows, marks, strict=True)]


def _say_what_was_assumed(logs: list[Log], layout: Layout, sheet: Sheet) -> None:
    if "budget" not in layout.names and any(log.budget for log in logs):
        caution(f"{sheet.shown} states no budget, so its runs are taken to have had the official one")
    if logs and "seed" not in layout.names and all(len(log.rows) == 1 for log in logs):
        caution(f"{sheet.shown} has one number per function, which counts as one run; a mean is no run")
