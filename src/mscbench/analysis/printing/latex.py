"""The wide table for pdflatex and booktabs. 30 functions and 8 algorithms fit a page of `article`."""

import re
import textwrap

from mscbench.analysis.printing.escaping import latex_text, plain
from mscbench.analysis.printing.wide import WideEntry, WideRow, WideSection, WideTable

MAX_COLUMNS = 8
MAX_ONE_LINE_COLUMNS = 4
MAX_FUNCTIONS = 30
LETTERS_ACROSS = 56  # how many capitals fit in all the algorithms' titles together
LABEL_LETTERS = 16
TOTALS = {"total +/=/−": "${+}/{=}/{-}$", "mean rank": "rank", "failed": "failed"}


def wide_latex(table: WideTable) -> str:
    """Return LaTeX with a `tabular` for each cell, or several where the cell is larger than a page."""
    pages = []
    for section in table.sections:
        functions = [line for line in section.lines if not line.is_total]
        parts = [
            functions[start : start + MAX_FUNCTIONS] for start in range(0, len(functions), MAX_FUNCTIONS)
        ]
        parts[-1] += [line for line in section.lines if line.is_total]
        # Names and values of f are longer than numbers and errors.
        is_narrow = all(
            line.label.isdigit() and len(e.centre) < 10 for line in functions for e in line.entries.values()
        )
        most = MAX_COLUMNS if is_narrow else MAX_COLUMNS - 3
        for start in range(0, len(section.algorithms), most):
            names = section.algorithms[start : start + most]
            has_one_line = is_narrow and len(section.algorithms) <= MAX_ONE_LINE_COLUMNS
            pages += [_tabular(section, names, lines, has_one_line) for lines in parts]
    return "\n\\bigskip\n".join(pages)


def _tabular(section: WideSection, names: list[str], lines: list[WideRow], has_one_line: bool) -> str:
    title = section.suite + ("" if section.dimension is None else f", D = {section.dimension}")
    rows = [
        rf"\multicolumn{{{len(names) + 1}}}{{@{{}}l}}{{{latex_text(plain(title))}}} \\",
        r"\toprule",
        _row("$f$", [_stacked(name, LETTERS_ACROSS // len(names)) for name in names]),
        r"\midrule",
    ]
    for before, line in zip([lines[0], *lines], lines, strict=False):
        rows += [r"\midrule"] * (line.is_total and not before.is_total)
        rows.append(_lines(line, [line.entries.get(name) for name in names], has_one_line))
    return (
        "{\\fontsize{7}{7}\\selectfont\\setlength{\\tabcolsep}{2.5pt}\\noindent\n"
        f"\\begin{{tabular}}{{@{{}}{'l' * (len(names) + 1)}@{{}}}}\n"
        + "".join(f"{row}\n" for row in rows)
        + "\\bottomrule\n\\end{tabular}}\n"
    )


def _lines(line: WideRow, entries: list[WideEntry | None], has_one_line: bool) -> str:
    label = TOTALS[line.label] if line.is_total else _stacked(line.label, LABEL_LETTERS)
    spreads = [f"({_number(entry.spread)})" if entry and entry.spread else "" for entry in entries]
    tops = []
    for entry, spread in zip(entries, spreads, strict=True):
        if entry is None:
            tops.append("")
            continue
        centre = rf"\textbf{{{_number(entry.centre)}}}" if entry.is_best else _number(entry.centre)
        mark = f"$^{{{entry.mark.replace('−', '-')}}}$" if entry.mark else ""
        tops.append(f"{centre} {spread}{mark}" if has_one_line else centre + mark)
    rows = [_row(label, tops)]
    if any(spreads) and not has_one_line:
        rows.append(_row("", spreads))
    failures = [latex_text(entry.failure_mark) if entry else "" for entry in entries]
    if any(failures):
        rows.append(_row("", failures))
    if len(rows) == 1:
        return rows[0]
    return "\n".join(rows) + "[0.5pt]"


def _row(label: str, cells: list[str]) -> str:
    return " & ".join([label, *cells]) + r" \\"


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
