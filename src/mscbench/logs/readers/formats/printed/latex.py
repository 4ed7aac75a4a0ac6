"""Reading the cells and captions of LaTeX tables as plain text.

A command that is not known here stays in its cell, so that the cell is refused and not misread.
"""

import re

from mscbench.errors import require
from mscbench.logs.readers.formats.tables.cells import NumberedRow

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*+\})*+\})*+\}"  # braces, three deep
_OPTION = r"(?:\[[^\]\n]*+\])?"
_TABULAR = r"\{(?:tabular[*x]?|longtable)\}"
_BEGIN = re.compile(rf"\\begin{_TABULAR}")
_BODY = re.compile(
    rf"\\begin(?:\{{tabular[*x]\}}{_GROUP}|{_TABULAR}){_OPTION}\s*+{_GROUP}(.*?)(?:\\end{_TABULAR}|\Z)",
    re.DOTALL,
)
_FLOAT_BORDER = re.compile(r"\\(?:begin|end)\{(?:sideways)?table\*?\}")
_CAPTION = re.compile(rf"\\caption\*?{_OPTION}({_GROUP})")
_ROW_END = re.compile(rf"\\\\\*?{_OPTION}|\\tabularnewline")
_STACKED_CELL = re.compile(  # a cell of several lines
    rf"\\(?:makecell|shortstack|thead){_OPTION}({_GROUP})"
    rf"|\\begin\{{tabular\}}{_OPTION}{_GROUP}([^&]{{1,300}}?)\\end\{{tabular\}}"
)
_SPAN = re.compile(rf"\\multicolumn\{{([0-9]{{1,2}})\}}{_GROUP}")

_LAYOUT = re.compile(
    rf"\\(?:(?:top|mid|bottom)rule|addlinespace){_OPTION}"
    rf"|\\(?:cmidrule{_OPTION}(?:\([lr]*\))?|cline|label|(?:text|cell|row)?color{_OPTION}){_GROUP}"
    rf"|\\multirow{_OPTION}{_GROUP}(?:{_GROUP}|\*){_OPTION}"
    rf"|~?\\cite[pt]?{_GROUP}"
    r"|\\(?:hline|end(?:first)?head|end(?:last)?foot|(?:text|math)(?:bf|it|rm|sf|tt)|text|bf|bfseries|it|em"
    r"|emph|bm|boldsymbol|boldmath|underline|num|caption|small|footnotesize|scriptsize)(?![a-zA-Z])"
)
_SIGNS = {
    "pm": "±",
    "times": "×",
    "cdot": "·",
    "approx": "≈",
    "sim": "≈",
    "dagger": "†",
    "dag": "†",
    "ddagger": "‡",
    "ddag": "‡",
    "uparrow": "↑",
    "downarrow": "↓",
    "infty": "∞",
    "sigma": "σ",
    "mu": "μ",
}


def has_tables(text: str) -> bool:
    """Whether the text holds a LaTeX table."""
    return _BEGIN.search(text) is not None


def lines_in(text: str, shown: str) -> list[NumberedRow]:
    """Return the rows of all tables. A table's caption comes first, even if it is printed below."""
    text = re.sub(r"(\\.)|%.*", r"\1", text)  # an escaped % opens no comment
    text = _STACKED_CELL.sub(lambda cell: _ROW_END.sub(" ", cell[1] or cell[2]), text)
    lines: list[NumberedRow] = []
    line = 1
    for part in _FLOAT_BORDER.split(text):
        for caption in _CAPTION.finditer(_BODY.sub("", part)):
            lines.append((line, [printed_text(caption[1])]))
        for body in _BODY.finditer(part):
            first = line + part.count("\n", 0, body.start(1))
            require(not has_tables(body[1]), f"{shown}, line {first}: a table within a table cannot be read")
            lines += _rows_in(body[1], first)
        line += part.count("\n")
    return lines


def _rows_in(body: str, line: int) -> list[NumberedRow]:
    rows = []
    for row in _ROW_END.split(body):
        line += row.count("\n")
        cells = []
        for cell in re.split(r"(?<!\\)&", row):
            cells.append(printed_text(_SPAN.sub("", cell)))
            span = _SPAN.search(cell)
            if span:
                cells += [""] * (int(span[1]) - 1)
        rows.append((line, cells))
    return rows


def printed_text(cell: str) -> str:
    """Return what a cell prints."""
    text = _LAYOUT.sub("", cell)
    text = re.sub(r"\\([a-zA-Z]+)", lambda command: _SIGNS.get(command[1], command[0]), text)
    text = re.sub(r"\\[,;! ]|~", " ", text)
    text = re.sub(r"\\([_%&#])", r"\1", text)
    text = re.sub(r"(?<!\\)[{}$]", "", text)
    text = re.sub(r"\^(?![+-]?[0-9])", "", text)  # a raised mark, and no exponent
    return " ".join(text.split())
