"""Reading a table of final errors, as people and spreadsheets save one."""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from mscbench.errors import InputError, caution
from mscbench.logs.names import PAPER_NAMES
from mscbench.logs.readers.limits import max_runs, too_many_runs
from mscbench.logs.readers.log import (
    MAX_INTEGER,
    ROUNDING,
    Log,
    Place,
    Row,
    check_function,
    numbered_marks,
    problem_without_optimum,
)
from mscbench.logs.readers.text import filled_lines, read_text
from mscbench.logs.spreadsheet_text import from_spreadsheet_text
from mscbench.suites.catalog import SUITES, known_problem, suite_key
from mscbench.suites.interface import Description

COLUMNS = ("suite", "dimension", "budget", "algorithm", "function", "seed", "error")
OPTIONAL = ("instance", "evaluations", "value")
ALIASES = {"dim": "dimension", "solver": "algorithm"}
DELIMITERS = ",;\t|"
HEADER_WITHIN = 50  # lines
MAX_CELL = 10_000

_NUMBER = re.compile(r"[+-]?([0-9]++[.,]?[0-9]*+|[.,][0-9]++)([eE][+-]?[0-9]++)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,][0-9]{3})+")
_SPELLINGS = {name.lower(): name for name in PAPER_NAMES}


def read_table(path: Path, place: Place) -> list[Log]:
    shown = place.show(path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{shown}: save the sheet as CSV first")
    text = read_text(path, shown)
    start, delimiter, header = _find_header(text, shown)
    logs: dict[tuple[str, ...], Log] = {}
    marks = _DecimalMarks()
    for line, record in _records(text, start, delimiter, header, shown):
        try:
            marks.note(line, record["error"] or record.get("value", ""))
            key = tuple(record[name] for name in COLUMNS[:5])
            if key not in logs:
                logs[key] = _new_log(record, shown, line)
            logs[key].rows.append(_row(record, line, logs[key].problem))
        except InputError:
            raise
        except ValueError as error:
            marks.check_unmixed(shown)
            raise InputError(f"{shown}, line {line}: {error}") from None
    marks.check(delimiter, shown)
    for log in logs.values():
        if any(row.seed is None for row in log.rows):
            numbered = numbered_marks(f"{row.instance or 1} {row.error!r}" for row in log.rows)
            log.rows = [row._replace(mark=mark) for row, mark in zip(log.rows, numbered, strict=True)]
    _warn_of_raw_values(list(logs.values()), shown)
    return list(logs.values())


def _names(cells: list[str]) -> list[str]:
    names = [cell.strip().lstrip("#\ufeff").strip().lower() for cell in cells]
    return [name if ALIASES.get(name) in names else ALIASES.get(name, name) for name in names]


def _find_header(text: str, shown: str) -> tuple[int, str, list[str]]:
    candidates = [
        (
            number,
            delimiter,
            _names(next(csv.reader([line[:MAX_CELL]], delimiter=delimiter, skipinitialspace=True))),
        )
        for number, line in itertools.islice(filled_lines(text), HEADER_WITHIN)
        for delimiter in DELIMITERS
    ]
    number, delimiter, header = max(candidates, key=lambda c: len({*c[2]} & {*COLUMNS}), default=(1, ",", []))
    if missing := [name for name in COLUMNS if name not in header]:
        raise InputError(
            f"{shown}, line {number}: a table of runs needs the columns {', '.join(COLUMNS)}; "
            + (f"it lacks {', '.join(missing)}" if len(missing) < len(COLUMNS) else "it has none of them")
        )
    for name in (*COLUMNS, *OPTIONAL):
        if header.count(name) > 1:
            raise InputError(f"{shown}, line {number}: there are two columns called {name}")
    while not header[-1]:
        header.pop()
    return number, delimiter, header


def _records(
    text: str, start: int, delimiter: str, header: list[str], shown: str
) -> Iterator[tuple[int, dict[str, str]]]:
    line, most = start, max_runs()

    def lines() -> Iterator[str]:
        nonlocal line
        for count, (line, content) in enumerate(filled_lines(text)):
            if count > most:
                raise InputError(too_many_runs(shown))
            if line > start:
                yield content + "\n"

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    needed, error_column = 1 + max(map(header.index, COLUMNS)), header.index("error")
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if not any(cells):
                continue
            if len(cells) < needed or any(cells[len(header) :]):
                raise InputError(f"{shown}, line {line}: {len(cells)} fields under a header of {len(header)}")
            if cells[error_column].lower() == "error":  # the header, which joined files repeat
                if _names(cells)[: len(header)] != header:
                    raise InputError(
                        f"{shown}, line {line}: a second header, with other columns than the first"
                    )
                continue
            yield line, dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise InputError(f"{shown}, line {line}: {error}") from None


class _DecimalMarks:
    """1,234 and 1.234 are each a decimal in one country and a thousand in another."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}
        self._counts: Counter[str] = Counter()
        self._is_surely_decimal: set[str] = set()

    def note(self, line: int, text: str) -> None:
        for mark in ",.":
            if mark in text:
                self._first.setdefault(mark, (line, text))
                self._counts[mark] += 1
                if not _GROUPED.fullmatch(text):
                    self._is_surely_decimal.add(mark)

    def check_unmixed(self, shown: str) -> None:
        if len(self._first) == 2:
            line, text = self._first[min(",.", key=self._counts.__getitem__)]
            raise InputError(
                f"{shown}, line {line}: {text!r:.80}: the errors mix commas and points; use one decimal mark"
            )

    def check(self, delimiter: str, shown: str) -> None:
        self.check_unmixed(shown)
        unusual = "." if delimiter == ";" else ","
        if unusual in self._first.keys() - self._is_surely_decimal:
            line, text = self._first[unusual]
            raise InputError(
                f"{shown}, line {line}: {text!r:.80} may be a decimal or a thousand; "
                "save with commas between fields and decimal points"
            )


def _number(text: str, column: str) -> float:
    text = text.replace("−", "-")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{column} is {text!r:.80}, not a plain finite number")
    return float(text.replace(",", "."))


def _integer(text: str, column: str, least: int) -> int:
    if _GROUPED.fullmatch(text):
        raise ValueError(f"{column} is {text!r:.80}, which may be a decimal or a thousand; write digits only")
    number = int(text) if text.isascii() and text.isdigit() else _number(text, column)
    if not (least <= number < MAX_INTEGER and number == int(number)):
        raise ValueError(f"{column} is {text!r:.80}, not a whole number from {least}")
    return int(number)


def _text(text: str, column: str) -> str:
    if not 0 < len(text) <= MAX_CELL:
        raise ValueError(f"{column} is {'too long' if text else 'empty'}")
    if re.search(r"[\x00-\x1f\x7f]", text):  # it would print like another name and count apart from it
        raise ValueError(f"{column} {text!r:.80} holds a control character")
    return from_spreadsheet_text(text)


def _new_log(record: dict[str, str], shown: str, line: int) -> Log:
    suite, algorithm = suite_key(_text(record["suite"], "suite")), _text(record["algorithm"], "algorithm")
    function = _integer(record["function"].lower().removeprefix("f"), "function", 0)
    check_function(suite, function, f"{shown}, line {line}")
    dimension, budget = (_integer(record[name], name, 1) for name in ("dimension", "budget"))
    log = Log(shown, _SPELLINGS.get(algorithm.lower(), algorithm), suite, dimension, budget, function, [])
    if not record["error"] and record.get("value") and suite not in SUITES:
        log.problem = problem_without_optimum(
            from_spreadsheet_text(record.get("name", "")), record.get("measure")
        )
    return log


def _row(record: dict[str, str], line: int, without_optimum: Description | None) -> Row:
    if without_optimum:
        error = without_optimum.sign * _number(record.get("value", ""), "value")
    else:
        error = _number(record["error"], "error")
    if not (math.isfinite(error) and (without_optimum or error >= -ROUNDING)):
        raise ValueError(f"{record['error']} cannot be an error f − f*")
    return Row(
        instance=_integer(record["instance"], "instance", 0) if record.get("instance") else None,
        seed=_integer(record["seed"], "seed", 0) if record["seed"] else None,
        error=error if without_optimum else max(error, 0.0),
        evaluations=_integer(record["evaluations"], "evaluations", 1) if record.get("evaluations") else None,
        line=line,
    )


def _warn_of_raw_values(logs: list[Log], shown: str) -> None:
    """On CEC, f is never below the bias, and the errors of a working solver are somewhere."""
    never_below: dict[tuple[str, str], bool] = {}
    for log in logs:
        problem = known_problem(log.suite, log.function)
        if problem and problem.optimum is not None:
            above = min(row.error for row in log.rows) >= problem.optimum - ROUNDING
            never_below[log.algorithm, log.suite] = (
                never_below.get((log.algorithm, log.suite), True) and above
            )
    for (algorithm, suite), is_suspect in never_below.items():
        if is_suspect:
            caution(
                f"{shown}: no error of {algorithm} on {suite} is below its function's bias; "
                "if these are values of f, subtract the optimum first"
            )
