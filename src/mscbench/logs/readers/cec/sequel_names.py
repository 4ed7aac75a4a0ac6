"""Reading the algorithm, function and dimension from file names in the competitions from 2024 on."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError, require, warn_caveat
from mscbench.logs.cec_rules import SEQUEL_DIMENSION
from mscbench.logs.readers.cec.names import FileName
from mscbench.logs.readers.log import Place
from mscbench.logs.readers.path_hints import entry_name, names_of, stated_dimension
from mscbench.suites.catalog import SUITES

DIMENSIONS = tuple(SUITES["cec2017"].budgets)
BY_THE_RULES = re.compile(r"[ _-]*cec2[4-6][ _-](?:bc[ _-]?)?sops?", re.IGNORECASE)
_DIMENSION = re.compile(
    r"(?<![a-z0-9])(?:d(?:im)?[#_=]?([0-9]{1,3})|([0-9]{1,3})d(?:im)?(?![a-z]))(?![0-9])"
    r"|(?<=[0-9])d([0-9]{1,3})(?![0-9])",
    re.IGNORECASE,
)
_FUNCTION = re.compile(
    r"(?<![a-z])(?:f|fun|func|function|s|p|problem|sop)[#_=]?([0-9]{1,3})(?![0-9])", re.IGNORECASE
)
_BARE_DIMENSION = rf"[ _-]({'|'.join(map(str, DIMENSIONS))})(?![a-z0-9])"
_BARE_NUMBERS = re.compile(
    rf"(?:^|[ _-])([0-9]{{1,2}})(?:{_BARE_DIMENSION})?[ _-]*(?:min_?ev)?$", re.IGNORECASE
)


class _Parts(NamedTuple):
    """What one file's name says, without the help of its folders or of other files."""

    before: str  # the algorithm, and perhaps a number that may be the dimension
    function: int
    dimension: int | None


def is_sequel_name(path: Path) -> bool:
    return _parts_of(path.stem) is not None


def _parts_of(stem: str) -> _Parts | None:
    # By the rules, all that comes before the competition's name is the entry's own.
    start = max((match.start() for match in BY_THE_RULES.finditer(stem)), default=0)
    marked = list(_DIMENSION.finditer(stem, start))
    usable = [match for match in marked if _number_in(match) in DIMENSIONS]
    dimension = next(reversed(usable or marked), None)
    rest = (
        stem[: dimension.start()].ljust(dimension.end(), "_") + stem[dimension.end() :] if dimension else stem
    )
    tagged = next(reversed(list(_FUNCTION.finditer(rest, start))), None)
    function = tagged or _BARE_NUMBERS.search(rest, start)
    if function is None:
        return None
    if dimension and not usable and dimension.start() < function.start():
        dimension = None  # as in CMA-2D_F1, where it is part of the algorithm's name
    bare = re.search(_BARE_DIMENSION, rest[function.end(1) :], re.IGNORECASE)
    said = dimension or bare
    end = min(match.start() for match in (function, dimension) if match)
    return _Parts(BY_THE_RULES.sub("", stem[:end]).strip(" _-"), int(function[1]), said and _number_in(said))


def _number_in(match: re.Match[str]) -> int:
    return int(next(filter(None, match.groups())))


def read_sequel_names(paths: Iterable[Path], place: Place) -> dict[Path, FileName]:
    """Return what each name says, with the help of its folders and of the other files' names."""
    parts = {path: found for path in paths if (found := _parts_of(path.stem))}
    endings: dict[str, set[int]] = {}
    for each in parts.values():
        algorithm, number = _split_ending(each.before)
        endings.setdefault(algorithm, set()).update([number] if number else [])
    names = {}
    for path, (before, function, dimension) in parts.items():
        shown, folders = place.show(path), names_of(path, place)
        outside = stated_dimension([name for name in folders if name != path.name], place)
        algorithm, ending = _split_ending(before)
        if dimension or not ending or BY_THE_RULES.search(path.stem):
            algorithm = before
        elif len(endings[algorithm]) > 1 or ending in (outside.value, place.request.dimension):
            dimension = ending
        else:
            algorithm, is_open = before, ending != SEQUEL_DIMENSION and not outside.value
            require(
                not is_open or place.request.dimension is not None,
                f"{shown}: {ending} may be the dimension or part of the name; say the dimension with --dim",
            )
        require(dimension is not None or not outside.doubt, f"{shown}: {outside.doubt}")
        if dimension and outside.value in DIMENSIONS and outside.value != dimension:
            warn_caveat(
                f"{place.name}: files whose names give the dimension {dimension} lie in a folder of another"
            )
        dimension = (
            dimension or outside.value or _of_a_numbered_folder(path, function) or _by_the_rules(place)
        )
        if dimension not in DIMENSIONS:
            raise InputError(f"{shown}: CEC2017's functions have no dimension {dimension}")
        names[path] = FileName(algorithm or entry_name(path, place), function, dimension)
    return names


def _split_ending(name: str) -> tuple[str, int | None]:
    """Split a name such as 'Alg_10' into 'Alg' and 10, if the number is one of the dimensions."""
    match = re.fullmatch(rf"(.+){_BARE_DIMENSION}", name)
    return (match[1], int(match[2])) if match else (name, None)


def _of_a_numbered_folder(path: Path, function: int) -> int | None:
    """Return the dimension after which the file's folder is called, as in 10/Alg_F1.txt."""
    name = path.absolute().parent.name
    return int(name) if name in map(str, DIMENSIONS) and int(name) != function else None


def _by_the_rules(place: Place) -> int:
    """Return the competition's dimension, for files that state none.

    `--dim` cannot overrule it, because that flag also serves to narrow the sources.
    """
    if place.request.dimension not in (None, SEQUEL_DIMENSION):
        warn_caveat(
            f"{place.name}: files that state no dimension are read at the competition's, {SEQUEL_DIMENSION}; "
            f"for another, put them in a folder called D{place.request.dimension}"
        )
    return SEQUEL_DIMENSION
