"""Tables for pdflatex and booktabs, split into parts that fit a page of `article`."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from mscbench.analysis.printing.escaping import latex_text, plain
from mscbench.analysis.printing.long import Block, LongTable, TableCell, column_widths
from mscbench.analysis.printing.wide import (
    FAILED_TITLE,
    MARKS_TITLE,
    NO_ENTRY,
    RANK_TITLE,
    WideEntry,
    WideRow,
    WideSection,
    WideTable,
)

MAX_COMMENT = 2000  # letters
LETTERS_ACROSS = 84  # of a page, in the small type of a long table that is split

# What fits on one page of a wide table.
MAX_FUNCTIONS = 30
MAX_NARROW_COLUMNS = 8  # beside functions' numbers, and with errors of three digits
MAX_BROAD_COLUMNS = 5  # beside functions' names, or with values of f
MAX_ONE_LINE_COLUMNS = 4  # with each spread beside its number, and not below it
CAPITALS_ACROSS = 56  # in all the algorithms' titles together
LABEL_LETTERS = 16

_TITLES_OF_TOTALS = {MARKS_TITLE: "${+}/{=}/{-}$", RANK_TITLE: "rank", FAILED_TITLE: "failed"}


def as_latex(table: LongTable | WideTable, notes: Sequence[str]) -> str:
    """Return the notes as comments, and then the table."""
    if isinstance(table, WideTable):
        body = _wide_table(table)
    else:
        body = _long_table(table)
    return "".join(map(_comment, notes)) + body + _note_on_failures(table.failures)


def _comment(note: str) -> str:
    text = plain(note).replace("^", " ")  # TeX reads ^^M as the end of a line, even in a comment
    return f"% {text[:MAX_COMMENT]}\n"


def _note_on_failures(note: str) -> str:
    """Return a note that is printed under the table, since a comment would never reach a paper's reader."""
    if not note:
        return ""
    return f"\\par\\smallskip{{\\footnotesize\\raggedright\\noindent {latex_text(plain(note))}.\\par}}\n"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _long_table(table: LongTable) -> str:
    header = table.header()
    blocks = table.blocks()
    if not table.repeated:
        return _long_tabular(header, blocks, range(len(header))) + "\n"
    repeated = [table.columns.index(name) for name in table.repeated]
    small_type = "\\scriptsize\\setlength{\\tabcolsep}{3pt}\\noindent"
    parts = []
    for columns in _columns_of_each_part(column_widths(header, blocks), repeated):
        parts.append(f"{{{small_type}\n{_long_tabular(header, blocks, columns)}}}\n")
    return "\n\\medskip\n".join(parts)


def _columns_of_each_part(widths: list[int], repeated: list[int]) -> list[list[int]]:
    """Split a table's columns into parts of a page's width, each of which begins with the `repeated` ones."""
    parts = [list(repeated)]
    for column in range(len(widths)):
        if column in repeated:
            continue
        letters = sum(widths[each] + 2 for each in (*parts[-1], column))
        if letters > LETTERS_ACROSS and parts[-1] != repeated:
            parts.append(list(repeated))
        parts[-1].append(column)
    return parts


def _long_tabular(header: list[TableCell], blocks: list[Block], columns: Sequence[int]) -> str:
    """Return a `tabular` with these columns of a long table."""

    def line(row: list[TableCell]) -> str:
        return _row([_long_cell(row[column]) for column in columns])

    alignment = "".join("r" if header[column].is_number else "l" for column in columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(header)]
    for block in blocks:
        lines.append(r"\midrule")
        lines += map(line, block)
    lines += [r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines)


def _long_cell(cell: TableCell) -> str:
    if cell.is_number and cell.text == "inf":
        text = r"$\infty$"
    else:
        text = latex_text(cell.text)
    if cell.is_best:
        return rf"\textbf{{{text}}}"
    return text


def _wide_table(table: WideTable) -> str:
    tabulars: list[str] = []
    for section in table.sections:
        tabulars += _wide_tabulars(section)
    return "\n\\bigskip\n".join(tabulars)


def _wide_tabulars(section: WideSection) -> Iterator[str]:
    """Yield a `tabular` for each page that a section needs. The totals follow the last functions."""
    is_narrow = all(map(_is_narrow, section.functions))
    has_one_line = is_narrow and len(section.algorithms) <= MAX_ONE_LINE_COLUMNS
    across = MAX_BROAD_COLUMNS
    if is_narrow:
        across = MAX_NARROW_COLUMNS
    for left in range(0, len(section.algorithms), across):
        for top in range(0, len(section.functions), MAX_FUNCTIONS):
            page = section._replace(
                algorithms=section.algorithms[left : left + across],
                functions=section.functions[top : top + MAX_FUNCTIONS],
            )
            if top + MAX_FUNCTIONS < len(section.functions):
                page = page._replace(totals=[])
            yield _wide_tabular(page, has_one_line)


def _is_narrow(row: WideRow) -> bool:
    """Whether a row is labelled by a number and has no more digits than errors usually get."""
    return row.label.isdigit() and all(len(entry.centre) < 10 for entry in row.entries.values())


def _wide_tabular(page: WideSection, has_one_line: bool) -> str:
    names = page.algorithms
    columns = len(names) + 1
    title = page.suite
    if page.dimension is not None:
        title += f", D = {page.dimension}"
    lines = [
        r"{\fontsize{7}{7}\selectfont\setlength{\tabcolsep}{2.5pt}\noindent",
        rf"\begin{{tabular}}{{@{{}}{'l' * columns}@{{}}}}",
        rf"\multicolumn{{{columns}}}{{@{{}}l}}{{{latex_text(plain(title))}}} \\",
        r"\toprule",
        _row(["$f$", *(_stacked(name, CAPITALS_ACROSS // len(names)) for name in names)]),
        r"\midrule",
    ]
    for row in page.functions:
        lines.append(_wide_row(_stacked(row.label, LABEL_LETTERS), row.entries_of(names), has_one_line))
    if page.totals:
        lines.append(r"\midrule")
    for row in page.totals:
        lines.append(_wide_row(_TITLES_OF_TOTALS[row.label], row.entries_of(names), has_one_line))
    lines += [r"\bottomrule", r"\end{tabular}}"]
    return "\n".join(lines) + "\n"


def _wide_row(label: str, entries: list[WideEntry], has_one_line: bool) -> str:
    """Return a row as up to three lines: its numbers, their spreads, and its counts of failed runs."""
    lines = [_row([label, *(_first_line_of(entry, has_one_line) for entry in entries)])]
    spreads = [_spread_of(entry) for entry in entries]
    if any(spreads) and not has_one_line:
        lines.append(_row(["", *spreads]))
    failures = [latex_text(entry.failure_mark) for entry in entries]
    if any(failures):
        lines.append(_row(["", *failures]))
    if len(lines) > 1:
        lines[-1] += "[0.5pt]"
    return "\n".join(lines)


def _first_line_of(entry: WideEntry, with_spread: bool) -> str:
    if entry is NO_ENTRY:
        return ""
    text = _number(entry.centre)
    if entry.is_best:
        text = rf"\textbf{{{text}}}"
    if with_spread:
        text += f" {_spread_of(entry)}"
    if entry.mark:
        text += f"$^{{{entry.mark.replace('−', '-')}}}$"
    return text


def _spread_of(entry: WideEntry) -> str:
    if not entry.spread:
        return ""
    return f"({_number(entry.spread)})"


def _number(text: str) -> str:
    """Return a number's text for LaTeX, with a short exponent: 1.50e+03 becomes 1.50e3."""
    text = text.replace("inf", r"$\infty$").replace("%", r"\%").replace("<", "$<$")
    return re.sub(r"e\+?(-?)0?(?=[0-9])", r"e\1", text)


def _stacked(name: str, letters: int) -> str:
    """Return LaTeX for a name, wrapped into lines of at most `letters` characters."""
    pieces = [latex_text(piece) for piece in textwrap.wrap(plain(name), letters)]
    if len(pieces) < 2:
        return "".join(pieces)
    return r"\begin{tabular}[b]{@{}l@{}}" + r"\\".join(pieces) + r"\end{tabular}"
