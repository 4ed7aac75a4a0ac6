"""Saving the report's figures as files. Only this part of the report imports matplotlib."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import matplotlib
import polars as pl
from matplotlib.figure import Figure

from mscbench.analysis.figures import by_class, by_function
from mscbench.analysis.figures.fonts import add_fallback_fonts
from mscbench.analysis.figures.style import Styles
from mscbench.analysis.plots.critical_difference import critical_difference_figure
from mscbench.analysis.report.cell_numbers import CellNumbers

DPI = 130


def save_pictures(
    folder: Path, classes: pl.DataFrame, cells: list[CellNumbers], styles: Styles, say: Callable[[str], None]
) -> set[str]:
    """Save the summary and each cell's figures as PNG and PDF, and return the files' stems."""
    folder.mkdir()
    _save(by_class.summary_figure(classes, styles), folder / "all_summary.png")
    for number, cell in enumerate(cells, 1):
        for kind, figure in _figures_of(cell, styles):
            say(f"cell {number} of {len(cells)}: drawing {cell.id}_{kind}")
            _save(figure, folder / f"{cell.id}_{kind}.png")
    return {path.stem for path in folder.iterdir()}


def _figures_of(cell: CellNumbers, styles: Styles) -> Iterator[tuple[str, Figure]]:
    if cell.ranking:
        yield "critical-difference", critical_difference_figure(cell.ranking, "page")
    yield "final-errors", by_function.final_errors_figure(cell.runs, styles)
    if len(cell.ranks):
        yield "ranks", by_class.rank_figure(cell.ranks, styles)
    if cell.has_envelope:
        yield "envelope", by_class.envelope_figure(cell.ladder, styles)
    if len(cell.profiles.convergence):
        yield "convergence", by_function.convergence_figure(cell.profiles.convergence, cell.runs, styles)
    if len(cell.profiles.ert):
        yield "ert", by_function.ert_figure(cell.profiles.ert, cell.runs, styles)
    if len(cell.profiles.ecdf):
        yield "ecdf", by_class.ecdf_figure(cell.profiles.ecdf, styles)


def _save(figure: Figure, path: Path) -> None:
    add_fallback_fonts(figure)
    # Publishers refuse Type 3 fonts.
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # we have said so, once for all letters
        figure.savefig(path, dpi=DPI, pil_kwargs={"compress_level": 2})
        figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})
