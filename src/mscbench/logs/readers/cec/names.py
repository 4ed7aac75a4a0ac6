"""Reading the algorithm, function and dimension from the names of an entry's files."""

import itertools
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError, warn_caveat
from mscbench.logs.readers.log import Place
from mscbench.logs.readers.path_hints import entry_name, names_of, stated_dimension
from mscbench.suites.interface import BenchmarkSuite

_TAG = r"f|fun|func|function|d|dim"
_NAME = re.compile(
    rf"(?P<algorithm>.*?)(?:[ _-]*+(?P<tag>(?<![a-z])(?:{_TAG})|(?-i:F(?=[0-9]+[ _-]*D)))[ _-]?|[ _-]*+)"
    r"(?<![0-9])(?P<first>[0-9]{1,9}+)(?P<mark>d(?=[ _-]|f))?"
    rf"(?:[ _-]*+(?P<second_tag>{_TAG})[ _-]?|[ _-]++)"
    r"(?P<second>[0-9]{1,4})(?P<second_mark>d)?(?:[ _.-][a-z _.-]*)?",
    re.IGNORECASE,
)
# A name without a dimension, which the file's folder must then state.
_FUNCTION_ONLY = re.compile(
    r"(?P<algorithm>.*?)[ _-]*+(?<![a-z])(?:f|fun|func|function)[ _-]?(?P<function>[0-9]{1,2})", re.IGNORECASE
)


class FileName(NamedTuple):
    """What the name of a result file says."""

    algorithm: str
    function: int
    dimension: int


def is_result_name(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.stem) or _FUNCTION_ONLY.fullmatch(path.stem))


def read_names(paths: list[Path], suite: BenchmarkSuite, place: Place) -> dict[Path, FileName]:
    """Return what each file's name says, for the names that give a function and a dimension of the suite.

    A single name cannot say which number is the function and which the dimension. So all of an entry's names
    are weighed together, along with the dimension that each file's folders state.
    """
    by_folders = {
        path: stated_dimension([name for name in names_of(path, place) if name != path.name], place).value
        for path in paths
    }
    entries: dict[str, dict[Path, re.Match[str]]] = defaultdict(dict)
    for path in paths:
        if match := _NAME.fullmatch(path.stem):
            entries[match["algorithm"] or entry_name(path, place)][path] = match
    names = {
        path: name
        for entry in entries.items()
        for path, name in _read_entry(*entry, suite, by_folders).items()
    }
    for path in paths:
        if path not in names and (match := _FUNCTION_ONLY.fullmatch(path.stem)):
            dimension = by_folders[path] or place.request.dimension
            if dimension is None:
                raise InputError(f"{place.show(path)}: nothing says its dimension; name it with --dim")
            if int(match["function"]) in suite.by_number and dimension in suite.budgets:
                names[path] = FileName(
                    match["algorithm"] or entry_name(path, place), int(match["function"]), dimension
                )
    return names


def _read_entry(
    algorithm: str,
    matches: dict[Path, re.Match[str]],
    suite: BenchmarkSuite,
    by_folders: dict[Path, int | None],
) -> dict[Path, FileName]:
    readings = []
    # In j20201_10 the name runs into the function's number.
    columns = zip(*(match["first"][:-1] for match in matches.values()), strict=False)
    shared = "".join(
        digits[0] for digits in itertools.takewhile(lambda digits: len(set(digits)) == 1, columns)
    )
    is_glued = all(match.end("algorithm") == match.start("first") > 0 for match in matches.values())
    for cut in range(len(shared) + 1 if is_glued else 1):
        numbers = [match["first"][cut:] for match in matches.values()]
        if cut and any(number[0] == "0" for number in numbers) and len(set(map(len, numbers))) > 1:
            continue  # that zero belongs to the name
        for dimension_first in (False, True):
            reading = {}
            for path, match in matches.items():
                pair = int(match["first"][cut:]), int(match["second"])
                function, dimension = pair[::-1] if _is_dimension_first(match, dimension_first) else pair
                if function in suite.by_number and dimension in suite.budgets:
                    reading[path] = FileName(algorithm + shared[:cut], function, dimension)
            readings.append(reading)

    def fit(reading: dict[Path, FileName]) -> tuple[int, int]:
        return len(reading), sum(name.dimension == by_folders[path] for path, name in reading.items())

    best = max(readings, key=fit)
    if any(by_folders[path] not in (None, name.dimension) for path, name in best.items()):
        warn_caveat(
            f"files of {algorithm} lie in the folder of another dimension; their own names are believed"
        )
    if any(fit(other) == fit(best) and other != best for other in readings):
        warn_caveat(
            f"the few file names of {algorithm} can be read two ways; Name_Function_Dimension is taken"
        )
    return best


def _is_dimension_first(match: re.Match[str], untagged: bool) -> bool:
    first, second = (
        (match[tag] or match[mark] or " ")[0].lower()
        for tag, mark in (("tag", "mark"), ("second_tag", "second_mark"))
    )
    if first == "d" or second == "f":
        return True
    return untagged and first != "f" and second != "d"
