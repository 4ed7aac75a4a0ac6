"""Opening a file of printed summaries: one sheet for a text file, and any number for a workbook."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import require
from mscbench.logs.readers.path_hints import suites_in
from mscbench.logs.readers.printed import titles
from mscbench.logs.readers.printed.layout import Found, cells_in
from mscbench.logs.readers.printed.summaries import Printed, printed_in
from mscbench.logs.readers.tables.delimited import rows_of
from mscbench.logs.readers.tables.workbook import sheets_of
from mscbench.logs.readers.text import filled_lines, read_text
from mscbench.logs.readers.vocabulary import dimensions_in


class Sheet(NamedTuple):
    """The summaries of one sheet or text file."""

    shown: str
    title: str  # in a workbook
    printed: list[Printed]


def sheets_in(path: Path, shown: str) -> Iterator[Sheet]:
    require(path.is_file(), f"{shown}: summary: takes one file, a CSV, TSV or .xlsx table")
    require(path.suffix.lower() not in (".xls", ".ods"), f"{shown}: save the sheet as .xlsx or CSV first")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        yield from _of_workbook(path, shown)
        return
    text = read_text(path, shown)
    lines = [line for _, line in filled_lines(text)]
    delimiter = next((each for each in "\t;|" if 2 * sum(each in line for line in lines) >= len(lines)), ",")
    cells = cells_in(list(rows_of(text, 0, delimiter, shown)), shown, has_lines=True)
    yield Sheet(shown, "", printed_in(cells, shown, "", delimiter))


def _of_workbook(path: Path, shown: str) -> Iterator[Sheet]:
    """Yield a workbook's sheets. One called Std gives its numbers to the one called Mean."""
    cells = {
        title: cells_in(rows, f"{shown}, sheet {title}", has_lines=False)
        for title, rows in sheets_of(path, shown).items()
    }
    by_statistic = {(_statistic_of(title), _cell_named(title)): title for title in cells}
    spreads = {
        title: by_statistic[titles.STD, cell]
        for (statistic, cell), title in by_statistic.items()
        if statistic == titles.MEAN and (titles.STD, cell) in by_statistic
    }
    for title, found in cells.items():
        where = f"{shown}, sheet {title}"
        if title in spreads:
            where += f" or {spreads[title]}"
            found = found + _as_spreads_of(found, cells[spreads[title]], where)
        if title not in spreads.values():
            yield Sheet(where, title, printed_in(found, where, title, None))


def _statistic_of(title: str) -> str | None:
    return titles.statistic_in(titles.without_cell(title))


def _cell_named(*texts: str) -> tuple[frozenset[int], frozenset[str]]:
    """Return the dimensions and the suites that some texts name."""
    text = titles.as_name(" ".join(texts))
    return frozenset(dimensions_in(text)), frozenset(suites_in(text))


def _as_spreads_of(means: list[Found], spreads: list[Found], where: str) -> list[Found]:
    """Return the cells of a sheet of standard deviations, under the captions of their means."""
    for cell in spreads:
        is_plain = cell.keys.get("statistic", titles.STD) == titles.STD and not cell.entry.spread
        require(is_plain, f"{where}, line {cell.line}: a sheet of standard deviations holds other numbers")
    captions = {_cell_named(*cell.captions): cell.captions for cell in means}
    return [
        cell._replace(
            keys=cell.keys | {"statistic": titles.STD},
            captions=captions.get(_cell_named(*cell.captions), cell.captions),
        )
        for cell in spreads
    ]
