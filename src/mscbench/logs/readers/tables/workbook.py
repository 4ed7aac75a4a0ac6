"""Excel workbooks. Every sheet with a header is read; no formula is run."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mscbench.errors import InputError, caution, listed, require
from mscbench.logs.readers.limits import max_text_bytes, max_unpacked_bytes
from mscbench.logs.readers.log import Log, Place
from mscbench.logs.readers.path_hints import dimension_in, suite_in, suite_of
from mscbench.logs.readers.tables.layout import HEADER_WITHIN, Layout, header_score
from mscbench.logs.readers.tables.runs import Rows, Sheet, logs_of

MAX_COLUMNS = 1024
MAX_ROWS = 2**20  # Excel's own limit
MERGED = ("suite", "dimension", "budget", "algorithm", "function")


def read_workbook(path: Path, place: Place) -> list[Log]:
    import openpyxl

    shown = place.show(path)
    try:
        _check_size(path, shown)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            return _read_sheets(book.worksheets, path, place)
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file
        raise InputError(f"{shown}: cannot be read as a workbook: {error!s:.200}") from None


def _check_size(path: Path, shown: str) -> None:
    limit = min(max_text_bytes(), max_unpacked_bytes(path.stat().st_size))
    with zipfile.ZipFile(path) as zipped:
        parts = zipped.infolist()
    require(
        all(part.compress_type in (0, zipfile.ZIP_DEFLATED) for part in parts), f"{shown}: is no workbook"
    )
    require(
        sum(part.file_size for part in parts) <= limit,
        f"{shown}: over the limit of {limit >> 20} MiB unpacked",
    )


def _read_sheets(sheets: list[Any], path: Path, place: Place) -> list[Log]:
    logs, refusals = [], {}
    for sheet in sheets:
        shown, rows = f"{place.show(path)}, sheet {sheet.title}", _filled_rows(sheet)
        first = list(itertools.islice(rows, HEADER_WITHIN))
        start, header = max(first, key=lambda row: header_score(row[1]), default=(1, []))
        try:
            layout = Layout.of(header, f"{shown}, line {start}")
        except InputError as error:
            if first:
                refusals[sheet.title] = error
            continue
        dimension = dimension_in(sheet.title) or dimension_in(path.stem) or place.request.dimension
        known = Sheet(shown, path.stem, suite_in(sheet.title) or suite_of(path, place), dimension, None)
        body = itertools.chain((row for row in first if row[0] > start), rows)
        logs += logs_of(_filled_down(body, layout), layout, known)
    if refusals and not logs:
        raise next(iter(refusals.values()))
    if refusals:
        caution(f"{place.show(path)}: these sheets hold no table of runs and are skipped: {listed(refusals)}")
    return logs


def _filled_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs write a wrong size
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > MAX_ROWS or len(values) > MAX_COLUMNS:
            raise InputError(
                f"sheet {sheet.title}: over the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns"
            )
        if any(cells := ["" if value is None else str(value).strip() for value in values]):
            yield number, cells


def _filled_down(rows: Rows, layout: Layout) -> Rows:
    """Of cells that are merged, only the first has the value."""
    positions = [position for position, name in enumerate(layout.names) if name in MERGED]
    above = [""] * len(layout.names)
    for number, cells in rows:
        cells += [""] * (len(above) - len(cells))
        # A row that has no key at all, where runs are numbered, is a total and no run.
        if "seed" not in layout.names or cells[layout.names.index("seed")]:
            for position in positions:
                cells[position] = cells[position] or above[position]
        above = cells
        yield number, cells
