"""The wide table, with a row for each function and a column for each algorithm."""

from typing import NamedTuple

import polars as pl

from mscbench.analysis.printing.escaping import plain
from mscbench.analysis.printing.long import TableCell
from mscbench.logs.names import column_titles

KEYS = ("suite", "dimension", "function")


class WideEntry(NamedTuple):
    """One algorithm's result in a line: a mean or median, its spread, and the mark of the test."""

    centre: str
    spread: str = ""
    mark: str = ""
    is_best: bool = False
    failed: int = 0  # runs, which the centre and the spread leave out

    @property
    def failure_mark(self) -> str:
        if not self.failed:
            return ""
        return f"[{self.failed} failed]"

    def __str__(self) -> str:
        parts = (self.centre, self.spread and f"({self.spread})", self.failure_mark, self.mark)
        return " ".join(filter(None, parts))


class WideRow(NamedTuple):
    label: str
    dimension: int | None
    entries: dict[str, WideEntry]  # by algorithm
    is_total: bool = False


class WideSection(NamedTuple):
    """The lines of one cell."""

    suite: str
    dimension: int | None  # None where each function has its own
    algorithms: list[str]
    lines: list[WideRow]


class WideTable(NamedTuple):
    sections: list[WideSection]
    legend: str
    failures: str = ""  # says how many runs failed, and why

    @property
    def caption(self) -> str:
        return ". ".join(filter(None, (self.legend, self.failures)))

    @property
    def algorithms(self) -> list[str]:
        return list(dict.fromkeys(name for section in self.sections for name in section.algorithms))

    @property
    def frame(self) -> pl.DataFrame:
        titles = column_titles(self.algorithms, KEYS)
        rows = []
        for section in self.sections:
            for line in section.lines:
                texts = (str(line.entries[name]) if name in line.entries else None for name in titles)
                rows.append((section.suite, line.dimension or section.dimension, line.label, *texts))
        schema = dict.fromkeys([*KEYS, *titles.values()], str) | {"dimension": int}
        return pl.DataFrame(rows, schema=schema, orient="row")

    def header(self) -> list[TableCell]:
        return [TableCell(plain(title)) for title in (*KEYS, *self.algorithms)]

    def blocks(self) -> list[list[list[TableCell]]]:
        names = self.algorithms

        def cells(section: WideSection, line: WideRow) -> list[TableCell]:
            keys = (section.suite, line.dimension or section.dimension or "", line.label)
            entries = (line.entries.get(name, WideEntry("")) for name in names)
            return [
                *(TableCell(plain(str(key))) for key in keys),
                *(TableCell(str(each), each.is_best) for each in entries),
            ]

        return [[cells(section, line) for line in section.lines] for section in self.sections]
