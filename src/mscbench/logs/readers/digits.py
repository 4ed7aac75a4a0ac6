"""How far a written number may lie from the true one: half a unit of the last digit that its file keeps."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from mscbench.logs.readers.vocabulary import as_python_number

LEAST_DIGITS = 3  # that a paper prints; "100" and "0.5" say nothing of how many
LEAST_DIGITS_OF_A_RUN = 2  # as in 2.3e+02
UNROUNDED_DIGITS = 12
ALL_DIGITS = 16  # a float has no more, so a number with so many was not rounded
# Floats that a program kept whole are either long, or short by nature, as 0.25 is. Others were rounded.
DIGITS_OF_A_ROUNDED_COPY = range(5, ALL_DIGITS - 1)

_WHOLE = re.compile(r"[+-]?[0-9]+(?:\.0)?")


class _Written(NamedTuple):
    """A finite number and its digits. A place is a power of ten: the 5 of 0.25 has the place -2."""

    text: str
    number: float
    digits: int  # the significant ones that it shows
    first_place: int
    last_place: int
    is_whole: bool

    @property
    def is_unrounded(self) -> bool:
        """Whether it has all the digits of a float. A large one has those with two decimals too."""
        return self.digits >= ALL_DIGITS and self.first_place < 3

    @property
    def is_short_by_nature(self) -> bool:
        """Whether it is short as 100, 0.5 and 1e-08 are. The forms 0.50 and 2.3e+02 show a fixed format."""
        return self.digits < LEAST_DIGITS and self.text in (repr(self.number), f"{self.number:g}")


class _Notation(NamedTuple):
    """The most that a table keeps of any number. Programs drop trailing zeros, so one number cannot tell."""

    digits: int  # significant ones, of its longest number
    finest_place: int  # of the last digit, in the number that has the most decimals


def roundings(texts: Sequence[str], shows_digits: bool) -> list[float]:
    """Return for each number of a paper's table how far rounding may have moved it.

    A number has no more digits than the longest of its table, and no more decimals than the finest. Where the
    text `shows_digits`, as a paper's does, it also has no more than it shows.
    """
    numbers = list(map(_parse, texts))
    notation = _notation_of(filter(None, numbers), LEAST_DIGITS)
    keeps_zeros = shows_digits and notation.digits < UNROUNDED_DIGITS
    return [_rounding(number, notation, keeps_zeros) for number in numbers]


def roundings_of_runs(texts: Sequence[str], may_be_counts: bool, beside: Iterable[str] = ()) -> list[float]:
    """Return how far rounding may have moved each of one algorithm's results, which a program wrote.

    `beside` are further numbers that were written in the same way, such as earlier checkpoints. The results
    are exact if no number shows a sign of rounding, or if they `may_be_counts` and all are whole.
    """
    exact = [0.0] * len(texts)
    finite = {}
    for text in {*texts, *beside}:
        written = _without_false_digits(_parse(text))
        if written is None:
            continue
        if written.is_unrounded:
            return exact
        finite[text] = written
    if may_be_counts and all(written.is_whole for written in finite.values()):
        return exact
    if all(written.is_short_by_nature for written in finite.values()):
        return exact
    notation = _notation_of(finite.values(), LEAST_DIGITS_OF_A_RUN)
    return [_rounding(finite.get(text), notation, keeps_zeros=False) for text in texts]


def roundings_of_floats(numbers: Sequence[float]) -> list[float]:
    """Return how far rounding may have moved results that were stored as floats: 0, but in a rounded copy."""
    exact = [0.0] * len(numbers)
    finite = []
    for written in filter(None, map(_parse, map(repr, set(numbers)))):
        if written.is_unrounded:
            return exact
        finite.append(written)
    if _notation_of(finite, LEAST_DIGITS).digits not in DIGITS_OF_A_ROUNDED_COPY:
        return exact
    return roundings_of_runs(list(map(repr, numbers)), may_be_counts=True)


def _parse(text: str) -> _Written | None:
    """Return a number's digits, or None if it is not finite."""
    plain = as_python_number(text).lower()
    number = float(plain)
    if not math.isfinite(number):
        return None
    try:
        decimal = Decimal(plain)
    except InvalidOperation:  # the exponent is too long even for a Decimal
        decimal = Decimal(number)
    _, digits, last_place = decimal.as_tuple()
    is_whole = _WHOLE.fullmatch(plain) is not None
    if is_whole:  # the zeros of 1500 and of 1500.0 may only fill places
        digits = decimal.normalize().as_tuple().digits
    return _Written(plain, number, len(digits), decimal.adjusted(), int(last_place), is_whole)


def _without_false_digits(written: _Written | None) -> _Written | None:
    """Return 0.1 for 1.000000000000000056e-01, whose last digits only spell out the nearest float."""
    if written and written.digits >= ALL_DIGITS:
        return _parse(repr(written.number))
    return written


def _notation_of(numbers: Iterable[_Written], least_digits: int) -> _Notation:
    """Return the most digits and decimals that the numbers show. A zero shows neither."""
    telling = [written for written in numbers if written.number != 0]
    digits = max([least_digits, *(written.digits for written in telling)])
    finest_place = min([0, *(written.last_place for written in telling)])
    return _Notation(digits, finest_place)


def _rounding(written: _Written | None, notation: _Notation, keeps_zeros: bool) -> float:
    """Return half a unit of a number's last sure digit. `keeps_zeros` says that its table drops none."""
    if written is None:
        return 0.0
    if written.number == 0:
        has_fixed_decimals = "e" not in written.text and written.last_place < -1
        if has_fixed_decimals:
            return _half_unit(written.last_place)
        return 0.0
    place = max(written.first_place - notation.digits + 1, notation.finest_place)
    if keeps_zeros:
        place = max(place, written.last_place)
    return _half_unit(place)


def _half_unit(place: int) -> float:
    return float(f"5e{place - 1}")
