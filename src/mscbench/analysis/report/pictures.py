"""Saving the figures of one cell as files, and encoding them for the report's page."""

import base64
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import matplotlib
import polars as pl
from matplotlib.figure import Figure

from mscbench.analysis.figures import by_class, by_function
from mscbench.analysis.figures.style import Styles
from mscbench.analysis.measures.profiles import cell_profiles
from mscbench.analysis.runs.results import Results
from mscbench.analysis.runs.selection import on_common_functions

DPI = 130


class Picture(NamedTuple):
    name: str
    png: str  # base64


class Album(dict[str, Picture]):
    """A cell's pictures by their kind. Adding a figure also saves it as PNG and PDF."""

    def __init__(self, stem: Path, say: Callable[[str], None], stage: str) -> None:
        self._stem, self._say, self._stage = stem, say, stage

    def add(self, kind: str, figure: Figure) -> None:
        path = self._stem.with_name(f"{self._stem.name}_{kind}.png")
        self._say(f"{self._stage}: drawing {path.stem}")
        # Publishers refuse Type 3 fonts.
        with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's text has the full name
            figure.savefig(path, dpi=DPI, pil_kwargs={"compress_level": 2})
            figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})
        self[kind] = Picture(path.stem, base64.b64encode(path.read_bytes()).decode())


def add_profiles(album: Album, results: Results, runs: pl.DataFrame, styles: Styles) -> pl.DataFrame | None:
    """Add the convergence, ERT and ECDF figures to the album, as far as the runs allow.

    Return the area over the convergence curve (AOCC) by class and algorithm, or None if there is no ECDF.
    """
    curved = runs.filter(pl.col("has_curve").all().over("algorithm"))
    traced = runs.filter(pl.col("has_trace").all().over("algorithm"))
    if curved.is_empty():
        return None
    profiles = cell_profiles(results, curved)
    album.add("convergence", by_function.convergence_figure(profiles.convergence, curved, styles))
    if traced.is_empty():
        return None
    is_traced = pl.col("algorithm").is_in(traced["algorithm"].unique().to_list())
    album.add("ert", by_function.ert_figure(profiles.ert.filter(is_traced), traced, styles))
    # Means over functions need the same functions on every side.
    common = on_common_functions(traced, ["suite"]).filter("same_functions")["function"].unique().to_list()
    if not common:
        return None
    is_counted = is_traced & pl.col("function").is_in(common)
    album.add("ecdf", by_class.ecdf_figure(profiles.ecdf.filter(is_counted), styles))
    return profiles.aocc.filter(is_counted).group_by("class", "algorithm").agg(pl.col("aocc").mean())
