"""Pairing each printed mean with its standard deviation."""

import math
from collections import defaultdict
from typing import NamedTuple

from mscbench.errors import InputError, require
from mscbench.logs.readers.digits import roundings
from mscbench.logs.readers.formats.printed.column_flag import ColumnFlag, NoMeansError
from mscbench.logs.readers.formats.printed.entries import TableEntry, number_of
from mscbench.logs.readers.formats.printed.layout import KeyedCell
from mscbench.logs.readers.formats.printed.titles import Keys
from mscbench.logs.readers.formats.tables.cells import DecimalMarks
from mscbench.logs.readers.vocabulary import Statistic


class Printed(NamedTuple):
    """What a table prints for one algorithm on one function."""

    line: int
    keys: Keys
    captions: tuple[str, ...]
    mean: float
    std: float | None
    rounding: float  # of the mean
    title: str  # of the column or row in which the mean stands


class _Number(NamedTuple):
    cell: KeyedCell
    text: str  # empty if the cell says that there is no number


class _MeanAndStd(NamedTuple):
    mean: _Number
    std: str  # empty if there is none


def printed_in(cells: list[KeyedCell], flag: ColumnFlag, shown: str, delimiter: str | None) -> list[Printed]:
    """Return a sheet's summaries. `delimiter` is None for a workbook, which stores numbers without digits."""
    _refuse_ranks(cells, shown)
    pairs = _pairs_in(cells, flag, shown)
    marks = DecimalMarks()
    for pair in pairs:
        marks.note(pair.mean.cell.line, pair.mean.text)
        marks.note(pair.mean.cell.line, pair.std)
    marks.check(delimiter or ",", shown)
    halves = roundings([pair.mean.text for pair in pairs], shows_digits=delimiter is not None)
    return [_printed(pair, half, shown) for pair, half in zip(pairs, halves, strict=True)]


def _pairs_in(cells: list[KeyedCell], flag: ColumnFlag, shown: str) -> list[_MeanAndStd]:
    """Return each mean with the standard deviation that has the same keys and captions."""
    series: dict[tuple[object, ...], dict[Statistic, list[_Number]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        keys = sorted(item for item in cell.keys.items() if item[0] not in ("statistic", "name"))
        for statistic, text in _statistics_in(cell, shown).items():
            series[cell.captions, *keys][statistic].append(_Number(cell, text))
    pairs = []
    for numbers in series.values():
        mean = _the_one(numbers[Statistic.MEAN], Statistic.MEAN, flag, shown)
        std = _the_one(numbers[Statistic.STD], Statistic.STD, flag, shown)
        if mean and mean.text and std:
            pairs.append(_MeanAndStd(mean, std.text))
        elif mean and mean.text:
            pairs.append(_MeanAndStd(mean, ""))
        elif std and std.text and not mean:
            raise InputError(
                f"{shown}, line {std.cell.line}: a standard deviation has no mean. Write - for none; "
                f"or name the column of means with {flag.spelt_with('mean', 'TITLE')}, "
                f"or say {flag.spelt_with('skip', std.cell.title)}"
            )
    return pairs


def _statistics_in(cell: KeyedCell, shown: str) -> dict[Statistic, str]:
    """Return the mean, the standard deviation or both that a cell holds. One that is missing is ""."""
    is_std = cell.keys.get("statistic") == Statistic.STD
    entry = cell.entry or TableEntry("")
    if entry.first is None:
        return {Statistic.STD: str(entry.spread)}
    if is_std:
        require(entry.spread is None, f"{shown}, line {cell.line}: a standard deviation has two numbers")
        return {Statistic.STD: entry.first}
    if entry.spread is None:
        return {Statistic.MEAN: entry.first}
    return {Statistic.MEAN: entry.first, Statistic.STD: entry.spread}


def _the_one(numbers: list[_Number], statistic: Statistic, flag: ColumnFlag, shown: str) -> _Number | None:
    """Return a series' only mean or standard deviation. Of several, the user must have chosen one."""
    numbers = [each for each in numbers if flag.says(statistic, each.cell.title)] or numbers
    numbers = [each for each in numbers if each.text] or numbers[:1]
    if len(numbers) < 2:
        return next(iter(numbers), None)
    first = numbers[0].cell
    second = numbers[1].cell
    where = f"{shown}, line {second.line}"
    if first.title != second.title:
        raise InputError(
            f"{where}: both {first.title!r:.80} and {second.title!r:.80} may be the {statistic}; say "
            f"{flag.spelt_with(statistic, first.title)} or {flag.spelt_with(statistic, second.title)}"
        )
    way = _way_to_tell_apart(first, second, flag)
    raise NoMeansError(
        f"{where}: a second {statistic} for the algorithm and function of line {first.line}. {way}; or if "
        "the rows are runs, leave out summary:"
    )


def _way_to_tell_apart(first: KeyedCell, second: KeyedCell, flag: ColumnFlag) -> str:
    """Return advice on two cells with the same keys. A column that is not read may tell them apart."""
    for title, label in second.other_labels.items():
        if title and label and label != first.other_labels.get(title):
            key = "algorithm"
            if label.isdigit():
                key = "dimension"
            return f"If the column {title!r:.80} gives the {key}, say {flag.spelt_with(key, title)}"
    return "Label each row and column"


def _refuse_ranks(cells: list[KeyedCell], shown: str) -> None:
    """Refuse a table whose brackets hold only small whole numbers, since papers print ranks that way too."""
    lines = []
    entries = []
    for cell in cells:
        if cell.entry and cell.entry.is_bracketed and cell.keys.get("statistic") != Statistic.BOTH:
            lines.append(cell.line)
            entries.append(cell.entry)
    spreads = [str(entry.spread).removesuffix(".5") for entry in entries]
    are_small = all(text.isdigit() and 0 < int(text) < 100 for text in spreads)
    if are_small and ("1" in spreads or not all(entry.is_whole for entry in entries)):
        raise InputError(
            f"{shown}, line {lines[0]}: the numbers in brackets look like ranks. Delete them; or if "
            "they are standard deviations, write mean ± std"
        )


def _printed(pair: _MeanAndStd, rounding: float, shown: str) -> Printed:
    cell = pair.mean.cell
    mean = number_of(pair.mean.text)
    if not math.isfinite(mean):
        rounding = 0.0
    std = None
    if pair.std:
        std = number_of(pair.std)
        require(std >= 0, f"{shown}, line {cell.line}: a standard deviation cannot be {std}")
    return Printed(cell.line, cell.keys, cell.captions, mean, std, rounding, cell.title)
