"""Entries to the competitions from 2024 on: CEC2017's functions, with a row for every 10·D evaluations."""

import contextlib
import functools
import re
import statistics
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mscbench.errors import caution, listed, require
from mscbench.logs.cec_rules import (
    SEQUEL_CHECKPOINTS,
    SEQUEL_DIMENSION,
    SEQUELS,
    functions_meant,
    sequel_checkpoints,
)
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.cec import matrix
from mscbench.logs.readers.cec.entries import TAG, Breaches, checked_errors, read_manifest
from mscbench.logs.readers.cec.matlab import is_matlab, read_matlab
from mscbench.logs.readers.log import Log, Place, Row, Trace, warn_of_raw_values
from mscbench.logs.readers.path_hints import suite_of
from mscbench.objective import Floats
from mscbench.suites.catalog import SUITES

SUFFIXES = (".txt", ".dat", ".csv", ".tsv", ".mat")
LENGTHS = range(SEQUEL_CHECKPOINTS, SEQUEL_CHECKPOINTS + 3)
_DIMENSION = re.compile(r"(?<![a-z0-9])(?:d(?:im)?[#_=]?([0-9]{1,3})|([0-9]{1,3})d)(?![0-9])", re.IGNORECASE)
_FUNCTION = re.compile(
    r"(?<![a-z])(?:f|fun|func|function|s|p|problem|sop)[#_=]?([0-9]{1,3})(?![0-9])", re.IGNORECASE
)
_BARE_NUMBERS = re.compile(
    r"(?:^|[ _-])([0-9]{1,2})(?:[ _-](10|30|50|100))?[ _-]*(?:min_?ev)?$", re.IGNORECASE
)
_BY_THE_RULES = re.compile(r"[ _-]*cec2[4-6][ _-](?:bc[ _-]?)?sops?", re.IGNORECASE)


class _File(NamedTuple):
    path: Path
    algorithm: str
    number: int
    dimension: int
    errors: Floats  # a row for each checkpoint, perhaps after one for the initial population


def _name_of(path: Path) -> tuple[str, int, int] | None:
    """The algorithm, the function's number and the dimension."""
    dimensions, stem = list(_DIMENSION.finditer(path.stem))[-1:], path.stem
    without = (
        stem[: dimensions[0].start()] + "_" * len(dimensions[0][0]) + stem[dimensions[0].end() :]
        if dimensions
        else stem
    )
    tagged, bare = list(_FUNCTION.finditer(without))[-1:], _BARE_NUMBERS.search(without)
    if not (function := tagged[0] if tagged else bare):
        return None
    dimension = dimensions[0][1] or dimensions[0][2] if dimensions else None if tagged else function[2]
    algorithm = _BY_THE_RULES.sub("", stem[: min(each.start() for each in (function, *dimensions))]).strip(
        " _-"
    )
    return algorithm or path.absolute().parent.name, int(function[1]), int(dimension or SEQUEL_DIMENSION)


def is_sequel_result(path: Path) -> bool:
    if (
        path.suffix.lower() not in SUFFIXES
        or path.name.startswith(("IOHprofiler", "bbobexp"))
        or not _name_of(path)
    ):
        return False
    if is_matlab(path):
        return True
    if not 2 * SEQUEL_CHECKPOINTS <= path.stat().st_size <= matrix.MAX_BYTES:
        return False
    found = _text_matrix(path, path.stat().st_mtime_ns)
    return found is not None and max(found.shape) in LENGTHS


@functools.lru_cache(maxsize=256)  # a file is looked at to tell its format, and then read
def _text_matrix(path: Path, _: int) -> Floats | None:
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        plain = np.loadtxt(path, ndmin=2, encoding="ascii")  # twenty times as fast
        if len(plain) and not matrix.is_numbering(plain[0].tolist()):
            return plain if max(plain.shape) in LENGTHS else None
    return matrix.read_matrix(path, str(path))


def read_sequels(paths: list[Path], place: Place) -> list[Log]:
    entries: dict[tuple[str, int], list[_File]] = {}
    for file in _without_copies([_read_file(path, place) for path in paths], place):
        entries.setdefault((file.algorithm, file.dimension), []).append(file)
    logs, breaches = [], Breaches()
    manifests = {home: read_manifest(home, place) for home in {path.parent for path in paths}}
    for (algorithm, _), files in entries.items():
        first, numbers = files[0].path, [file.number for file in files]
        is_stated = first.name in manifests[first.parent] or (
            2 in numbers and _BY_THE_RULES.search(first.stem)
        )
        functions = functions_meant(
            numbers,
            "1-29" if is_stated else place.request.numbering,
            suite_of(first, place) in SEQUELS,
            f"{algorithm} in {place.name}",
        )
        if 2 in functions.values():
            caution(
                f"{algorithm} in {place.name} has a file for f2, which the competition leaves out; "
                f"it is skipped"
            )
        for file in (file for file in files if functions[file.number] != 2):
            ours = manifests[file.path.parent].get(file.path.name)
            logs += place.counted([_log(file, functions[file.number], ours, place.show(file.path), breaches)])
    for (algorithm, breach), count in breaches.items():
        caution(f"{algorithm} in {place.name}: {count} {breach}")
    warn_of_raw_values(logs, place.name)
    return logs


def _read_file(path: Path, place: Place) -> _File:
    shown, name = place.show(path), _name_of(path)
    require(
        suite_of(path, place) in (*SEQUELS, "cec2017"),
        f"{shown} looks like a result file of a competition from 2024 on, and its path does not say so; "
        "name it with --suite cec2024",
    )
    numbers = read_matlab(path, shown) if is_matlab(path) else _text_matrix(path, path.stat().st_mtime_ns)
    assert name and numbers is not None
    numbers = numbers if len(numbers) in LENGTHS else numbers.T
    require(name[2] in SUITES["cec2017"].budgets, f"{shown}: CEC2017's functions have no dimension {name[2]}")
    if numbers.shape[1] > 1 and (np.diff(numbers[:SEQUEL_CHECKPOINTS, 0]) > 0).all():
        numbers = numbers[:, 1:]  # the checkpoints themselves
    if len(numbers) > SEQUEL_CHECKPOINTS and _ends_in_counts(numbers, SUITES["cec2017"].budgets[name[2]]):
        numbers = numbers[:-1]
    require(
        len(numbers) in LENGTHS[:2] and (numbers[1:] > numbers[:-1]).mean() < 0.25,
        f"{shown}: expected 1,000 or 1,001 rows of falling errors, "
        f"and found {len(numbers)} × {numbers.shape[1]} numbers",
    )
    return _File(path, *name, numbers)


def _ends_in_counts(numbers: Floats, budget: int) -> bool:
    """Of the evaluations that each run spent."""
    before, last = numbers[-2:]
    may_be = np.all((last == np.round(last)) & (last >= 1) & (last <= 1.1 * budget))
    return bool(may_be and ((last > before + 1).any() or (last >= 0.99 * budget).all()))


def _without_copies(files: list[_File], place: Place) -> list[_File]:
    """Of two files with the same runs, the more precise."""
    kept: dict[tuple[int, int], list[tuple[_File, float]]] = {}
    copies = []
    for file, digits in sorted(((file, _digits(file.errors)) for file in files), key=lambda pair: -pair[1]):
        rivals = kept.setdefault((file.number, file.dimension), [])
        for other, more_digits in rivals:
            is_namesake = other.algorithm.lower() == file.algorithm.lower()
            if (is_namesake or digits < more_digits - 2) and _agree(file.errors, other.errors):
                copies.append(place.show(file.path))
                break
            require(
                not is_namesake,
                f"{place.show(other.path)} and {place.show(file.path)} hold different runs of "
                f"{file.algorithm} on one "
                "function; name one of their folders",
            )
        else:
            rivals.append((file, digits))
    if copies:
        caution(f"these repeat other files with no more digits, and are skipped: {listed(sorted(copies), 3)}")
    return sorted((file for rivals in kept.values() for file, _ in rivals), key=lambda file: file.path)


def _digits(errors: Floats) -> float:
    sample = errors[-SEQUEL_CHECKPOINTS::100].ravel().tolist()
    return statistics.fmean(
        len(repr(value).partition("e")[0].replace(".", "").strip("0")) for value in sample
    )


def _agree(first: Floats, second: Floats) -> bool:
    rows = [each[-SEQUEL_CHECKPOINTS:] for each in (first, second)]
    return rows[0].shape == rows[1].shape and np.allclose(
        rows[0], rows[1], rtol=0.006, atol=0.006, equal_nan=True
    )


def _log(file: _File, function: int, ours: Any, shown: str, breaches: Breaches) -> Log:
    algorithm, budget, seeds = ours or (
        paper_spelling(file.algorithm),
        SUITES["cec2017"].budgets[file.dimension],
        [],
    )
    errors = checked_errors(file.errors, shown, algorithm, breaches)
    numbers = np.array([1, *sequel_checkpoints(budget)][-len(errors) :], dtype=float)
    seeds = seeds if len(seeds) == errors.shape[1] else [None] * errors.shape[1]
    rows = [
        Row(1, seed, error, None, f"column {n}")
        for n, (seed, error) in enumerate(zip(seeds, errors[-1].tolist(), strict=True))
    ]
    log = Log(shown, algorithm, "cec2017", file.dimension, budget, function, rows, at_checkpoints=True)
    log.traces = lambda: [Trace.from_rows(numbers, run) for run in errors.T]
    log.is_published, log.tag = not ours, "" if ours else TAG
    return log
