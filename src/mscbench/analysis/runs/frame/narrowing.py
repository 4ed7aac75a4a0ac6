"""Keeping the runs of some suites, dimensions, functions and algorithms."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import polars as pl

from mscbench.arguments import notation
from mscbench.errors import require, unknown
from mscbench.logs.readers.files.path_hints import sequel_called
from mscbench.logs.readers.pooling.identity import as_own
from mscbench.suites.catalog import CLASSES, suite_key
from mscbench.suites.design.suite import DESIGN

# A = within brackets belongs to an option, as in `jSO (population_size=20)`.
_RENAMING = re.compile(r"(?P<new>(?:[^=()]|\([^()]*\))+?)\s*=\s*(?P<name>.+)")


class _Wish(NamedTuple):
    """A column of the frame, and the values of it that the user has asked for."""

    column: str
    values: list[Any]

    def found_in(self, frame: pl.DataFrame) -> list[Any]:
        """Return these values as the frame spells them, each once, in the user's order."""
        present = frame[self.column].unique().sort().to_list()
        return list(dict.fromkeys(matching(self.column, self.values, present)))

    def kept_of(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the rows that have one of these values."""
        return frame.filter(pl.col(self.column).is_in(self.found_in(frame)))


def narrowed(frame: pl.DataFrame, suite: Any, dim: Any, functions: Any, algorithms: Any) -> pl.DataFrame:
    """Return the rows that the arguments of `Results.narrow` choose. Listed algorithms get their `order`."""
    kept = frame
    if suite is not None:
        kept = _wished_suites(frame, suite).kept_of(kept)
    if dim is not None:
        kept = _at_dimensions(kept, dim, are_suites_named=suite is not None)
    if functions is not None:
        kept = _wished_functions(frame, functions).kept_of(kept)
    if algorithms is not None:
        kept = _of_algorithms(kept, algorithms)
    return kept


class NamedAlgorithms(NamedTuple):
    """The algorithms that a list such as `Ours=Mine,jso` chooses, and the new names that it gives."""

    chosen: list[str]
    new_names: dict[str, str]  # by the present name


def named_algorithms(algorithms: Any, present: list[str]) -> NamedAlgorithms:
    """Read a list of algorithms, in which `NEW=NAME` gives one another name."""
    if isinstance(algorithms, str):
        algorithms = notation.names(algorithms)
    known = {name.lower() for name in present}
    chosen = []
    new_names = {}
    for item in algorithms:
        renaming = _RENAMING.fullmatch(str(item))
        if str(item).lower() in known or not renaming:
            chosen += matching("algorithm", [item], present)
            continue
        name, *others = matching("algorithm", [renaming["name"]], present)
        require(not others, f"{renaming['name']} may be any of {', '.join([name, *others])}")
        require(renaming["new"].isprintable(), f"{renaming['new']!r} cannot be a name")
        chosen.append(name)
        new_names[name] = renaming["new"]
    for name in new_names:
        require(chosen.count(name) == 1, f"{name} is chosen twice, and would count twice")
    shown = [new_names.get(name, name) for name in dict.fromkeys(chosen)]
    for name in new_names.values():
        require(shown.count(name) == 1, f"two algorithms would be called {name}, and so be pooled")
    return NamedAlgorithms(chosen, new_names)


def matching(column: str, wanted: list[Any], present: list[Any]) -> list[Any]:
    """Return the values in `present` that `wanted` names, in any letter case.

    A value that is not present raises `InputError`. Functions are the exception as long as one matches, since
    a range of them may have gaps, as CEC2017 has at f2.
    """
    found = []
    for value in wanted:
        if value in present:
            found.append(value)
            continue
        in_other_case = [each for each in present if str(each).lower() == str(value).lower()]
        if not in_other_case and column != "function":
            raise unknown(column, value, present)
        found += in_other_case
    if not found:
        raise unknown(column, wanted, present)
    return found


def _wished_suites(frame: pl.DataFrame, suite: Any) -> _Wish:
    """Return the suites that the user names, with any own suites that share their names."""
    present = set(frame["suite"].unique())
    given = suite
    if isinstance(suite, str | int):
        given = [suite]
    names = []
    for each in given:
        if each in present:  # a suite's own name may hold a comma
            names.append(each)
        else:
            names += notation.items(each)
    suites = [_suite_called(name, present) for name in names]
    namesakes = {as_own(name) for name in suites} & present
    return _Wish("suite", [*suites, *namesakes])


def _suite_called(name: Any, present: set[str]) -> str:
    if name in present:
        return str(name)
    if sequel_called(str(name)):
        return "cec2017"
    return suite_key(name)


def _at_dimensions(frame: pl.DataFrame, dim: Any, are_suites_named: bool) -> pl.DataFrame:
    """Return the rows at these dimensions, and those of problems with a fixed dimension that come along.

    As in `run`, the dimension of classic's f1-13 brings f14-23 along, and those of any suite that is named.
    """
    dimensions = _Wish("dimension", notation.numbers("dim", dim)).found_in(frame)
    is_wanted = pl.col("dimension").is_in(dimensions)
    is_fixed = pl.col("has_own_dimension")
    comes_along = (is_wanted & ~is_fixed).any()
    if not are_suites_named:
        comes_along = comes_along.over("suite")
    return frame.filter(is_wanted | (is_fixed & comes_along))


def _wished_functions(frame: pl.DataFrame, functions: Any) -> _Wish:
    """Return what the user's `functions` are: classes, names of problems, or else numbers."""
    names = _in_lower_case(frame["name"].drop_nulls().unique())
    classes = _in_lower_case(frame["class"].drop_nulls().unique())
    words = _with_design_names([str(item).lower() for item in notation.items(functions)], names)
    if not all(word.isdigit() for word in words):
        if classes.issuperset(words):
            return _Wish("class", words)
        if names.issuperset(words):
            return _Wish("name", words)
        if (classes | _in_lower_case(CLASSES)).issuperset(words):  # to be refused as a class that is absent
            return _Wish("class", words)
    return _Wish("function", notation.numbers("functions", functions))


def _in_lower_case(words: Iterable[str]) -> set[str]:
    return {word.lower() for word in words}


def _with_design_names(words: list[str], names: set[str]) -> list[str]:
    """Return the words with each design problem's title replaced by its name.

    A title that another loaded problem has as its name stands for both problems.
    """
    by_title = {problem.title: problem.name for problem in DESIGN.problems if problem.name in names}
    replaced = [by_title.get(word, word) for word in words]
    namesakes = [word for word in words if word in by_title and word in names]
    return replaced + namesakes


def _of_algorithms(frame: pl.DataFrame, algorithms: Any) -> pl.DataFrame:
    """Return the rows of these algorithms, with each one's place in the user's list as its `order`."""
    if isinstance(algorithms, str):
        algorithms = notation.names(algorithms)
    names = _Wish("algorithm", list(algorithms)).found_in(frame)
    kept = frame.filter(pl.col("algorithm").is_in(names))
    return kept.with_columns(order=pl.col("algorithm").replace_strict(names, range(len(names))))
