"""Reading tables of runs from CSV and TSV files."""

import csv
import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path

from mscbench.errors import InputError
from mscbench.logs.readers.files.limits import max_runs, too_many_runs
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.path_hints import names_of
from mscbench.logs.readers.files.text import filled_lines, read_text
from mscbench.logs.readers.formats.tables.cells import MAX_CELL
from mscbench.logs.readers.formats.tables.layout import HEADER_WITHIN, TableLayout
from mscbench.logs.readers.formats.tables.other_tools import is_by_product, likeness, translated
from mscbench.logs.readers.formats.tables.runs import TableOfRuns, read_runs
from mscbench.logs.readers.formats.tables.user_columns import of_one_metric
from mscbench.logs.readers.stated import Stated

DELIMITERS = ",;\t|"


def read_delimited(path: Path, location: Location) -> list[Stated]:
    shown = location.show(path)
    if path.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{shown}: save the sheet as .xlsx or CSV first")
    text = read_text(path, shown)
    if location.files and is_by_product(path):
        return []
    start, delimiter, header = find_header(text, location.request.columns)
    where, names = f"{shown}, line {start}", names_of(path, location)
    header, rows = translated(header, rows_of(text, start, delimiter, shown), path, location.request, where)
    layout = TableLayout.of(header, where)
    sheet = TableOfRuns(
        shown,
        path.name.partition(".")[0],
        names,
        location,
        delimiter,
        lambda: rows_of(text, 0, delimiter, shown),
    )
    return read_runs(of_one_metric(rows, layout, location.request, where), layout, sheet)


def find_header(text: str, columns: Mapping[str, str] | None = None) -> tuple[int, str, list[str]]:
    """Return the line number, the delimiter and the cells of the line that looks most like a header."""
    candidates = [
        (number, delimiter, next(csv.reader([line[:MAX_CELL]], delimiter=delimiter, skipinitialspace=True)))
        for number, line in itertools.islice(filled_lines(text), HEADER_WITHIN)
        for delimiter in DELIMITERS
    ]
    return max(candidates, key=lambda candidate: likeness(candidate[2], columns or {}), default=(1, ",", []))


def rows_of(text: str, start: int, delimiter: str, shown: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line and the cells of each row that is not empty, below the line `start`."""
    line, most = start, max_runs()

    def lines() -> Iterator[str]:
        nonlocal line
        for count, (line, content) in enumerate(filled_lines(text)):
            if count > most:
                raise InputError(too_many_runs(shown))
            if line > start:
                yield content + "\n"

    try:
        for raw in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if any(cells := [cell.strip() for cell in raw]):
                yield line, cells
    except csv.Error as error:
        raise InputError(f"{shown}, line {line}: {error}") from None
