"""Reading entries to the CEC competitions before 2024: which files are results, and the runs in them."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.cec_rules import MANIFEST, RUNS, SEQUEL_CHECKPOINTS, SEQUELS, WITH_FETERM, checkpoints
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.cec.feterm import checked_feterms
from mscbench.logs.readers.cec.matrix import by_checkpoint, read_matrix
from mscbench.logs.readers.cec.names import FileName, is_result_name, read_names
from mscbench.logs.readers.log import (
    MAX_INTEGER,
    Log,
    Place,
    Trace,
    check_function,
    digest_of,
    warn_of_raw_values,
)
from mscbench.logs.readers.path_hints import names_of, suite_of, suites_in
from mscbench.logs.readers.tables.summaries import is_mean_or_sum
from mscbench.logs.readers.text import read_text
from mscbench.logs.readers.unread import named_files
from mscbench.logs.store.record import RunRecord
from mscbench.objectives.objective import Floats
from mscbench.suites.catalog import SUITES
from mscbench.suites.description import ROUNDING

SUFFIXES = (".txt", ".dat", ".csv", ".tsv")
SIDES = (14, 16, 17)

MAX_STATISTICS = 6
TAG = "entry"
# A number below this cannot be explained as a badly rounded error.
LEAST_ERROR = -1e-4

# CEC2021's file names say which of bias, shift and rotation were on.
_OF_CEC2021 = re.compile(
    r"\([01]{3}\)|[ _(-](?:bias|shift)\)?(?:[ _-]+(?:shift|rot\w*?)\)?)*[ _-]+f?[0-9]", re.IGNORECASE
)

Breaches = Counter[tuple[str, str]]  # counts of broken competition rules, by algorithm and kind


def _may_be_result(path: Path) -> bool:
    is_log = path.name.startswith("IOHprofiler_f") or path.with_suffix(".tdat").exists()
    return path.suffix.lower() in SUFFIXES and not is_log


def is_result(path: Path) -> bool:
    """Whether the file has the name and the shape of a result file of a competition before 2024."""
    matrix = read_matrix(path, str(path)) if _may_be_result(path) and is_result_name(path) else None
    return matrix is not None and any(side in SIDES for side in matrix.shape)


def read_entries(paths: list[Path], place: Place) -> list[Log]:
    manifests = {home: read_manifest(home, place) for home in {path.parent for path in paths}}
    by_suite: dict[str, list[Path]] = {}
    for path in paths:
        by_suite.setdefault(_suite_of(path, place, path.name in manifests[path.parent]), []).append(path)
    logs, breaches = {}, Breaches()
    for suite, some in by_suite.items():
        ours = {path: name for path in some if (name := _our_name(path, manifests[path.parent]))}
        theirs = [path for path in some if path not in ours]
        for path, name in (ours | read_names(theirs, SUITES[suite], place)).items():
            check_function(suite, name.function, place.show(path))
            if log := _read_file(path, place, suite, name, manifests[path.parent].get(path.name), breaches):
                logs[path] = place.counted([log])[0]
        size = len(checkpoints(suite, 10, 1)) + (suite == WITH_FETERM)
        require(
            not logs.keys().isdisjoint(some),
            f"{place.show(some[0])} is no result file of {suite}, which has {size} rows of falling errors "
            f"and the dimensions {listed(SUITES[suite].budgets)}",
        )
    if skipped := [path.relative_to(place.root) for path in paths if path not in logs]:
        warn_caveat(f"{place.name}: these are no matrices of runs, and are skipped: {named_files(skipped)}")
    for (algorithm, breach), count in breaches.items():
        warn_caveat(f"{algorithm} in {place.name}: {count} {breach}")
    warn_of_raw_values(logs.values(), place.name)
    return list(logs.values())


def _suite_of(path: Path, place: Place, is_ours: bool) -> str:
    shown, names = place.show(path), names_of(path, place)
    if is_ours:  # the file's name holds a label, which may be anything; our export names the folder
        home = path.absolute().parent.name
        names = [home] if suites_in(home) else [name for name in names if name != path.name]
    suite, doubt = suite_of(names, place)
    require(
        suite != "cec2021" and (is_ours or not _OF_CEC2021.search(path.stem)),
        f"{shown} is named as a result of CEC2021, whose files have the shape of CEC2020's "
        "and whose functions are others; mscbench does not have that suite",
    )
    require(not doubt, f"{shown}: {doubt}")
    require(suite not in SEQUELS, f"{shown} has too few rows for {suite}, which asks for 1,000 or 1,001")
    if suite not in RUNS:
        raise InputError(
            f"{shown} looks like a competition's result file, and its path does not say "
            f"of which suite; name one of {', '.join(RUNS)} with --suite"
        )
    return suite


def _our_name(path: Path, manifest: dict[str, Any]) -> FileName | None:
    """Return the parts of the file's name if our export wrote it, whatever its label holds; else None."""
    match = re.fullmatch(r"(.*)_([0-9]{1,2})_([1-9][0-9]{0,2})", path.stem)
    return FileName(match[1], int(match[2]), int(match[3])) if match and path.name in manifest else None


def read_manifest(home: Path, place: Place) -> dict[str, Any]:
    """Return the label, budget and seeds of each file that our export wrote to this folder, by file name."""
    path = home / MANIFEST
    try:
        manifest = (
            dict(json.loads(read_text(path, place.show(path), long_lines=True))) if path.is_file() else {}
        )
        for label, budget, seeds in manifest.values():
            if not (
                label.isprintable() and all(type(n) is int and 0 <= n < MAX_INTEGER for n in (budget, *seeds))
            ):
                raise ValueError
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{place.show(path)} is damaged; the files can be read without it") from None
    return manifest


def _budget(path: Path, suite: str, dimension: int) -> int:
    """Return the budget in the name of the file's folder, or else the official one.

    For any budget but the official one, our export names the folder like `cec2017_5e4`.
    """
    match = re.fullmatch(
        rf"{suite}_([1-9](?:\.[0-9]{{1,3}})?e[0-9]|[1-9][0-9]{{2,14}})", path.absolute().parent.name
    )
    if match and float(match[1]) not in (100, *range(2010, 2040)):
        return int(float(match[1]))
    return SUITES[suite].budgets[dimension]


def _read_file(
    path: Path, place: Place, suite: str, name: FileName, ours: Any, breaches: Breaches
) -> Log | None:
    shown = place.show(path)
    algorithm, budget, seeds = ours or (
        paper_spelling(name.algorithm),
        _budget(path, suite, name.dimension),
        [],
    )
    numbers, raw = checkpoints(suite, name.dimension, budget), read_matrix(path, shown)
    # A file of CEC2020 would pass for one of CEC2022 that lacks FEterm, so that is warned of below.
    matrix = None if raw is None else by_checkpoint(raw, len(numbers), suite == WITH_FETERM)
    if matrix is None:
        return None
    if not ours and (extra := matrix.shape[1] - RUNS[suite]) > 0:
        runs, others = matrix[len(numbers) - 1, :-extra], matrix[len(numbers) - 1, -extra:]
        if extra <= MAX_STATISTICS and any(is_mean_or_sum(number, runs) for number in others):
            breaches[algorithm, "files have statistics after their runs, which are skipped"] += 1
            matrix = matrix[:, :-extra]
    errors = checked_errors(matrix[: len(numbers)], shown, algorithm, breaches)
    details: list[dict[str, float]] = [{}] * errors.shape[1]
    if suite == WITH_FETERM:
        feterms, counts = checked_feterms(errors, matrix[-1] if len(matrix) > len(errors) else None, numbers)
        breaches.update(
            {(algorithm, f"FEterm values break the rules: they {kind}"): n for kind, n in counts.items()}
        )
        details = [{"feterm": feterm} for feterm in feterms.tolist()]
    records = [
        record._replace(details=more) for record, more in zip(records_of(errors, seeds), details, strict=True)
    ]

    def traces() -> list[Trace]:
        return [Trace.from_rows(np.array(numbers, dtype=float), run) for run in errors.T]

    log = Log(
        shown, algorithm, suite, name.dimension, budget, name.function, records, traces, checkpoints=numbers
    )
    log.is_published, log.tag = not ours, "" if ours else TAG
    return log


def records_of(errors: Floats, seeds: list[int]) -> list[RunRecord]:
    """Return a run's record for each column. An entry is complete, so the column identifies the run."""
    known: list[int | None] = [*seeds] if len(seeds) == errors.shape[1] else [None] * errors.shape[1]
    with np.errstate(over="ignore"):  # in single precision, a copy that a spreadsheet saved is the same
        solved_alike = np.maximum(errors[-SEQUEL_CHECKPOINTS:], ROUNDING).astype(np.float32)
    kind = f"{len(solved_alike)} checkpoints"
    return [
        RunRecord(
            1,
            seed,
            float(errors[-1, n]),
            None,
            mark=f"column {n + 1}",
            history=digest_of(kind, run.tobytes()),
        )
        for n, (seed, run) in enumerate(zip(known, solved_alike.T, strict=True))
    ]


def checked_errors(errors: Floats, shown: str, algorithm: str, breaches: Breaches) -> Floats:
    """Return the errors clipped at 0, and count the broken rules in `breaches`. Refuses impossible errors."""
    if np.isnan(errors[-1]).any() or (errors < LEAST_ERROR).any():
        column = int((np.isnan(errors[-1]) | (errors < LEAST_ERROR).any(axis=0)).argmax())
        raise InputError(f"{shown}, run {column + 1}: {errors[-1, column]} cannot be a final error f − f*")
    floored = np.maximum(errors, ROUNDING)
    for kind, is_broken in (
        ("runs have errors below 0, which count as 0", errors[-1] < -ROUNDING),
        ("runs end above an earlier checkpoint; the last is taken", floored[-1] > np.fmin.reduce(floored)),
    ):
        breaches += Counter({(algorithm, kind): int(is_broken.sum())})
    return np.maximum(errors, 0.0)
