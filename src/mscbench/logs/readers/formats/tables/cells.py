"""Reading one cell of a table. A ValueError names the cause, and the caller adds the file and the line."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from mscbench.errors import InputError
from mscbench.logs.readers import vocabulary
from mscbench.logs.readers.log import MAX_INTEGER
from mscbench.logs.spreadsheet_text import from_spreadsheet_text
from mscbench.suites.catalog import SUITES, is_reserved, reserved_key
from mscbench.suites.cec.suites import CEC_SUITES

# A row that is not empty: the number of its line, and its cells. A plain tuple, as tables have millions.
NumberedRow = tuple[int, list[str]]
Rows = Iterable[NumberedRow]

MAX_CELL = 10_000  # characters
UNCALCULATED = "\0formula"  # stands for a workbook's formula that has no stored value

_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,][0-9]{3})+")  # may be written with separators of thousands
_BY_ID = {problem.id: problem for suite in CEC_SUITES for problem in suite.problems}


class SuiteAndFunction(NamedTuple):
    """The problem that a table names."""

    suite: str | None
    function: int | str  # its number as the table counts, or its name


def cell_at(cells: list[str], position: int) -> str:
    """Return a row's cell, or "" if the row ends before it."""
    if position < len(cells):
        return cells[position]
    return ""


class DecimalMarks:
    """The decimal marks met in a table, kept to refuse numbers that can be read two ways.

    1,234 and 1.234 are each a decimal in one country and a thousand in another.
    """

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}
        self._counts: Counter[str] = Counter()
        self._is_surely_decimal: set[str] = set()

    def note(self, line: int, text: str) -> None:
        """Take note of the marks in one number."""
        for mark in ",.":
            if mark in text:
                self._first.setdefault(mark, (line, text))
                self._counts[mark] += 1
                if not _GROUPED.fullmatch(text):
                    self._is_surely_decimal.add(mark)

    def check_unmixed(self, shown: str) -> None:
        """Refuse a table that has both marks, and name the first number with the rarer."""
        if len(self._first) == 2:
            rarer = min(",.", key=lambda mark: self._counts[mark])
            line, text = self._first[rarer]
            raise InputError(
                f"{shown}, line {line}: {text!r:.80}: the errors mix commas and points; use one decimal mark"
            )

    def check(self, delimiter: str, shown: str) -> None:
        """Refuse mixed marks, and a mark that is unusual with this delimiter and may separate thousands."""
        self.check_unmixed(shown)
        unusual = ","
        if delimiter == ";":
            unusual = "."
        if unusual in self._first and unusual not in self._is_surely_decimal:
            line, text = self._first[unusual]
            raise InputError(
                f"{shown}, line {line}: {text!r:.80} may be a decimal or a thousand; "
                "save with commas between fields and decimal points"
            )


def read_number(text: str, column: str) -> float:
    """Return the finite number in a cell."""
    _refuse_a_formula(text, column)
    if not vocabulary.is_finite_number(text):
        raise ValueError(f"{column} is {text!r:.80}, not a plain finite number")
    return float(vocabulary.as_python_number(text))


def read_result(text: str, column: str) -> float:
    """Return a run's error or value. It may be infinite, for a run that found no finite value."""
    _refuse_a_formula(text, column)
    number = vocabulary.number_in(text)
    if number is None or math.isnan(number):
        raise ValueError(f"{column} is {text!r:.80}, not a plain finite number")
    if math.isinf(number) and vocabulary.is_finite_number(text):
        raise ValueError(f"{text:.80} cannot be an error f − f*")
    return number


def _refuse_a_formula(text: str, column: str) -> None:
    if text == UNCALCULATED:
        raise ValueError(
            f"{column} is a formula without a stored value; "
            "open the workbook in a spreadsheet program and save it"
        )


def read_integer(text: str, column: str, least: int) -> int:
    """Return the whole number in a cell, which must be at least `least`."""
    if _GROUPED.fullmatch(text):
        raise ValueError(f"{column} is {text!r:.80}, which may be a decimal or a thousand; write digits only")
    number = read_number(text, column)
    if text.isdigit():
        number = int(text)  # a float would lose the last digits of a long seed
    if not (least <= number < MAX_INTEGER and number == int(number)):
        raise ValueError(f"{column} is {text!r:.80}, not a whole number from {least}")
    return int(number)


def read_name(text: str, column: str) -> str:
    """Return the name in a cell, such as an algorithm's."""
    _refuse_a_formula(text, column)
    if not text:
        raise ValueError(f"{column} is empty")
    if len(text) > MAX_CELL:
        raise ValueError(f"{column} is too long")
    if re.search(r"[\x00-\x1f\x7f]", text):  # it would print like another name and count apart from it
        raise ValueError(f"{column} {text!r:.80} holds a control character")
    return from_spreadsheet_text(text)


def read_function(text: str, suite: str | None) -> SuiteAndFunction:
    """Return the suite and the function's number from a text such as `1`, `f_1`, `1701` or `cec2017_f1`.

    A function's name is looked up in a built-in suite, and is otherwise returned in place of the number.
    """
    label = vocabulary.function_label_in(text)
    if label and (not label.prefix or is_reserved(reserved_key(label.prefix))):
        named = reserved_key(label.prefix)
        number = label.number
    elif vocabulary.is_finite_number(text):
        named = ""
        number = read_integer(text, "function", 0)
    else:
        return SuiteAndFunction(suite, _by_name(read_name(text, "function"), suite))
    if number in _BY_ID and not named and (suite is None or is_reserved(suite)):
        problem = _BY_ID[number]
        named = problem.suite
        number = problem.number
    if named and suite and named != suite:
        raise ValueError(f"the function {text} is one of {named}, not of {suite}")
    return SuiteAndFunction(named or suite, number)


def names_the_function(label: str) -> bool:
    """Whether a label is a title or an id, such as Zakharov or 1703, and so the same in every numbering."""
    suite, function = read_function(label, None)
    if isinstance(function, str):
        return vocabulary.loose_function_number_in(function) is None
    return suite is not None and label[0].isdigit()


def _by_name(name: str, suite: str | None) -> int | str:
    """Return the number of a built-in suite's function by its name. On any other suite, return the name."""
    if suite is None or not is_reserved(suite):
        return name
    for problem in SUITES[suite].problems:
        if name.lower() in (problem.name.lower(), problem.title.lower()):
            return problem.number
    number = vocabulary.loose_function_number_in(name)
    if number is None:
        raise ValueError(f"function is {name!r:.80}, which is no function of {suite}")
    return number
