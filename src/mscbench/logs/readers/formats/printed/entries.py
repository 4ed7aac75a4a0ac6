"""Reading one entry of a printed table, such as `2.29E+02 ± 1.1E−01 (+)`, with the digits that it shows."""

import re
from typing import NamedTuple

from mscbench.logs.readers.formats.tables.cells import UNCALCULATED
from mscbench.logs.readers.vocabulary import FINITE, INFINITE, NOT_A_NUMBER, as_python_number

_PLAIN = str.maketrans("−–—\u2010\u2011⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹\u00a0\u2009\u202f", "------+0123456789   ")
_POWER_OF_TEN = re.compile(r" ?[×x*·] ?10(?:\^\{?([+-]?[0-9]+)\}?| ?([+-][0-9]+))")
# Separators of thousands are beyond doubt only beside the other mark, as in 1,234.5 or 1.234,5.
_GROUPED = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+(?=\.[0-9])|(?:\.[0-9]{3})+(?=,[0-9]))")
_SPACED_EXPONENT = re.compile(r"(?<=[0-9.]) ?e ?([+-]?) ?(?=[0-9])")
_HUGE_EXPONENT = re.compile(r"[ed][+-]?[0-9]{4}")
_NUMBER = rf"(?:{FINITE}|{INFINITE})"
_MISSING = rf"(?:{NOT_A_NUMBER}|#?n/?a|n\.a\.|none|null|#div/0!|#num!)"
_MARK = r"[+=≈~≅†‡§*<>↑↓•◦-]"
_PLUS_MINUS = r"(?:±|\+/?-|\\pm)"
_ENTRY = re.compile(
    rf"(?P<first>{_NUMBER})(?: ?{_MARK})??"
    rf"(?: ?{_PLUS_MINUS} ?(?:(?P<spread>{_NUMBER})|{_MISSING})"
    r"(?: ?\([0-9]{1,2}(?:\.5)?\))?"  # a rank may follow
    rf"| ?\( ?{_PLUS_MINUS}? ?(?:(?P<bracketed>{_NUMBER})|{_MISSING}) ?\))?"
    rf"(?: ?{_MARK}{{1,3}}| ?[(\[]{_MARK}[)\]])?"
)
_SPREAD_ALONE = re.compile(
    rf"(?:{_PLUS_MINUS} ?({_NUMBER})|\( ?{_PLUS_MINUS}? ?({_NUMBER}) ?\))(?: ?{_MARK}| ?\({_MARK}\))?"
)
_MARKS_ALONE = re.compile(rf"(?:{_MARK}|[ ():/±])*")
_NO_NUMBER = re.compile(
    rf"[(± ]*(?:{_MISSING}|-+)(?: ?(?:{_PLUS_MINUS}|\() ?(?:{_MISSING}|{_NUMBER}|-+))?(?:{_MARK}|[ ()])*"
)


class TableEntry(NamedTuple):
    """The numbers in one cell, as plain text."""

    first: str | None  # None if the cell holds only a spread, as "(0.5)" and "± 0.5" do
    spread: str | None = None
    is_bracketed: bool = False  # its spread might then be a rank

    @property
    def is_whole(self) -> bool:
        """Whether its first number is written as digits alone, as a count or a label is."""
        return str(self.first).isdigit()


def _plain(cell: str) -> str:
    """Return a cell in lower case, with ASCII signs and exponents, and without the marks of bold type."""
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", cell[:200]).translate(_PLAIN).lower()
    text = " ".join(text.replace("$", "").replace("**", "").split())
    text = _GROUPED.sub(lambda number: re.sub("[.,]", "", number[0]), text)
    text = _SPACED_EXPONENT.sub(r"e\1", text)
    return _POWER_OF_TEN.sub(lambda power: f"e{power[1] or power[2]}", text)


def is_blank(cell: str) -> bool:
    """Whether a cell has no number, and says so: it is empty, "n/a", a dash, or the mark of a test."""
    return says_no_number(cell) or _MARKS_ALONE.fullmatch(_plain(cell)) is not None


def says_no_number(cell: str) -> bool:
    """Whether a cell stands for a missing result, as "-", "n/a" and "nan ± nan" do."""
    text = _plain(cell)
    return _NO_NUMBER.fullmatch(text) is not None and not entry_in(cell)


def is_meant_as_a_number(cell: str) -> bool:
    """Whether a cell is an entry, or a mistyped one such as "<1E-08" or "1.2.3"."""
    is_mistyped = re.match(r"[<>≈~]? ?-?[0-9]*(?:[.,][0-9]|[0-9]e-?[0-9])", _plain(cell))
    return bool(entry_in(cell) or is_mistyped or cell == UNCALCULATED)


def entry_in(cell: str) -> TableEntry | None:
    """Return the numbers in a cell, or None if it is no entry."""
    text = _plain(cell)
    if _HUGE_EXPONENT.search(text):
        return None
    match = _ENTRY.fullmatch(text)
    if match:
        return TableEntry(match["first"], match["spread"] or match["bracketed"], bool(match["bracketed"]))
    match = _SPREAD_ALONE.fullmatch(text)
    if match:
        return TableEntry(None, match[1] or match[2], bool(match[2]))
    return None


def number_of(text: str) -> float:
    """Return the number that one of an entry's fields spells."""
    return float(as_python_number(text))
