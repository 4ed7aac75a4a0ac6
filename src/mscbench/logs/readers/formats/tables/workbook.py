"""Excel workbooks. Every sheet with a header is read; no formula is run."""

import functools
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.readers.files.limits import max_text_bytes, max_unpacked_bytes
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.path_hints import names_of
from mscbench.logs.readers.formats.tables.cells import UNCALCULATED
from mscbench.logs.readers.formats.tables.layout import HEADER_WITHIN, TableLayout
from mscbench.logs.readers.formats.tables.other_tools import likeness, translated
from mscbench.logs.readers.formats.tables.runs import Rows, TableOfRuns, read_runs
from mscbench.logs.readers.formats.tables.user_columns import of_one_metric
from mscbench.logs.readers.stated import Stated

MAX_COLUMNS = 1024
MAX_ROWS = 2**20  # Excel's own limit

_RAISED = str.maketrans("0123456789-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻")

MAX_TOTALS = 5  # rows below a function's runs
MERGED = ("suite", "dimension", "budget", "algorithm", "function")


def read_workbook(path: Path, location: Location) -> list[Stated]:
    return _read_sheets(sheets_of(path, location.show(path)), path, location)


def sheets_of(path: Path, shown: str) -> dict[str, list[tuple[int, list[str]]]]:
    """Return the number and the cells of each row that is not empty, by the sheet's title."""
    import openpyxl

    try:
        _check_size(path, shown)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            load = functools.partial(
                openpyxl.load_workbook, file, read_only=True, keep_links=False, rich_text=True
            )
            sheets = load(data_only=True).worksheets
            formulas = (
                load(data_only=False).worksheets
                if _holds(path, rb"<(?:\w+:)?f[ >/]")
                else [None] * len(sheets)
            )
            # XlsxWriter stores 0 for every formula, and asks for them to be calculated.
            is_stale = _holds(path, rb'fullCalcOnLoad="(?:1|true)"')
            return {
                sheet.title: list(_filled_rows(sheet, twin, is_stale))
                for sheet, twin in zip(sheets, formulas, strict=True)
            }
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


def _holds(path: Path, pattern: bytes) -> bool:
    with zipfile.ZipFile(path) as zipped:
        return any(
            re.search(pattern, zipped.read(name)) for name in zipped.namelist() if name.endswith(".xml")
        )


def _read_sheets(
    sheets: Mapping[str, list[tuple[int, list[str]]]], path: Path, location: Location
) -> list[Stated]:
    logs, refusals = [], {}
    for title, rows in sheets.items():
        shown, first = f"{location.show(path)}, sheet {title}", rows[:HEADER_WITHIN]
        start, header = max(
            first, key=lambda row: likeness(row[1], location.request.columns), default=(1, [])
        )
        where = f"{shown}, line {start}"
        body: Rows = [(line, list(cells)) for line, cells in rows if line > start]
        try:
            header, body = translated(header, body, path, location.request, where)
            layout = TableLayout.of(header, where)
        except InputError as error:
            if first:
                refusals[title] = error
            continue
        body = _filled_down(_without_totals(list(body), layout, shown), layout)
        known = TableOfRuns(shown, path.stem, [*names_of(path, location), title], location, None, rows.copy)
        logs += read_runs(of_one_metric(body, layout, location.request, where), layout, known)
    if refusals and not logs:
        raise next(iter(refusals.values()))
    if refusals:
        warn_caveat(
            f"{location.show(path)}: these sheets hold no table of runs and are skipped: "
            f"{listed(refusals, 40)}"
        )
    return logs


def _filled_rows(sheet: Any, formulas: Any, is_stale: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each row that is not empty.

    `formulas` is the same sheet with its formulas in place of their values, if the workbook has any.
    """
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # some programs write a wrong size
    twins = formulas.iter_rows() if formulas else itertools.repeat(())
    for number, (row, twin) in enumerate(
        zip(sheet.iter_rows(values_only=not formulas), twins, strict=False), 1
    ):
        if number > MAX_ROWS or len(row) > MAX_COLUMNS:
            raise InputError(
                f"sheet {sheet.title}: over the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns"
            )
        values = [_value(*pair, is_stale) for pair in zip(row, twin, strict=True)] if formulas else row
        if any(cells := ["" if value is None else _text_of(value).strip() for value in values]):
            yield number, cells


def _text_of(value: Any) -> str:
    """Return a cell as text. Digits that are formatted as a superscript stay one, or 10² would read 102."""
    if not isinstance(value, list):  # openpyxl's rich text is a list of pieces
        return str(value)
    is_raised = [not isinstance(piece, str) and piece.font.vertAlign == "superscript" for piece in value]
    return "".join(
        str(piece).translate(_RAISED if raised else {})
        for piece, raised in zip(value, is_raised, strict=True)
    )


def _value(cell: Any, formula: Any, is_stale: bool) -> Any:
    is_missing = cell.data_type != "str" if cell.value is None else is_stale and cell.value == 0
    return UNCALCULATED if formula.data_type == "f" and is_missing else cell.value


def _without_totals(rows: list[tuple[int, list[str]]], layout: TableLayout, shown: str) -> Rows:
    """Yield the rows that are not totals. Any other row without keys continues the function above it."""
    keys = [position for position, name in enumerate(layout.names) if name in (*MERGED, "seed")]
    has_key = [any(cells[position] for position in keys if position < len(cells)) for _, cells in rows]
    columns = list(layout.spread) or [layout.names.index("error" if "error" in layout.names else "value")]
    # Where every run so far had its keys, the sheet does not leave them out.
    last_keyed = max((index for index, is_keyed in enumerate(has_key) if is_keyed), default=0)
    ends_in_totals = last_keyed > 0 and all(has_key[:last_keyed])
    block_start, is_total = 0, False
    for index, (line, cells) in enumerate(rows):
        if has_key[index]:
            block_start, is_total = index if index and not has_key[index - 1] else block_start, False
        elif not is_total:
            is_last = index + 1 == len(rows) or any(has_key[index + 1 : index + 1 + MAX_TOTALS])
            above = (rows[block_start:index], rows[:index] if index + 1 == len(rows) else [])
            is_total = ends_in_totals or (is_last and any(_sums_up(cells, some, columns) for some in above))
        if is_total:
            warn_caveat(f"{shown}, line {line}: a row without keys is taken for a total, and skipped")
        else:
            yield line, cells


def _sums_up(cells: list[str], rows: list[tuple[int, list[str]]], columns: list[int]) -> bool:
    try:
        numbers = np.array([[float(row[column]) for column in columns] for _, row in (*rows, (0, cells))])
    except (ValueError, IndexError):
        return False
    runs, last = numbers[:-1], numbers[-1]
    fits = (np.allclose(last, total(runs, axis=0), rtol=1e-9, atol=0) for total in (np.sum, np.mean))
    return len(runs) > 2 and not (runs == last).all(axis=1).any() and any(fits)


def _filled_down(rows: Rows, layout: TableLayout) -> Rows:
    """Yield the rows with empty keys filled from above, since only the first of merged cells has a value."""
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
