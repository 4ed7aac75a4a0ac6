"""What the names of files and folders say of the suite and the dimension. Neither is guessed from data."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from mscbench.errors import warn_caveat
from mscbench.logs.cec_rules import SEQUELS
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.vocabulary import dimensions_in, without_dimensions
from mscbench.suites.catalog import is_reserved, suite_key
from mscbench.suites.cec.suites import DENSE

_SUITE = re.compile(r"(?<![a-z])cec[ _'\u2019-]?(?:20)?(?:14|17|2[0-24-6])(?![0-9])", re.IGNORECASE)
_DENSE = re.compile(r"(?<![a-z])dense(?![a-z])")
_COCO_SUITE = re.compile(r"(?<![a-z])bbob(?:[ _-]?(?:largescale|boxed|noisy|constrained|mixint))?(?![a-z])")
_NO_ALGORITHM = re.compile(r"[\W_0-9]*(?:results?|data|outputs?|runs)?[\W_0-9]*")

Value = TypeVar("Value", str, int)


class Hint(NamedTuple, Generic[Value]):
    """The suite or dimension that the names of a file and its folders give together."""

    value: Value | None
    doubt: str = ""  # why there is no value, where the names contradict each other


def names_of(path: Path, location: Location) -> list[str]:
    """Return the names of the source, of the folders within it, and of the file."""
    shown = Path(location.show(path)).absolute()
    source = location.request.source.absolute()
    return [source.resolve().name, *shown.parts[len(source.parts) - 1 :]]


def _folders_above(location: Location) -> Sequence[str]:
    """Return the folders above the source that are named only for a suite or a dimension, nearest first."""

    def says_no_more(name: str) -> bool:
        rest = without_dimensions(_DENSE.sub("", without_suites(name.lower())))
        return not re.search(r"[^\W_]", rest) or is_reserved(suite_key(name))

    return list(filter(says_no_more, location.request.source.resolve().parts[-2::-1]))


def suites_in(name: str) -> set[str]:
    """Return the CEC suites that a name or a caption states."""
    ending = ""
    if _DENSE.search(name.lower()):
        ending = DENSE
    return {f"cec20{year[-2:]}{ending}" for year in _SUITE.findall(name.lower())}


def without_suites(text: str) -> str:
    """Return the text without the CEC suites that it names."""
    return _SUITE.sub("", text)


def suite_of(names: Sequence[str], location: Location) -> Hint[str]:
    """Return the suite that the names agree on; else `--suite`; else that of a folder above the source."""
    said = [suites for suites in map(suites_in, names) if suites]
    every = {suite for suites in said for suite in suites}
    if "cec2021" in every:
        return Hint("cec2021")
    # The competitions from 2024 on use CEC2017's functions, and keep to the same rules.
    sequels = sorted(every & {*SEQUELS})
    if sequels:
        alike = dict.fromkeys(("cec2017", *SEQUELS), sequels[0])
        said = [{alike.get(each, each) for each in suites} for suites in said]
    if said and any(_DENSE.search(name.lower()) and not suites_in(name) for name in names):
        said = [{form for each in suites for form in _both_forms(each)} for suites in said]
    if said:
        return _agreed(said, location.request.suite, "suite", "--suite", location)
    above = (suite for name in _folders_above(location) for suite in sorted(suites_in(name)))
    return Hint(location.request.suite or next(above, None))


def _both_forms(suite: str) -> set[str]:
    return {suite, suite.removesuffix(DENSE) + DENSE}


def stated_dimension(names: Sequence[str], location: Location) -> Hint[int]:
    """Return the dimension that the names agree on; else that of a folder above the source, such as `D10`."""
    said = [dimensions for dimensions in map(dimensions_in, names) if dimensions]
    if said:
        return _agreed(said, location.request.dimension, "dimension", "--dim", location)
    above = (
        dimensions for dimensions in map(dimensions_in, _folders_above(location)) if len(dimensions) == 1
    )
    return Hint(min(next(above, ()), default=None))


def dimension_of(names: Sequence[str], location: Location) -> Hint[int]:
    """Return the dimension that the names state, or else `--dim`."""
    stated = stated_dimension(names, location)
    if stated.value or stated.doubt:
        return stated
    return Hint(location.request.dimension)


def _agreed(
    said: list[set[Value]], chosen: Value | None, kind: str, flag: str, location: Location
) -> Hint[Value]:
    common = set.intersection(*said)
    every = set.union(*said)
    if len(common) == 1:
        return Hint(common.pop())
    doubt = f"the names of its file and folders give the {kind} as {_either(every)}"
    if chosen is None or chosen not in (common or every):
        return Hint(None, f"{doubt}; say which with {flag}, or rename them")
    # The flag also narrows the sources, so the user may not have meant these files.
    warn_caveat(
        f"{location.name}: files whose names give the {kind} as {_either(every)} are read as {chosen}"
    )
    return Hint(chosen)


def _either(values: Iterable[object]) -> str:
    return " and as ".join(sorted(map(str, values)))


def coco_suite_of(names: Sequence[str], location: Location) -> str | None:
    """Return the COCO suite that the names or the folders above the source give, if they give just one."""
    every = " ".join([*names, *_folders_above(location)]).lower()
    found = {suite_key(name) for name in _COCO_SUITE.findall(every)}
    if len(found) != 1:
        return None
    return found.pop()


def entry_name(path: Path, location: Location) -> str:
    """Return the name of the nearest folder that may be an algorithm's, for files that name none."""
    for folder in Path(location.show(path)).absolute().parents:
        if not _NO_ALGORITHM.fullmatch(without_dimensions(folder.name.lower())):
            return folder.name
    return "entry"


def sequel_called(name: str) -> str | None:
    """Return cec2024 for a name such as 'CEC 2024', and None for any that is no competition from 2024 on."""
    if not _SUITE.fullmatch(name):
        return None
    return min(suites_in(name) & {*SEQUELS}, default=None)
