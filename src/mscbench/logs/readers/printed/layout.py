"""Finding whose mean or standard deviation each cell of a printed table is.

A cell takes its keys from the titles above it and from the labels of its row. An empty label continues the
one above it, as merged cells do.
"""

from collections.abc import Iterator
from typing import NamedTuple

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.readers.printed import titles
from mscbench.logs.readers.printed.blocks import ABSENT, Block, Row, blocks_in, is_caption, text_of
from mscbench.logs.readers.printed.columns import Columns, Keys, columns_of
from mscbench.logs.readers.printed.entries import Entry, entry_in, is_blank
from mscbench.logs.readers.tables.cells import UNCALCULATED


class Found(NamedTuple):
    """One cell that holds a mean, a standard deviation or both."""

    line: int
    keys: Keys
    entry: Entry
    captions: tuple[str, ...]  # the texts above it that may name its suite or dimension


def cells_in(rows: list[Row], shown: str, has_lines: bool) -> list[Found]:
    """Return the cells of a sheet that hold means and standard deviations, each with its keys."""
    found: list[Found] = []
    passed_over: list[str] = []
    for block in blocks_in(rows, has_lines):
        found += _cells_of(block, found[-1].captions if found else (), shown, passed_over)
    if unusual := [title for title in dict.fromkeys(passed_over) if not titles.is_seldom_wanted(title)]:
        warn_caveat(f"{shown}: the numbers of {listed(map(repr, unusual))} are not read")
    return found


def _cells_of(block: Block, earlier: tuple[str, ...], shown: str, passed_over: list[str]) -> Iterator[Found]:
    head = [text_of(cells) for _, cells in block.head if not is_caption(cells)]
    where = f"{shown}, line {block.head[-1][0] if block.head else block.body[0][0]}"
    require(
        bool(head),
        f"{where}: there is no header. A summary has a row with Function and the algorithms' names, and "
        "commas, semicolons or tabs between its cells",
    )
    columns = columns_of(head, [text_of(cells) for _, cells in block.body if not is_caption(cells)], where)
    passed_over += columns.passed_over
    corners = [row[place] for row in head for place in columns.keys if titles.names_a_cell(row[place])]
    captions = (
        *("".join(text_of(cells)) for _, cells in block.head if is_caption(cells)),
        *corners,
    ) or earlier
    above: Keys = {}
    for line, cells in _with_functions_first(block.body, columns):
        if not is_caption(cells):
            above = _labels_of(text_of(cells), columns, above)
            for keys, entry in _entries_of(cells, above, columns, f"{shown}, line {line}", passed_over):
                yield Found(line, keys, entry, captions)
        elif titles.names_a_cell(text := "".join(text_of(cells))):
            captions = (*(each for each in captions if not titles.is_replaced_by(each, text)), text)
        else:
            above["function"] = text  # unless the rows below name their own


def _with_functions_first(body: list[Row], columns: Columns) -> list[Row]:
    """Return the rows with each function's name in the first of its rows, if the table centres the names.

    The other labels, such as Best, Mean and Std, start again at each function and so show where it begins.
    """
    outer = [place for place, key in columns.keys.items() if key == "function"]
    inner = [place for place, key in columns.keys.items() if key in ("statistic", "algorithm")]
    rows = [(line, list(cells)) for line, cells in body]
    if len(outer) != 1 or len(inner) != 1:
        return body
    (named,), (labelled,) = outer, inner
    groups: list[list[list[str]]] = []
    for _, cells in rows:
        name, label = text_of([cells[named], cells[labelled]])
        if label and not titles.is_footer(name):
            if not groups or label == groups[0][0][labelled]:
                groups.append([])
            groups[-1].append(cells)
    if not groups or groups[0][0][named]:
        return body
    for group in groups:
        names = [cells[named] for cells in group if cells[named]]
        if len(names) != 1 or len({cells[labelled] for cells in group}) < len(group):
            return body
        for cells in group:
            cells[named] = names[0]
    return rows


def _labels_of(cells: list[str], columns: Columns, above: Keys) -> Keys:
    """Return a row's labels. A total's label, in whichever column, takes the place of the function."""
    said = {key: cells[place] for place, key in columns.keys.items() if key and cells[place]}
    totals = [
        cells[place] for place, key in columns.keys.items() if not key and titles.is_footer(cells[place])
    ]
    if said.get("algorithm", "").lower() in ("total", "average"):
        said["function"] = said["algorithm"]
    kept = {key: text for key, text in above.items() if key != "statistic"}
    return kept | ({"function": totals[0]} if totals else {}) | said


def _entries_of(
    cells: list[str], labels: Keys, columns: Columns, where: str, passed_over: list[str]
) -> Iterator[tuple[Keys, Entry]]:
    """Yield the keys and the numbers of each cell of a row, unless it is a total or another statistic."""
    if titles.is_footer(labels.get("function", "")):
        return
    if label := labels.get("statistic"):
        titles.check_statistics(label, where)
        labels = labels | {"statistic": titles.statistic_in(label) or titles.OTHER}
        if labels["statistic"] == titles.OTHER:
            passed_over += [label] * any(entry_in(cells[place]) for place in columns.numbers)
            return
    filled = [cell for cell in text_of(cells) if cell]
    is_alone = filled == [labels.get("function")]
    if is_alone and " " not in filled[0]:  # a function without results; with blanks, the separators are lost
        return
    for place, said in columns.numbers.items():
        require(
            cells[place] != ABSENT and not is_alone,
            f"{where}: this row has too few cells; keep every separator, and write - for a missing number",
        )
        if not is_blank(cells[place]):
            require(
                "function" in labels | said, f"{where}: this row names no function; name it in its first row"
            )
            yield labels | said, _entry(cells[place], where)


def _entry(cell: str, where: str) -> Entry:
    require(cell != UNCALCULATED, f"{where}: a formula has no stored value; open the workbook and save it")
    if not (entry := entry_in(cell)):
        raise InputError(
            f"{where}: cannot read {cell!r:.80}; write 2.29E+02, 2.29E+02 ± 1.1E-01 or 229 (0.11)"
        )
    return entry
