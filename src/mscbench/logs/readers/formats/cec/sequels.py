"""Entries to the competitions from 2024 on: CEC2017's functions, with a row for every 10·D evaluations."""

import contextlib
import functools
import statistics
import warnings
from pathlib import Path

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError, require, warn_caveat
from mscbench.logs.cec_rules import (
    SEQUEL_CHECKPOINTS,
    SEQUEL_DIMENSION,
    SEQUELS,
    sequel_checkpoints,
)
from mscbench.logs.readers.files.listing import named_files
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.path_hints import names_of, suite_of
from mscbench.logs.readers.formats.cec import matrix
from mscbench.logs.readers.formats.cec.matlab import is_matlab, read_matlab
from mscbench.logs.readers.formats.cec.names import FileName
from mscbench.logs.readers.formats.cec.result_files import Exported, ResultFile, read_manifest, stated_runs
from mscbench.logs.readers.formats.cec.sequel_names import BY_THE_RULES, is_sequel_name, read_sequel_names
from mscbench.logs.readers.stated import Curves, Form, Numbering, Stated
from mscbench.suites.catalog import SUITES

SUFFIXES = (".txt", ".dat", ".csv", ".tsv", ".mat")
LENGTHS = range(SEQUEL_CHECKPOINTS, SEQUEL_CHECKPOINTS + 3)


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
        text = matrix.with_plain_nan(path.read_text(encoding="ascii"))
        plain = np.loadtxt(text.splitlines(), ndmin=2)  # twenty times as fast as `read_matrix`
        if len(plain) and not matrix.is_numbering(plain[0].tolist()):
            if max(plain.shape) not in LENGTHS:
                return None
            return plain
    return matrix.read_matrix(path, str(path))


def read_sequels(paths: list[Path], location: Location) -> list[Stated]:
    """Return what the result files of one folder or archive say."""
    manifests = {home: read_manifest(home, location) for home in {path.parent for path in paths}}
    ours = []
    for path in paths:
        exported = manifests[path.parent].get(path.name)
        name = _our_name(path)
        if exported and name:
            ours.append(_read_file(path, "cec2017", name, exported, location))
    our_paths = {file.path for file in ours}
    names = read_sequel_names([path for path in paths if path not in our_paths], location)
    theirs = [
        _read_file(path, _suite_of(path, location), name, None, location) for path, name in names.items()
    ]
    # Our own export needs no search for copies: its runs have seeds, which identify them.
    files = [*_without_copies(theirs, location), *ours]
    # Entrants who keep CEC2017's numbers use the rules' names too, but then have no file 2.
    by_the_rules = {
        (file.name.algorithm, file.name.dimension)
        for file in files
        if file.name.function == 2 and BY_THE_RULES.search(file.path.stem)
    }
    found = []
    for file in files:
        stated = stated_runs(file, Form.SEQUEL_ENTRY, location)
        if file.exported or (file.name.algorithm, file.name.dimension) in by_the_rules:
            stated.numbering = Numbering.WITHOUT_F2
        found.append(stated)
    return location.counted(found)


def _our_name(path: Path) -> FileName | None:
    """Return the parts of a name as our export writes it, whatever its label holds; None for any other."""
    algorithm, _, number = path.stem.rpartition("_CEC26_SOP_F")
    if number.isdecimal():
        return FileName(algorithm, int(number), SEQUEL_DIMENSION)
    return None


def _suite_of(path: Path, location: Location) -> str:
    suite, doubt = suite_of(names_of(path, location), location)
    require(not doubt, f"{location.show(path)}: {doubt}")
    if suite is None or suite not in (*SEQUELS, "cec2017"):
        raise InputError(
            f"{location.show(path)} looks like a result file of a competition from 2024 on, and its path "
            "does not say so; name it with --suite cec2024"
        )
    return suite


def _read_file(
    path: Path, suite: str, name: FileName, exported: Exported | None, location: Location
) -> ResultFile:
    shown = location.show(path)
    budget = SUITES["cec2017"].budgets[name.dimension]
    numbers = _matrix_in(path, shown)
    if len(numbers) not in LENGTHS:
        numbers = numbers.T
    if numbers.shape[1] > 1 and (np.diff(numbers[:SEQUEL_CHECKPOINTS, 0]) > 0).all():
        numbers = numbers[:, 1:]  # the first column lists the checkpoints
    if len(numbers) > SEQUEL_CHECKPOINTS and _ends_in_counts(numbers, budget):
        numbers = numbers[:-1]
    require(
        len(numbers) in LENGTHS[:2] and (numbers[1:] > numbers[:-1]).mean() < 0.25,
        f"{shown}: expected 1,000 or 1,001 rows of falling errors, "
        f"and found {len(numbers)} × {numbers.shape[1]} numbers",
    )
    if exported:
        budget = exported.budget
    # A row before the 1,000 is of the initial population.
    evaluations = [1, *sequel_checkpoints(budget)][-len(numbers) :]
    return ResultFile(path, suite, name, budget, Curves(evaluations, numbers), exported)


def _matrix_in(path: Path, shown: str) -> Floats:
    if is_matlab(path):
        return read_matlab(path, shown)
    numbers = _text_matrix(path, path.stat().st_mtime_ns)
    assert numbers is not None
    return numbers


def _ends_in_counts(numbers: Floats, budget: int) -> bool:
    """Whether the last row holds the number of evaluations that each run spent, in place of errors."""
    before, last = numbers[-2:]
    if not np.all((last == np.round(last)) & (last >= 1) & (last <= 1.1 * budget)):
        return False
    cannot_follow = (last > before + 1) | np.isnan(before)
    return bool(cannot_follow.any() or (last >= 0.99 * budget).all())


def _without_copies(files: list[ResultFile], location: Location) -> list[ResultFile]:
    """Return the files without copies. Of two files with the same runs, the more precise is kept."""
    digits = {file.path: _digits(file.curves.numbers) for file in files}

    def repeats(file: ResultFile, other: ResultFile) -> bool:
        is_namesake = other.name.algorithm.lower() == file.name.algorithm.lower()
        is_rounder = digits[file.path] < digits[other.path] - 2
        if (is_namesake or is_rounder) and _agree(file.curves.numbers, other.curves.numbers):
            return True
        require(
            not is_namesake,
            f"{location.show(other.path)} and {location.show(file.path)} hold different runs of "
            f"{file.name.algorithm} on one function; name one of their folders",
        )
        return False

    kept: dict[tuple[int, int], list[ResultFile]] = {}
    copies = []
    for file in sorted(files, key=lambda file: -digits[file.path]):
        rivals = kept.setdefault((file.name.function, file.name.dimension), [])
        if any(repeats(file, other) for other in rivals):
            copies.append(location.show(file.path))
        else:
            rivals.append(file)
    if copies:
        warn_caveat(f"these repeat other files with no more digits, and are skipped: {named_files(copies)}")
    return sorted((file for rivals in kept.values() for file in rivals), key=lambda file: file.path)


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
