"""Reading the algorithm, function and dimension from the names of an entry's files."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError, warn_caveat
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.path_hints import Hint, entry_name, names_of, stated_dimension
from mscbench.logs.readers.vocabulary import DIMENSION_WORD, FUNCTION_WORD
from mscbench.suites.interface import BenchmarkSuite

_FUNCTION_TAG = f"{FUNCTION_WORD}|fun"  # not P or S, in which an algorithm's name may end
_TAG = f"{_FUNCTION_TAG}|{DIMENSION_WORD}"
_NAME = re.compile(
    rf"(?P<algorithm>.*?)(?:[ _-]*+(?P<tag>(?<![a-z])(?:{_TAG})|(?-i:F(?=[0-9]+[ _-]*D)))[ _-]?|[ _-]*+)"
    r"(?<![0-9])(?P<first>[0-9]{1,9}+)(?P<mark>d(?=[ _-]|f))?"
    rf"(?:[ _-]*+(?P<second_tag>{_TAG})[ _-]?|[ _-]++)"
    r"(?P<second>[0-9]{1,4})(?P<second_mark>d)?(?:[ _.-][a-z _.-]*)?",
    re.IGNORECASE,
)
# A name without a dimension, which the file's folder must then state.
_FUNCTION_ONLY = re.compile(
    rf"(?P<algorithm>.*?)[ _-]*+(?<![a-z])(?:{_FUNCTION_TAG})[ _-]?(?P<function>[0-9]{{1,2}})", re.IGNORECASE
)

Matches = dict[Path, re.Match[str]]


class FileName(NamedTuple):
    """What the name of a result file says."""

    algorithm: str
    function: int
    dimension: int


def is_result_name(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.stem) or _FUNCTION_ONLY.fullmatch(path.stem))


def dimension_by_folders(path: Path, location: Location) -> Hint[int]:
    """Return the dimension that a file's folders state."""
    return stated_dimension([name for name in names_of(path, location) if name != path.name], location)


def read_names(paths: list[Path], suite: BenchmarkSuite, location: Location) -> dict[Path, FileName]:
    """Return what each file's name says, for the names that give a function and a dimension of the suite.

    A single name cannot say which number is the function and which the dimension. So all of an entry's names
    are weighed together, along with the dimension that each file's folders state.
    """
    by_folders = {path: dimension_by_folders(path, location).value for path in paths}
    entries: dict[str, Matches] = defaultdict(dict)
    for path in paths:
        match = _NAME.fullmatch(path.stem)
        if match:
            entries[match["algorithm"] or entry_name(path, location)][path] = match
    names: dict[Path, FileName] = {}
    for algorithm, matches in entries.items():
        names |= _best_reading(algorithm, _readings(algorithm, matches, suite), by_folders)
    for path in paths:
        match = _FUNCTION_ONLY.fullmatch(path.stem)
        if path in names or match is None:
            continue
        dimension = by_folders[path] or location.request.dimension
        if dimension is None:
            raise InputError(f"{location.show(path)}: nothing says its dimension; name it with --dim")
        name = FileName(match["algorithm"] or entry_name(path, location), int(match["function"]), dimension)
        if _is_of(suite, name):
            names[path] = name
    return names


def _is_of(suite: BenchmarkSuite, name: FileName) -> bool:
    return name.function in suite.by_number and name.dimension in suite.budgets


def _readings(algorithm: str, matches: Matches, suite: BenchmarkSuite) -> list[dict[Path, FileName]]:
    """Return each way to read an entry's names. The rules' own, Name_Function_Dimension, comes first."""
    readings = []
    for ending in _possible_endings(matches):
        for dimension_first in (False, True):
            reading = {}
            for path, match in matches.items():
                first = int(match["first"].removeprefix(ending))
                second = int(match["second"])
                name = FileName(algorithm + ending, function=first, dimension=second)
                if _is_dimension_first(match, dimension_first):
                    name = FileName(algorithm + ending, function=second, dimension=first)
                if _is_of(suite, name):
                    reading[path] = name
            readings.append(reading)
    return readings


def _possible_endings(matches: Matches) -> list[str]:
    """Return the digits in which the algorithm's name may end. In j20201_10 they run into the function's."""
    if not all(match.end("algorithm") == match.start("first") > 0 for match in matches.values()):
        return [""]
    firsts = [match["first"] for match in matches.values()]
    endings = [""]
    for length in range(1, min(map(len, firsts))):
        if len({first[:length] for first in firsts}) > 1:
            break
        numbers = [first[length:] for first in firsts]
        # A leading zero belongs to the name, unless it pads all numbers to one length.
        if all(number[0] != "0" for number in numbers) or len(set(map(len, numbers))) == 1:
            endings.append(firsts[0][:length])
    return endings


def _best_reading(
    algorithm: str, readings: list[dict[Path, FileName]], by_folders: dict[Path, int | None]
) -> dict[Path, FileName]:
    """Return the reading that explains the most files, and of those the one that most folders agree with."""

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
    """Whether the name's first number is the dimension. `untagged` is the answer where no letter says."""
    first = (match["tag"] or match["mark"] or " ")[0].lower()
    second = (match["second_tag"] or match["second_mark"] or " ")[0].lower()
    if first == "d" or second == "f":
        return True
    return untagged and first != "f" and second != "d"
