"""Reading what a file of printed summaries says: labels, names, and numbers as printed."""

import re
from collections.abc import Iterator
from pathlib import Path

from mscbench.errors import InputError, holding_caveats, listed, require, warn_caveat
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.log import Place
from mscbench.logs.readers.meaning.printed_means import PrintedMean, SheetOfMeans
from mscbench.logs.readers.path_hints import dimension_of, names_of, sequel_called, suite_of
from mscbench.logs.readers.printed import titles
from mscbench.logs.readers.printed.sheets import Sheet, sheets_in
from mscbench.logs.readers.printed.summaries import Printed
from mscbench.logs.readers.tables.cells import read_function, read_integer, read_text
from mscbench.logs.readers.vocabulary import dimensions_in
from mscbench.suites.catalog import reserved_key


def looks_like_a_summary(path: Path) -> bool:
    """Whether the file can be read as a table of means with their standard deviations."""
    try:
        with holding_caveats():
            return any(each.std is not None for sheet in sheets_in(path, "") for each in sheet.printed)
    except InputError:
        return False


def read_summaries(path: Path, place: Place, label: str | None) -> Iterator[SheetOfMeans]:
    """Yield what each sheet of the file says. `label` is the user's name for the source."""
    for sheet in sheets_in(path, place.show(path)):
        means = []
        for printed in sheet.printed:
            try:
                means.append(_printed_mean(printed, sheet, path, place, label))
            except ValueError as error:
                raise InputError(f"{sheet.shown}, line {printed.line}: {error}") from None
        yield SheetOfMeans(sheet.shown, sheet.title, means)
        _say_what_may_surprise(means, sheet)


def _say_what_may_surprise(means: list[PrintedMean], sheet: Sheet) -> None:
    if not means and sheet.title:
        warn_caveat(f"{sheet.shown} holds no means, and is skipped")
    with_std = {mean.algorithm for mean in means if mean.std is not None}
    bare = sorted({mean.algorithm for mean in means} - with_std)
    if with_std and bare:
        warn_caveat(
            f"{sheet.shown}: {listed(bare)} has no standard deviations; if it is no algorithm, delete it"
        )


def _printed_mean(printed: Printed, sheet: Sheet, path: Path, place: Place, label: str | None) -> PrintedMean:
    keys = printed.keys
    stem = path.name.partition(".")[0]
    names = [*names_of(path, place), *map(titles.as_name, (sheet.title, *printed.captions))]
    function_label = titles.as_function(keys["function"])
    stated = keys.get("suite") and (
        sequel_called(keys["suite"]) or reserved_key(read_text(keys["suite"], "suite"))
    )
    suite, function = read_function(function_label, stated)
    if suite is None:
        hint = suite_of(names, place)
        require(not hint.doubt, hint.doubt)
        suite, function = read_function(function_label, hint.value)
    algorithm = paper_spelling(
        read_text(keys.get("algorithm") or label or _name_in(sheet.title) or stem, "algorithm")
    )
    if label and "algorithm" in keys:
        algorithm += f" ({label})"
    return PrintedMean(
        line=printed.line,
        algorithm=algorithm,
        suite=suite,
        function=function,
        dimension=_dimension(keys.get("dimension"), names, place),
        budget=_count(printed, "budget"),
        runs=_count(printed, "runs"),
        mean=printed.mean,
        std=printed.std,
        rounding=printed.rounding,
    )


def _count(printed: Printed, key: str) -> int | None:
    if key not in printed.keys:
        return None
    return read_integer(printed.keys[key], key, 1)


def _name_in(title: str) -> str:
    """Return the algorithm that a sheet's title names, or "" for a title such as "Sheet1" or "10D"."""
    name = titles.without_cell(title)
    is_no_name = re.fullmatch(r"(?i)(?:sheet|table|tabelle|feuil|hoja|results?|data|summary)[ 0-9]*", name)
    return "" if is_no_name or titles.statistic_in(name) else name


def _dimension(text: str | None, names: list[str], place: Place) -> int | None:
    if text:
        return read_integer(titles.dimension_in(text) or text, "dimension", 1)
    is_unclear = any(re.search(r"(?i)\bn ?= ?[0-9]", name) for name in names) and not any(
        map(dimensions_in, names)
    )
    require(not is_unclear, "n may be the dimension or the number of runs; write D = for the dimension")
    hint = dimension_of(names, place)
    require(not hint.doubt, hint.doubt)
    return hint.value
