"""Pairing each printed mean with its standard deviation."""

import math
from typing import NamedTuple

from mscbench.errors import InputError, require
from mscbench.logs.readers.printed import titles
from mscbench.logs.readers.printed.columns import Keys
from mscbench.logs.readers.printed.entries import number_of, roundings
from mscbench.logs.readers.printed.layout import Found
from mscbench.logs.readers.tables.cells import DecimalMarks


class Printed(NamedTuple):
    """What a table prints for one algorithm on one function."""

    line: int
    keys: Keys
    captions: tuple[str, ...]
    mean: float
    std: float | None
    rounding: float  # of the mean


def printed_in(cells: list[Found], shown: str, title: str, delimiter: str | None) -> list[Printed]:
    """Return a sheet's summaries. `delimiter` is None for a workbook, which stores numbers without digits."""
    _refuse_ranks(cells, shown)
    _refuse_other_numbers(cells, shown, title)
    found: dict[tuple[object, ...], dict[str, tuple[Found, str]]] = {}
    marks = DecimalMarks()
    for cell in cells:
        series = (cell.captions, *sorted(item for item in cell.keys.items() if item[0] != "statistic"))
        for statistic, text in _statistics_in(cell, shown).items():
            marks.note(cell.line, text)
            earlier, _ = found.setdefault(series, {}).setdefault(statistic, (cell, text))
            require(
                earlier is cell,
                f"{shown}, line {cell.line}: a second {statistic} for the algorithm and function of line "
                f"{earlier.line}. Label each row and column; or if the rows are runs, leave out summary:",
            )
    marks.check(delimiter or ",", shown)
    for pair in found.values():
        if titles.MEAN not in pair:
            raise InputError(f"{shown}, line {pair[titles.STD][0].line}: a standard deviation has no mean")
    halves = roundings([pair[titles.MEAN][1] for pair in found.values()], shows_digits=delimiter is not None)
    return [_printed(pair, half, shown) for pair, half in zip(found.values(), halves, strict=True)]


def _statistics_in(cell: Found, shown: str) -> dict[str, str]:
    (first, spread, _), statistic = cell.entry, cell.keys.get("statistic", titles.BOTH)
    if first is None:
        return {titles.STD: str(spread)}
    if spread is None:
        return {titles.STD if statistic == titles.STD else titles.MEAN: first}
    require(statistic != titles.STD, f"{shown}, line {cell.line}: a standard deviation has two numbers")
    return {titles.MEAN: first, titles.STD: spread}


def _refuse_other_numbers(cells: list[Found], shown: str, title: str) -> None:
    """Refuse unlabelled numbers if a caption or the sheet's title says that they are no means."""
    unlabelled = [cell for cell in cells if "statistic" not in cell.keys]
    for caption in dict.fromkeys(text for cell in unlabelled for text in (title, *cell.captions)):
        require(
            not titles.speaks_of_other_numbers(caption),
            f"{shown}: {caption!r:.80} does not speak of means with their standard deviations. If the "
            "numbers are those, reword it; otherwise delete that table",
        )


def _refuse_ranks(cells: list[Found], shown: str) -> None:
    """Refuse a table whose brackets hold only small whole numbers, since papers print ranks that way too."""
    bracketed = [
        cell for cell in cells if cell.entry.is_bracketed and cell.keys.get("statistic") != titles.BOTH
    ]
    spreads = [str(cell.entry.spread).removesuffix(".5") for cell in bracketed]
    are_small = all(text.isdigit() and 0 < int(text) < 100 for text in spreads)
    if are_small and ("1" in spreads or any(not cell.entry.is_whole for cell in bracketed)):
        raise InputError(
            f"{shown}, line {bracketed[0].line}: the numbers in brackets look like ranks. Delete them; or if "
            "they are standard deviations, write mean ± std"
        )


def _printed(pair: dict[str, tuple[Found, str]], rounding: float, shown: str) -> Printed:
    cell, text = pair[titles.MEAN]
    mean, std = number_of(text), number_of(pair[titles.STD][1]) if titles.STD in pair else None
    require(std is None or std >= 0, f"{shown}, line {cell.line}: a standard deviation cannot be {std}")
    return Printed(cell.line, cell.keys, cell.captions, mean, std, rounding if math.isfinite(mean) else 0.0)
