"""Showing a table as text, CSV, Markdown or LaTeX."""

import csv
import io
import itertools
import re
from collections.abc import Sequence

import polars as pl

from mscbench.analysis.printing.escaping import latex_text, plain
from mscbench.analysis.printing.latex import wide_latex
from mscbench.analysis.printing.long import LongTable, TableCell
from mscbench.analysis.printing.wide import WideTable
from mscbench.errors import require, unknown
from mscbench.logs.spreadsheet_text import as_spreadsheet_text

FORMATS = ("text", "csv", "markdown", "latex")
LETTERS_ACROSS = 84  # of a page of `article`, in small type


def check_format(name: str) -> None:
    require(name != "tex", "unknown format 'tex'; say 'latex'")
    if name not in FORMATS:
        raise unknown("format", name, FORMATS)


def render(table: LongTable | WideTable, name: str, notes: Sequence[str] = (), terminal: bool = False) -> str:
    """Return the table in the format `name`.

    `notes` are added in Markdown and LaTeX, the formats that get pasted into documents. With `terminal`,
    plain text shows the best entries in bold.
    """
    check_format(name)
    if name == "csv":
        return _csv(table.frame)
    if name == "text":
        return _text(table, terminal) + (f"\n{plain(table.caption)}\n" if table.caption else "")
    if table.failures:
        notes = [note for note in notes if not note.startswith(table.failures)]
    if table.caption:
        notes = [table.caption, *notes]
    if name == "markdown":
        return _markdown(table, notes)
    if isinstance(table, WideTable):
        return _comments(notes) + wide_latex(table) + _latex_note(table.failures)
    return _comments(notes) + _latex(table) + _latex_note(table.failures)


def _csv(frame: pl.DataFrame) -> str:
    """Return the frame as CSV at full precision, since a rounded error can change FBTC."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(as_spreadsheet_text(plain(name)) for name in frame.columns)
    writer.writerows(
        [as_spreadsheet_text(plain(v)) if isinstance(v, str) else v for v in row] for row in frame.iter_rows()
    )
    return out.getvalue()


def _text(table: LongTable | WideTable, terminal: bool) -> str:
    header, blocks = table.header(), table.blocks()
    widths = _widths(header, blocks)

    def line(row: list[TableCell]) -> str:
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


def _markdown(table: LongTable | WideTable, notes: Sequence[str]) -> str:
    def line(row: list[TableCell]) -> str:
        cells = (f"**{_markdown_text(c.text)}**" if c.is_best else _markdown_text(c.text) for c in row)
        return f"| {' | '.join(cells)} |\n"

    rule = "|" + "".join("--:|" if cell.is_number else "---|" for cell in table.header()) + "\n"
    body = "".join(line(row) for block in table.blocks() for row in block)
    return (
        line(table.header())
        + rule
        + body
        + "".join(f"\nNote: {_markdown_text(plain(note))}\n" for note in notes)
    )


def _comments(notes: Sequence[str]) -> str:
    # TeX reads ^^M as the end of a line, even in a comment's text.
    return "".join(f"% {plain(note).replace('^', ' ')[:2000]}\n" for note in notes)


def _latex_note(note: str) -> str:
    """Return a note that is printed under the table, where no reader can miss it as they can a comment."""
    if not note:
        return ""
    return f"\\par\\smallskip{{\\footnotesize\\raggedright\\noindent {latex_text(plain(note))}.\\par}}\n"


def _latex(table: LongTable) -> str:
    def cell(c: TableCell) -> str:
        text = r"$\infty$" if c.is_number and c.text == "inf" else latex_text(c.text)
        return rf"\textbf{{{text}}}" if c.is_best else text

    def tabular(places: Sequence[int]) -> str:
        def line(row: list[TableCell]) -> str:
            return " & ".join(cell(row[place]) for place in places) + " \\\\\n"

        alignment = "".join("r" if header[place].is_number else "l" for place in places)
        body = "".join("\\midrule\n" + "".join(map(line, block)) for block in blocks)
        rows = f"\\toprule\n{line(header)}{body}\\bottomrule\n"
        return f"\\begin{{tabular}}{{{alignment}}}\n{rows}\\end{{tabular}}"

    header, blocks = table.header(), table.blocks()
    if not table.repeated:
        return f"{tabular(range(len(header)))}\n"
    small = "{\\scriptsize\\setlength{\\tabcolsep}{3pt}\\noindent\n"
    parts = _parts_that_fit(_widths(header, blocks), [table.columns.index(name) for name in table.repeated])
    return "\n\\medskip\n".join(f"{small}{tabular(part)}}}\n" for part in parts)


def _parts_that_fit(widths: list[int], repeated: list[int]) -> list[list[int]]:
    """Return the columns of each part of a table that is split to the width of a page."""
    parts = [list(repeated)]
    for place in (place for place in range(len(widths)) if place not in repeated):
        if parts[-1] != repeated and sum(widths[each] + 2 for each in (*parts[-1], place)) > LETTERS_ACROSS:
            parts.append(list(repeated))
        parts[-1].append(place)
    return parts


def _widths(header: list[TableCell], blocks: list[list[list[TableCell]]]) -> list[int]:
    return [
        max(len(cell.text) for cell in column)
        for column in zip(header, *itertools.chain(*blocks), strict=True)
    ]
