"""Whole entries: which files are results, and the runs in them."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.errors import InputError, caution, listed, require
from mscbench.logs.cec_rules import MANIFEST, RUNS, SEQUELS, WITH_FETERM, checkpoints
from mscbench.logs.names import paper_spelling
from mscbench.logs.readers.cec.feterm import checked_feterms
from mscbench.logs.readers.cec.matrix import by_checkpoint, read_matrix
from mscbench.logs.readers.cec.names import FileName, is_result_name, read_names
from mscbench.logs.readers.log import MAX_INTEGER, ROUNDING, Log, Place, Row, Trace, warn_of_raw_values
from mscbench.logs.readers.path_hints import suite_of
from mscbench.logs.readers.tables.summaries import is_mean_or_sum
from mscbench.logs.readers.text import read_text
from mscbench.objective import Floats
from mscbench.suites.catalog import SUITES

SUFFIXES = (".txt", ".dat", ".csv", ".tsv")
SIDES = (14, 16, 17)
SKIPPED_SHOWN = 30

MAX_STATISTICS = 6
TAG = "entry"
# Further below 0 than this, a number is no error that was rounded badly.
LEAST_ERROR = -1e-4

# Its names say which of bias, shift and rotation were on.
_OF_CEC2021 = re.compile(
    r"\([01]{3}\)|[ _(-](?:bias|shift)\)?(?:[ _-]+(?:shift|rot\w*?)\)?)*[ _-]+f?[0-9]", re.IGNORECASE
)

Breaches = Counter[tuple[str, str]]  # by algorithm and kind


def may_be_result(path: Path) -> bool:
    is_log = path.name.startswith("IOHprofiler") or path.with_suffix(".tdat").exists()
    return path.suffix.lower() in SUFFIXES and not is_log


def is_result(path: Path) -> bool:
    matrix = read_matrix(path, str(path)) if may_be_result(path) and is_result_name(path) else None
    return matrix is not None and any(side in SIDES for side in matrix.shape)


def read_entries(paths: list[Path], place: Place) -> list[Log]:
    by_suite: dict[str, list[Path]] = {}
    for path in paths:
        suite = suite_of(path, place)
        if suite == "cec2021" or _OF_CEC2021.search(path.stem):
            raise InputError(
                f"{place.show(path)} is named as a result of CEC2021, "
                f"whose files have the shape of CEC2020's "
                "and whose functions are others; mscbench does not have that suite"
            )
        require(
            suite not in SEQUELS,
            f"{place.show(path)} has too few rows for {suite}, which asks for 1,000 or 1,001",
        )
        if suite not in RUNS:
            raise InputError(
                f"{place.show(path)} looks like a competition's result file, and its path does not say "
                f"of which suite; name one of {', '.join(RUNS)} with --suite"
            )
        by_suite.setdefault(suite, []).append(path)
    logs, breaches = {}, Breaches()
    manifests = {home: read_manifest(home, place) for home in {path.parent for path in paths}}
    for suite, some in by_suite.items():
        for path, name in read_names(some, SUITES[suite]).items():
            if log := _read_file(path, place, suite, name, manifests[path.parent].get(path.name), breaches):
                logs[path] = place.counted([log])[0]
        size = len(checkpoints(suite, 10, 1)) + (suite == WITH_FETERM)
        require(
            not logs.keys().isdisjoint(some),
            f"{place.show(some[0])} is no result file of {suite}, which has {size} rows of falling errors "
            f"and the dimensions {listed(SUITES[suite].budgets)}",
        )
    if skipped := [path for path in place.files if path not in logs and may_be_result(path)]:
        shown = listed((path.relative_to(place.root) for path in skipped), SKIPPED_SHOWN)
        caution(f"{place.name}: these are no matrices of runs, and are skipped: {shown}")
    for (algorithm, breach), count in breaches.items():
        caution(f"{algorithm} in {place.name}: {count} {breach}")
    warn_of_raw_values(logs.values(), place.name)
    return list(logs.values())


def read_manifest(home: Path, place: Place) -> dict[str, Any]:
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
    """Our export names the folder of another budget than the official one `cec2017_5e4`."""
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
    if len(seeds) != errors.shape[1]:
        seeds = [None] * errors.shape[1]
    rows = [
        Row(1, seed, error, None, f"column {column}", details[column])
        for column, (seed, error) in enumerate(zip(seeds, errors[-1].tolist(), strict=True))
    ]

    def traces() -> list[Trace]:
        return [Trace.from_rows(np.array(numbers, dtype=float), run) for run in errors.T]

    log = Log(
        shown, algorithm, suite, name.dimension, budget, name.function, rows, traces, at_checkpoints=True
    )
    log.is_published, log.tag = not ours, "" if ours else TAG
    return log


def checked_errors(errors: Floats, shown: str, algorithm: str, breaches: Breaches) -> Floats:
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
