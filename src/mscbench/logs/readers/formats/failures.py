"""Reading the runs that failed, which a results folder or an export lists beside its logs."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from mscbench.logs.readers.log import Log, Trace
from mscbench.logs.store.failure_file import FAILURE_FILE, read_failures
from mscbench.logs.store.folder import LOG_FOLDER, is_results_folder
from mscbench.logs.store.provenance import campaign_records_in
from mscbench.logs.store.record import Failure, RunRecord, Series
from mscbench.suites.catalog import SHARED_NAMES, known_problem

NO_CAUSE = "no cause is given"


def with_failed_runs(logs: list[Log], files: Mapping[Path, str], source: Path) -> list[Log]:
    """Return one source's logs together with its failed runs.

    `files` are the lists of failures that lie in the source, each with its name for messages.
    """
    found = list(logs)
    for path, shown in files.items():
        found += _logs_of(read_failures(path), path.absolute().parent, shown, logs)
    searched = {path.absolute().parent for path in files}
    for home in dict.fromkeys(log.home for log in logs):
        if home and home not in searched:
            failures = _within(source, home, logs)
            found += _logs_of(failures, home, str(home / FAILURE_FILE), logs)
    return found


def _within(source: Path, home: Path, logs: list[Log]) -> list[Failure]:
    """Return the failures that belong to a source which is only a part of the results folder `home`."""
    failures = read_failures(home / FAILURE_FILE)
    if source.absolute() == home / LOG_FOLDER:
        return failures
    read = {_series_of(log) for log in logs if log.home == home}
    if source.is_file():
        return [failure for failure in failures if failure.series in read]
    cells = {series._replace(function=0) for series in read}
    return [failure for failure in failures if failure.series._replace(function=0) in cells]


def _series_of(log: Log) -> Series:
    return Series(log.algorithm, log.suite, log.dimension, log.budget or 0, log.function)


def _logs_of(failures: list[Failure], folder: Path, shown: str, logs: list[Log]) -> Iterator[Log]:
    """Yield a log for each series' failed runs. Those that an export holds as misses are marked in place."""
    home = folder if is_results_folder(folder) else None
    beside = [log for log in logs if log.home == home]
    by_series: dict[Series, list[Log]] = {}
    for log in beside:
        by_series.setdefault(_series_of(log), []).append(log)
    unlogged: dict[Series, list[RunRecord]] = {}
    for failure in failures:
        cause = failure.cause or NO_CAUSE
        if not _find_and_mark(failure, cause, by_series.get(failure.series, [])):
            record = RunRecord(*failure.trial, math.inf, failure.series.budget, failure=cause)
            unlogged.setdefault(failure.series, []).append(record)
    own_suites = _own_suites(home, beside) if unlogged else set()
    for series, records in unlogged.items():
        yield _log_of(series, records, shown, home, beside, own_suites)


def _find_and_mark(failure: Failure, cause: str, logs: list[Log]) -> bool:
    """Return whether the logs hold the run. A results folder holds it only if it has finished since."""
    for log in logs:
        for position, record in enumerate(log.records):
            if record.seed == failure.trial.seed and record.instance in (None, failure.trial.instance):
                if log.home is None and record.minimised == math.inf:
                    log.records[position] = record._replace(failure=cause)
                return True
    return False


def _own_suites(home: Path | None, logs: list[Log]) -> set[str]:
    """Return the names of the user's own suites, which a built-in suite may have too."""
    names = {log.suite for log in logs if not log.is_built_in}
    if home:
        names.update(suite for making in campaign_records_in(home) for suite in making.suites)
    return names


def _log_of(
    series: Series,
    records: list[RunRecord],
    shown: str,
    home: Path | None,
    beside: list[Log],
    own_suites: set[str],
) -> Log:
    """Return the log of a series' failed runs. What it says of solver and problem, the logs beside it say."""
    never_a_value = Trace.from_rows(np.empty(0), np.empty(0))
    log = Log(shown, *series, records, lambda: [never_a_value] * len(records), home=home)
    if series.suite in SHARED_NAMES and series.suite not in own_suites:
        log.is_on_shared_suite = known_problem(series.suite, series.function) is not None
    for other in beside:
        if other.algorithm == log.algorithm:
            log.setup = other.setup
        if (other.suite, other.function, other.dimension) == (log.suite, log.function, log.dimension):
            log.stated_problem = other.stated_problem
            log.is_on_shared_suite = other.is_on_shared_suite
    return log
