"""Showing a table as text, CSV, Markdown or LaTeX. Names from users' files stay text in each."""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from mscbench.analysis.latex_text import latex_text
from mscbench.errors import unknown
from mscbench.logs.spreadsheet_text import as_spreadsheet_text

FORMATS = ("text", "csv", "markdown", "latex")
LOWER_IS_BETTER = ("mean", "median", "best", "worst", "mean_rank", "rank")
HIGHER_IS_BETTER = ("fbtc", "fbtc_envelope", "mean_fbtc", "aocc")
VALUE_COLUMNS = ("mean", "median", "best", "worst")
VALUE_DIGITS = 8
SHARES = ("seeded_by_b", "seeded_by_c", "refinement_share")


class Cell(NamedTuple):
    text: str
    is_best: bool = False
    is_number: bool = False


class Table(NamedTuple):
    frame: pl.DataFrame
    groups: Sequence[str] = ()

    @property
    def columns(self) -> list[str]:
        """For people: the flag of equal function sets shows only where it is not set."""
        hidden = "same_functions" in self.frame.columns and self.frame["same_functions"].all()
        return [name for name in self.frame.columns if not (hidden and name == "same_functions")]

    def header(self) -> list[Cell]:
        return [Cell(name, is_number=self.frame[name].dtype.is_numeric()) for name in self.columns]

    def blocks(self) -> list[list[list[Cell]]]:
        """The rows, group by group, with each measure's best marked: all that print like the best."""
        blocks, header, is_sum = [], self.header(), "functions" in self.frame.columns
        for _, group in itertools.groupby(
            self.frame.iter_rows(named=True), lambda row: [row[g] for g in self.groups]
        ):
            rows = list(group)
            can_compare = self.groups and len(rows) > 1 and rows[0].get("same_functions", True)
            best = {c.text: _best_text(c.text, rows, is_sum) if can_compare else None for c in header}
            texts = [[(c, _text_in(row, c.text, is_sum)) for c in header] for row in rows]
            blocks.append(
                [[Cell(text, text == best[c.text], c.is_number) for c, text in row] for row in texts]
            )
        return blocks


def cell_text(column: str, value: Any, is_sum: bool = False) -> str:
    if not isinstance(value, float):
        return "" if value is None else plain(str(value))
    if column in SHARES:
        return f"{value:.1%}"
    if column.startswith("fbtc"):
        return f"{value:.2f}" if is_sum else f"{value:.4f}"
    if column in ("mean_fbtc", "aocc"):
        return f"{value:.3f}"
    if column.startswith("p_"):
        return f"{value:.3g}"
    if column.startswith("ert_") and value < 1e7:
        return f"{value:.0f}"
    if value == 0 or column in ("rank", "cycles_b", "cycles_c"):
        return f"{value:g}"
    return f"{value:.2f}" if 0.1 <= abs(value) < 1e6 or column in ("gain", "spearman") else f"{value:.2e}"


def plain(text: str) -> str:
    """Without line breaks and terminal control codes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _best_text(column: str, rows: list[dict[str, Any]], is_sum: bool) -> str | None:
    if column not in LOWER_IS_BETTER + HIGHER_IS_BETTER and not column.startswith("ert_"):
        return None
    is_maximised = rows[0].get("measure") == "f, maximised" and column in LOWER_IS_BETTER
    best = (max if column in HIGHER_IS_BETTER or is_maximised else min)(row[column] for row in rows)
    return None if best == float("inf") else _text_in(rows[0] | {column: best}, column, is_sum)


def _text_in(row: dict[str, Any], column: str, is_sum: bool) -> str:
    """Values of f need more digits than errors: they differ far behind their first."""
    is_value = column == "value" or (column in VALUE_COLUMNS and row.get("measure", "error") != "error")
    if is_value and row[column] is not None:
        return f"{row[column]:.{VALUE_DIGITS}g}"
    return cell_text(column, row[column], is_sum)


def check_format(name: str) -> None:
    if name not in FORMATS:
        raise unknown("format", name, FORMATS)


def render(table: Table, name: str, notes: Sequence[str] = (), terminal: bool = False) -> str:
    """`notes` travel with the formats that get pasted into documents."""
    check_format(name)
    if name == "csv":
        return _csv(table.frame)
    if name == "text":
        return _text(table, terminal)
    return _markdown(table, notes) if name == "markdown" else _latex(table, notes)


def _csv(frame: pl.DataFrame) -> str:
    """Numbers at full precision: a rounded error can change FBTC."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(as_spreadsheet_text(plain(name)) for name in frame.columns)
    writer.writerows(
        [as_spreadsheet_text(plain(v)) if isinstance(v, str) else v for v in row] for row in frame.iter_rows()
    )
    return out.getvalue()


def _text(table: Table, terminal: bool) -> str:
    header, blocks = table.header(), table.blocks()
    widths = [
        max(len(cell.text) for cell in column)
        for column in zip(header, *itertools.chain(*blocks), strict=True)
    ]

    def line(row: list[Cell]) -> str:
        padded = [
            (c, c.text.rjust(w) if c.is_number else c.text.ljust(w)) for c, w in zip(row, widths, strict=True)
        ]
        return (
            "  ".join(
                f"\x1b[1m{text}\x1b[0m" if c.is_best and terminal else text for c, text in padded
            ).rstrip()
            + "\n"
        )

    gap = "\n" if all(len(block) > 1 for block in blocks) else ""
    return line(header) + gap.join("".join(map(line, block)) for block in blocks)


def _markdown_text(text: str) -> str:
    return (
        re.sub(r"([\\`*\[\]|~$!]|(?<![a-z])_|_(?![a-z0-9]))", r"\\\1", text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
    )


def _markdown(table: Table, notes: Sequence[str]) -> str:
    def line(row: list[Cell]) -> str:
        cells = (f"**{c.text}**" if c.is_best else _markdown_text(c.text) for c in row)
        return f"| {' | '.join(cells)} |\n"

    rule = "|" + "".join("--:|" if cell.is_number else "---|" for cell in table.header()) + "\n"
    body = "".join(line(row) for block in table.blocks() for row in block)
    return (
        line(table.header())
        + rule
        + body
        + "".join(f"\nNote: {_markdown_text(plain(note))}\n" for note in notes)
    )


def _latex(table: Table, notes: Sequence[str]) -> str:
    def cell(c: Cell) -> str:
        text = r"$\infty$" if c.is_number and c.text == "inf" else latex_text(c.text)
        return rf"\textbf{{{text}}}" if c.is_best else text

    def line(row: list[Cell]) -> str:
        return " & ".join(map(cell, row)) + " \\\\\n"

    # TeX reads ^^M as the end of a line, even in a comment's text.
    comments = "".join(f"% {plain(note).replace('^', ' ')[:2000]}\n" for note in notes)
    alignment = "".join("r" if c.is_number else "l" for c in table.header())
    body = "".join("\\midrule\n" + "".join(map(line, block)) for block in table.blocks())
    return (
        f"{comments}\\begin{{tabular}}{{{alignment}}}\n\\toprule\n{line(table.header())}{body}"
        "\\bottomrule\n\\end{tabular}\n"
    )
