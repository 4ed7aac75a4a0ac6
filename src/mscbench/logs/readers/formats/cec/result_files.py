"""What the result files of all CEC competitions share: a matrix of runs, and our export's manifest."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError
from mscbench.logs.cec_rules import MANIFEST, SEQUEL_CHECKPOINTS
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.digits import roundings_of_runs
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.text import read_text
from mscbench.logs.readers.formats.cec.names import FileName
from mscbench.logs.readers.log import MAX_INTEGER, digest_of
from mscbench.logs.readers.stated import Curves, Form, Holds, Numbering, Stated
from mscbench.logs.store.record import RunRecord
from mscbench.suites.description import ROUNDING

TAG = "entry"
# So many of a file's numbers are enough to show how they are written.
SAMPLED_ROWS = 16
SAMPLED_RUNS = 4

_ZERO_WITH_DECIMALS = re.compile(rb"(?<![0-9.])0\.0{2,}(?![0-9eEdD])")


class Exported(NamedTuple):
    """What our export notes of a file, since result files have no place for it."""

    label: str
    budget: int
    seeds: list[int]


class ResultFile(NamedTuple):
    """One algorithm's runs on one function."""

    path: Path
    suite: str
    name: FileName
    budget: int
    curves: Curves
    exported: Exported | None  # if our export wrote the file


def exported_files(paths: list[Path], location: Location) -> dict[Path, Exported]:
    """Return what our export noted of those of the files that it wrote."""
    folders = dict.fromkeys(path.parent for path in paths)
    manifests = {folder: _read_manifest(folder, location) for folder in folders}
    return {path: manifests[path.parent][path.name] for path in paths if path.name in manifests[path.parent]}


def _read_manifest(home: Path, location: Location) -> dict[str, Exported]:
    """Return what our export noted of each file that it wrote to this folder, by the file's name."""
    path = home / MANIFEST
    if not path.is_file():
        return {}
    try:
        notes = dict(json.loads(read_text(path, location.show(path), long_lines=True)))
        manifest = {name: Exported(*note) for name, note in notes.items()}
        for label, budget, seeds in manifest.values():
            are_counts = all(type(n) is int and 0 <= n < MAX_INTEGER for n in (budget, *seeds))
            if not (are_counts and label.isprintable()):
                raise ValueError
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{location.show(path)} is damaged; the files can be read without it") from None
    return manifest


def stated_runs(file: ResultFile, form: Form, location: Location) -> Stated:
    """Return what a result file says."""
    stated = Stated(
        form=form,
        origin=location.show(file.path),
        algorithm=paper_spelling(file.name.algorithm),
        suite=file.suite,
        function=file.name.function,
        dimension=file.name.dimension,
        budget=file.budget,
        records=_records(file),
        source_name=location.name,
        curves=file.curves,
    )
    if file.exported:
        stated.algorithm = file.exported.label
        stated.holds = Holds.ERRORS
        stated.numbering = Numbering.OFFICIAL
    else:
        stated.tag = TAG
        stated.is_published = True
    return stated


def _records(file: ResultFile) -> list[RunRecord]:
    """Return a run's record for each column. An entry is complete, so the column identifies the run."""
    numbers = file.curves.numbers
    finals = numbers[-1].tolist()
    seeds: list[int | None] = [None] * len(finals)
    if file.exported and len(file.exported.seeds) == len(finals):
        seeds = list(file.exported.seeds)
    histories = _histories(numbers)
    roundings = _roundings(file)
    return [
        RunRecord(
            instance=1,
            seed=seeds[column],
            minimised=finals[column],
            evaluations=None,
            mark=f"column {column + 1}",
            history=histories[column],
            rounding=roundings[column],
        )
        for column in range(len(finals))
    ]


def _histories(numbers: Floats) -> list[str]:
    """Return a digest of each run's errors, which is the same in a copy that a spreadsheet saved.

    So it is taken in single precision, and with one number for all errors that count as 0.
    """
    errors = np.maximum(numbers[-SEQUEL_CHECKPOINTS:], ROUNDING)
    with np.errstate(over="ignore"):
        coarse = errors.astype(np.float32)
    return [digest_of(f"{len(coarse)} checkpoints", run.tobytes()) for run in coarse.T]


def _roundings(file: ResultFile) -> list[float]:
    """Return how far each final number may be off. The earlier checkpoints help to show the file's digits."""
    numbers = file.curves.numbers
    if file.exported:
        return [0.0] * numbers.shape[1]
    texts = [repr(number) for number in numbers[-1].tolist()]
    if "0.0" in texts or "-0.0" in texts:
        zero = _zero_as_written(file.path)
        texts = [re.sub(r"^-?0\.0$", zero, text) for text in texts]
    row_step = max(1, len(numbers) // SAMPLED_ROWS)
    sample = numbers[::row_step, :SAMPLED_RUNS]
    return roundings_of_runs(texts, may_be_counts=False, beside=map(repr, sample.ravel().tolist()))


def _zero_as_written(path: Path) -> str:
    """Return how the file spells 0. Only the text shows that 0.000000 may be up to 5e-7."""
    match = _ZERO_WITH_DECIMALS.search(path.read_bytes())
    if match:
        return match[0].decode()
    return "0"
