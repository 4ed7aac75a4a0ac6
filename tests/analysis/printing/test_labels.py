"""Users' names stay text in LaTeX and in spreadsheets."""

import csv
import io

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from mscbench.analysis.printing.formats import render
from mscbench.analysis.printing.long import LongTable
from mscbench.logs.spreadsheet_text import as_spreadsheet_text, from_spreadsheet_text


def test_latex_compiles_for_any_character(pdflatex):
    everything = [chr(code) for code in (*range(32, 0x500), *range(0x2000, 0x2300), 0x4E2D, 0x1F600)]
    labels = ["".join(everything[start : start + 20]) for start in range(0, len(everything), 20)]
    pdflatex(render(LongTable(pl.DataFrame({"algorithm": labels})), "latex", labels))


def test_latex_prints_labels_as_they_are(pdflatex):
    labels = ["(μ/ρ,λ)-ES", "F≥0.5", "a--b", r"x\input{y}", "中"]
    _, page = pdflatex(render(LongTable(pl.DataFrame({"algorithm": labels})), "latex"))
    for expected in ("/ρ,λ)-ES", "F≥0.5", "a--b", r"x\input{y}", "[U+4E2D]"):
        assert expected in page.replace(" ", "")


@given(st.text("a;,=+-@\"' ", min_size=1))
def test_no_piece_of_a_csv_begins_a_formula(label):
    assert from_spreadsheet_text(as_spreadsheet_text(label)) == label
    text = render(LongTable(pl.DataFrame({"suite": ["s"], label: [label]})), "csv")
    for delimiter in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
