"""What a table of means says, as the reader of summaries returns it."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError, as_ranges, require, warn_caveat
from mscbench.logs.readers.log import Place
from mscbench.logs.readers.stated import Form, Numbering, Stated
from mscbench.logs.store.record import RunRecord, Summary


class PrintedMean(NamedTuple):
    """What a table says of one algorithm on one function. None stands for what it does not say."""

    line: int
    algorithm: str
    suite: str | None  # from a cell, a caption, the names of the file and its folders, or `--suite`
    function: int | str  # its number as the table counts, or its name
    dimension: int | None  # from the same places as the suite, or `--dim`
    budget: int | None
    runs: int | None
    mean: float  # as printed, whether it is a value of f or an error
    std: float | None
    rounding: float  # how far the printed mean may lie from the true one
    is_named: bool = False  # the table gave the function's title or id, which no numbering changes


class SheetOfMeans(NamedTuple):
    """The means of one sheet or text file. They share one numbering of the functions."""

    shown: str  # how messages name it
    title: str  # in a workbook
    means: list[PrintedMean]


def stated_means(sheets: Iterable[SheetOfMeans], path: Path, place: Place) -> list[Stated]:
    """Return what a file says of each algorithm on each function: one summary, and no run."""
    found = []
    for sheet in sheets:
        found += [_stated(printed, sheet, path, place) for printed in sheet.means]
        _warn_of_another_dimension(sheet, place.request.dimension)
    require(
        bool(found),
        f"{place.show(path)} holds no means. A summary has a header with the algorithms' names, a row for "
        "each function, and commas, semicolons or tabs between its cells",
    )
    return place.counted(found)


def _stated(printed: PrintedMean, sheet: SheetOfMeans, path: Path, place: Place) -> Stated:
    runs = printed.runs or place.request.summary_runs
    if runs is None:
        raise InputError(
            f"{sheet.shown}, line {printed.line}: nothing says how many runs a mean is of; "
            "add a column runs, or say --summary-runs"
        )
    record = RunRecord(
        instance=None,
        seed=None,
        minimised=printed.mean,
        evaluations=None,
        line=printed.line,
        summary=Summary(runs, printed.std, printed.rounding),
        rounding=printed.rounding,
    )
    stated = Stated(
        form=Form.MEANS,
        origin=sheet.shown,
        algorithm=printed.algorithm,
        suite=printed.suite,
        function=printed.function,
        dimension=printed.dimension,
        budget=printed.budget,
        records=[record],
        source_name=place.show(path),
        shares_rows=True,
        tag=path.name.partition(".")[0],
    )
    if printed.is_named:
        stated.numbering = Numbering.OFFICIAL
    return stated


def _warn_of_another_dimension(sheet: SheetOfMeans, asked: int | None) -> None:
    dimensions = {printed.dimension for printed in sheet.means if printed.dimension}
    if dimensions and asked not in (None, *dimensions) and not sheet.title:
        warn_caveat(f"{sheet.shown} says that it is of D={as_ranges(dimensions)}, not {asked}")
