"""Reading the algorithm, function and dimension from file names in the competitions from 2024 on."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError, require, warn_caveat
from mscbench.logs.cec_rules import SEQUEL_DIMENSION
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.path_hints import entry_name
from mscbench.logs.readers.formats.cec.names import FileName, dimension_by_folders
from mscbench.logs.readers.vocabulary import DIMENSION_WORD, LOOSE_FUNCTION_WORD
from mscbench.suites.catalog import SUITES

DIMENSIONS = tuple(SUITES["cec2017"].budgets)
BY_THE_RULES = re.compile(r"[ _-]*cec2[4-6][ _-](?:bc[ _-]?)?sops?", re.IGNORECASE)
# Unlike in other names, the dimension may touch the function's number, as in F1D30.
_DIMENSION = re.compile(
    rf"(?<![a-z0-9])(?:{DIMENSION_WORD}[#_=]?([0-9]{{1,3}})|([0-9]{{1,3}}){DIMENSION_WORD}(?![a-z]))(?![0-9])"
    r"|(?<=[0-9])d([0-9]{1,3})(?![0-9])",
    re.IGNORECASE,
)
_FUNCTION = re.compile(rf"(?<![a-z]){LOOSE_FUNCTION_WORD}[#_=]?([0-9]{{1,3}})(?![0-9])", re.IGNORECASE)
_BARE_DIMENSION = rf"[ _-]({'|'.join(map(str, DIMENSIONS))})(?![a-z0-9])"
_BARE_NUMBERS = re.compile(
    rf"(?:^|[ _-])([0-9]{{1,2}})(?:{_BARE_DIMENSION})?[ _-]*(?:min_?ev)?$", re.IGNORECASE
)


class _Parts(NamedTuple):
    """What one file's name says, without the help of its folders or of other files."""

    before: str  # the algorithm, and perhaps a number that may be the dimension
    function: int
    dimension: int | None
    is_tagged: bool  # a word such as F stands before the function's number


class _Ending(NamedTuple):
    """A name such as "Alg_10", split before a number that is one of the dimensions."""

    algorithm: str
    number: int | None


def is_sequel_name(path: Path) -> bool:
    return _parts_of(path.stem) is not None


def _parts_of(stem: str) -> _Parts | None:
    # By the rules, all that comes before the competition's name is the entry's own.
    start = max((match.start() for match in BY_THE_RULES.finditer(stem)), default=0)
    marked = list(_DIMENSION.finditer(stem, start))
    usable = [match for match in marked if _number_in(match) in DIMENSIONS]
    dimension = _last(usable or marked)
    rest = stem
    if dimension:
        rest = stem[: dimension.start()].ljust(dimension.end(), "_") + stem[dimension.end() :]
    tagged = _last(list(_FUNCTION.finditer(rest, start)))
    function = tagged or _BARE_NUMBERS.search(rest, start)
    if function is None:
        return None
    if dimension and not usable and dimension.start() < function.start():
        dimension = None  # as in CMA-2D_F1, where it is part of the algorithm's name
    end = min(match.start() for match in (function, dimension) if match)
    before = BY_THE_RULES.sub("", stem[:end]).strip(" _-")
    number = int(function[1])
    if dimension:
        return _Parts(before, number, _number_in(dimension), bool(tagged))
    bare = re.search(_BARE_DIMENSION, rest[function.end(1) :], re.IGNORECASE)
    if bare:
        return _Parts(before, number, _number_in(bare), bool(tagged))
    return _Parts(before, number, None, bool(tagged))


def _last(matches: list[re.Match[str]]) -> re.Match[str] | None:
    return next(reversed(matches), None)


def _number_in(match: re.Match[str]) -> int:
    return int(next(filter(None, match.groups())))


def read_sequel_names(paths: Iterable[Path], location: Location) -> dict[Path, FileName]:
    """Return what each name says, with the help of its folders and of the other files' names."""
    parts = {}
    for path in paths:
        found = _parts_of(path.stem)
        if found:
            parts[path] = found
    leading = _leading_numbers(parts.values())
    return {
        path: _name_of(path, _like_its_siblings(path, each, leading), leading, location)
        for path, each in parts.items()
    }


def _like_its_siblings(path: Path, parts: _Parts, leading: dict[str, set[int]]) -> _Parts:
    """Return Alg_30_10 as function 10 if it lies beside Alg_30_1. Alone, it is function 30 at D=10."""
    if parts.is_tagged or parts.dimension is None or parts.function not in leading.get(parts.before, ()):
        return parts
    longer_name = rf"{re.escape(parts.before)}[ _-]*{parts.function}(?=[ _-]{parts.dimension}(?![0-9d]))"
    match = re.match(longer_name, path.stem, re.IGNORECASE)
    if match is None:
        return parts
    return _Parts(match[0], parts.dimension, None, is_tagged=False)


def _leading_numbers(parts: Iterable[_Parts]) -> dict[str, set[int]]:
    """Return by algorithm the numbers that stand before a function's, and so may be its dimensions."""
    numbers = defaultdict(set)
    for each in parts:
        ending = _split_ending(each.before)
        if ending.number and each.dimension is None:
            numbers[ending.algorithm].add(ending.number)
    return numbers


def _name_of(path: Path, parts: _Parts, leading: dict[str, set[int]], location: Location) -> FileName:
    shown = location.show(path)
    outside = dimension_by_folders(path, location)
    algorithm = parts.before
    dimension = parts.dimension
    ending = _split_ending(parts.before)
    if ending.number and not dimension and not BY_THE_RULES.search(path.stem):
        is_stated = ending.number in (outside.value, location.request.dimension)
        is_usual = ending.number == SEQUEL_DIMENSION and not outside.value
        is_one_of_several = len(leading[ending.algorithm]) > 1
        if is_stated or is_one_of_several or (is_usual and not parts.is_tagged):
            algorithm = ending.algorithm
            dimension = ending.number
        elif not is_usual and not outside.value and location.request.dimension is None:
            raise InputError(
                f"{shown}: {ending.number} may be the dimension or part of the name; "
                "say the dimension with --dim"
            )
    require(dimension is not None or not outside.doubt, f"{shown}: {outside.doubt}")
    if dimension and outside.value in DIMENSIONS and outside.value != dimension:
        warn_caveat(
            f"{location.name}: files whose names give the dimension {dimension} lie in a folder of another"
        )
    dimension = (
        dimension or outside.value or _of_a_numbered_folder(path, parts.function) or _by_the_rules(location)
    )
    if dimension not in DIMENSIONS:
        raise InputError(f"{shown}: CEC2017's functions have no dimension {dimension}")
    return FileName(algorithm or entry_name(path, location), parts.function, dimension)


def _split_ending(name: str) -> _Ending:
    match = re.fullmatch(rf"(.*){_BARE_DIMENSION}", f"_{name}")
    if match is None:
        return _Ending(name, None)
    return _Ending(match[1][1:], int(match[2]))


def _of_a_numbered_folder(path: Path, function: int) -> int | None:
    """Return the dimension after which the file's folder is called, as in 10/Alg_F1.txt."""
    name = path.absolute().parent.name
    if name in map(str, DIMENSIONS) and int(name) != function:
        return int(name)
    return None


def _by_the_rules(location: Location) -> int:
    """Return the competition's dimension, for files that state none.

    `--dim` cannot overrule it, because that flag also serves to narrow the sources.
    """
    if location.request.dimension not in (None, SEQUEL_DIMENSION):
        warn_caveat(
            f"{location.name}: files that state no dimension are read at the competition's, "
            f"{SEQUEL_DIMENSION}; for another, put them in a folder called D{location.request.dimension}"
        )
    return SEQUEL_DIMENSION
