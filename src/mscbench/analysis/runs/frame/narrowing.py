"""Keeping the runs of some suites, dimensions, functions and algorithms."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from mscbench.arguments import notation
from mscbench.errors import unknown
from mscbench.logs.readers.files.path_hints import sequel_called
from mscbench.logs.readers.pooling.identity import as_own
from mscbench.suites.catalog import CLASSES, suite_key
from mscbench.suites.design.suite import DESIGN


def narrowed(frame: pl.DataFrame, suite: Any, dim: Any, functions: Any, algorithms: Any) -> pl.DataFrame:
    """Return the rows that the arguments of `Results.narrow` choose. Listed algorithms get their `order`."""
    for column, wanted in _chosen(frame, suite, dim, functions, algorithms):
        found = list(dict.fromkeys(matching(column, wanted, frame[column].unique().sort().to_list())))
        is_kept = pl.col(column).is_in(found)
        if column == "dimension":  # as in `run`, the dimension of classic's f1-13 brings f14-23 along
            is_fixed = pl.col("has_own_dimension")
            has_free = (is_kept & ~is_fixed).any()
            is_kept |= is_fixed & (has_free.over("suite") if suite is None else has_free)  # and named suites
        frame = frame.filter(is_kept)
        if column == "algorithm":
            frame = frame.with_columns(order=pl.col(column).replace_strict(found, range(len(found))))
    return frame


def _chosen(
    frame: pl.DataFrame, suite: Any, dim: Any, functions: Any, algorithms: Any
) -> Iterator[tuple[str, list[Any]]]:
    """Yield a column and its wanted values for each argument of `Results.narrow` that was given."""
    if suite is not None:
        given, present = [suite] if isinstance(suite, str | int) else suite, set(frame["suite"].unique())
        # A suite's own name may hold a comma.
        names = [name for each in given for name in ([each] if each in present else notation.items(each))]
        called = [_suite_called(name, present) for name in names]
        yield "suite", [*called, *({as_own(name) for name in called} & present)]
    if dim is not None:
        yield "dimension", notation.numbers("dim", dim)
    if functions is not None:
        yield _chosen_functions(frame, functions)
    if algorithms is not None:
        yield "algorithm", notation.names(algorithms) if isinstance(algorithms, str) else list(algorithms)


def _suite_called(name: Any, present: set[str]) -> str:
    if name in present:
        return str(name)
    return "cec2017" if sequel_called(str(name)) else suite_key(name)


def _chosen_functions(frame: pl.DataFrame, functions: Any) -> tuple[str, list[Any]]:
    words = [str(item).lower() for item in notation.items(functions)]
    names = {name.lower() for name in frame["name"].drop_nulls().unique()}
    designs = {each.title: each.name for each in DESIGN.problems if each.name in names}
    words = [designs.get(word, word) for word in words] + [
        word for word in words if word in designs.keys() & names
    ]
    for column, others in (("class", []), ("name", []), ("class", CLASSES)):
        known = {word.lower() for word in (*frame[column].drop_nulls().unique(), *others)}
        if set(words) <= known and not all(word.isdigit() for word in words):
            return column, words
    return "function", notation.numbers("functions", functions)


def matching(column: str, wanted: list[Any], present: list[Any]) -> list[Any]:
    """Return the values in `present` that `wanted` names, in any letter case.

    A value that is not present raises `InputError`. Functions are the exception as long as one matches, since
    a range of them may have gaps, as CEC2017 has at f2.
    """
    found = []
    for value in wanted:
        same = [value] if value in present else [p for p in present if str(p).lower() == str(value).lower()]
        if not same and column != "function":
            raise unknown(column, value, present)
        found += same
    if not found:
        raise unknown(column, wanted, present)
    return found
