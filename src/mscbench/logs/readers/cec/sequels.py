"""Entries to the competitions from 2024 on: CEC2017's functions, with a row for every 10·D evaluations."""

import contextlib
import functools
import statistics
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mscbench.errors import require, warn_caveat
from mscbench.logs.cec_rules import (
    SEQUEL_CHECKPOINTS,
    SEQUEL_DIMENSION,
    SEQUELS,
    functions_meant,
    sequel_checkpoints,
)
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.cec import matrix
from mscbench.logs.readers.cec.entries import TAG, Breaches, checked_errors, read_manifest, records_of
from mscbench.logs.readers.cec.matlab import is_matlab, read_matlab
from mscbench.logs.readers.cec.names import FileName
from mscbench.logs.readers.cec.sequel_names import BY_THE_RULES, is_sequel_name, read_sequel_names
from mscbench.logs.readers.log import Log, Place, Trace, warn_of_raw_values
from mscbench.logs.readers.path_hints import names_of, suite_of
from mscbench.logs.readers.unread import named_files
from mscbench.objectives.objective import Floats
from mscbench.suites.catalog import SUITES

SUFFIXES = (".txt", ".dat", ".csv", ".tsv", ".mat")
LENGTHS = range(SEQUEL_CHECKPOINTS, SEQUEL_CHECKPOINTS + 3)


class _File(NamedTuple):
    path: Path
    algorithm: str
    number: int
    dimension: int
    errors: Floats  # a row for each checkpoint, perhaps after one for the initial population


def is_sequel_result(path: Path) -> bool:
    """Whether the file looks like a result file of a competition from 2024 on."""
    if (
        path.suffix.lower() not in SUFFIXES
        or path.name.startswith(("IOHprofiler_f", "bbobexp_f"))
        or not is_sequel_name(path)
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
        plain = np.loadtxt(path, ndmin=2, encoding="ascii")  # twenty times as fast as `read_matrix`
        if len(plain) and not matrix.is_numbering(plain[0].tolist()):
            return plain if max(plain.shape) in LENGTHS else None
    return matrix.read_matrix(path, str(path))


def read_sequels(paths: list[Path], place: Place) -> list[Log]:
    manifests = {home: read_manifest(home, place) for home in {path.parent for path in paths}}
    ours = {path: name for path in paths if (name := _our_name(path, manifests[path.parent]))}
    names = read_sequel_names([path for path in paths if path not in ours], place)
    suites = {path: _suite_of(path, place) for path in names}
    # Our own export needs no search for copies: its runs have seeds, which identify them.
    files = _without_copies([_read_file(*named, place) for named in names.items()], place)
    entries: dict[tuple[str, int, bool], list[_File]] = {}
    for file in (*files, *(_read_file(*named, place) for named in ours.items())):
        entries.setdefault((file.algorithm, file.dimension, file.path in ours), []).append(file)
    logs, breaches = [], Breaches()
    for (algorithm, _, is_ours), files in entries.items():
        first, numbers = files[0].path, [file.number for file in files]
        is_stated = is_ours or (2 in numbers and BY_THE_RULES.search(first.stem))
        functions = functions_meant(
            numbers,
            "1-29" if is_stated else place.request.numbering,
            suites.get(first) in SEQUELS,
            f"{algorithm} in {place.name}",
        )
        if 2 in functions.values():
            warn_caveat(
                f"{algorithm} in {place.name} has a file for f2, which the competition leaves out; "
                f"it is skipped"
            )
        for file in (file for file in files if functions[file.number] != 2):
            facts = manifests[file.path.parent].get(file.path.name)
            logs += place.counted(
                [_log(file, functions[file.number], facts, place.show(file.path), breaches)]
            )
    for (algorithm, breach), count in breaches.items():
        warn_caveat(f"{algorithm} in {place.name}: {count} {breach}")
    warn_of_raw_values(logs, place.name)
    return logs


def _our_name(path: Path, manifest: dict[str, Any]) -> FileName | None:
    """Return the parts of the file's name if our export wrote it, whatever its label holds; else None."""
    algorithm, _, number = path.stem.rpartition("_CEC26_SOP_F")
    is_ours = path.name in manifest and number.isdecimal()
    return FileName(algorithm, int(number), SEQUEL_DIMENSION) if is_ours else None


def _suite_of(path: Path, place: Place) -> str | None:
    suite, doubt = suite_of(names_of(path, place), place)
    require(not doubt, f"{place.show(path)}: {doubt}")
    require(
        suite in (*SEQUELS, "cec2017"),
        f"{place.show(path)} looks like a result file of a competition from 2024 on, and its path does not "
        "say so; name it with --suite cec2024",
    )
    return suite


def _read_file(path: Path, name: FileName, place: Place) -> _File:
    shown = place.show(path)
    numbers = read_matlab(path, shown) if is_matlab(path) else _text_matrix(path, path.stat().st_mtime_ns)
    assert numbers is not None
    numbers = numbers if len(numbers) in LENGTHS else numbers.T
    if numbers.shape[1] > 1 and (np.diff(numbers[:SEQUEL_CHECKPOINTS, 0]) > 0).all():
        numbers = numbers[:, 1:]  # the first column lists the checkpoints
    if len(numbers) > SEQUEL_CHECKPOINTS and _ends_in_counts(
        numbers, SUITES["cec2017"].budgets[name.dimension]
    ):
        numbers = numbers[:-1]
    require(
        len(numbers) in LENGTHS[:2] and (numbers[1:] > numbers[:-1]).mean() < 0.25,
        f"{shown}: expected 1,000 or 1,001 rows of falling errors, "
        f"and found {len(numbers)} × {numbers.shape[1]} numbers",
    )
    return _File(path, *name, numbers)


def _ends_in_counts(numbers: Floats, budget: int) -> bool:
    """Whether the last row holds the number of evaluations that each run spent, in place of errors."""
    before, last = numbers[-2:]
    may_be = np.all((last == np.round(last)) & (last >= 1) & (last <= 1.1 * budget))
    return bool(may_be and ((last > before + 1).any() or (last >= 0.99 * budget).all()))


def _without_copies(files: list[_File], place: Place) -> list[_File]:
    """Return the files without copies. Of two files with the same runs, the more precise is kept."""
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
        warn_caveat(f"these repeat other files with no more digits, and are skipped: {named_files(copies)}")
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
    numbers = [1, *sequel_checkpoints(budget)][-len(errors) :]
    records = records_of(errors, seeds)
    log = Log(shown, algorithm, "cec2017", file.dimension, budget, function, records, checkpoints=numbers)
    log.traces = lambda: [Trace.from_rows(np.array(numbers, dtype=float), run) for run in errors.T]
    log.is_published, log.tag = not ours, "" if ours else TAG
    return log
