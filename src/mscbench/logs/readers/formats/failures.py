"""Reading the runs that failed, which a results folder or an export lists beside its logs."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from mscbench.logs.readers.log import Log, Trace, own_suites
from mscbench.logs.readers.stated import NO_CAUSE
from mscbench.logs.store.failure_file import FAILURE_FILE, read_failures
from mscbench.logs.store.file_names import LOG_FOLDER
from mscbench.logs.store.folder import is_results_folder
from mscbench.logs.store.provenance import campaign_records_in
from mscbench.logs.store.record import Failure, RunRecord, Series
from mscbench.suites.catalog import SHARED_NAMES, known_problem


class _FailureList(NamedTuple):
    """The failed runs that one file lists."""

    failures: list[Failure]
    folder: Path  # that holds the file
    shown: str


def with_failed_runs(logs: list[Log], files: Mapping[Path, str], source: Path) -> list[Log]:
    """Return one source's logs together with its failed runs.

    `files` are the lists of failures that lie in the source, each with its name for messages.
    """
    lists = [_FailureList(read_failures(path), path.absolute().parent, files[path]) for path in files]
    searched = {each.folder for each in lists}
    for home in dict.fromkeys(log.home for log in logs):
        if home and home not in searched:
            lists.append(_FailureList(_failures_within(source, home, logs), home, str(home / FAILURE_FILE)))
    found = list(logs)
    for failure_list in lists:
        found += _logs_of_failures(failure_list, logs)
    return found


def _failures_within(source: Path, home: Path, logs: list[Log]) -> list[Failure]:
    """Return the failures that belong to a source which is only a part of the results folder `home`."""
    failures = read_failures(home / FAILURE_FILE)
    if source.absolute() == home / LOG_FOLDER:
        return failures
    read = {log.series for log in logs if log.home == home}
    if source.is_file():
        return [failure for failure in failures if failure.series in read]
    # A folder of logs stands for all functions, also for those on which every run failed.
    cells = {series._replace(function=0) for series in read}
    return [failure for failure in failures if failure.series._replace(function=0) in cells]


def _logs_of_failures(failure_list: _FailureList, logs: list[Log]) -> list[Log]:
    """Return a log for each series' failed runs. Those that an export holds as misses are marked in place."""
    home = None
    if is_results_folder(failure_list.folder):
        home = failure_list.folder
    beside = [log for log in logs if log.home == home]
    unlogged = _unlogged_runs(failure_list.failures, beside)
    if not unlogged:
        return []
    own = _own_suites(home, beside)
    found = []
    for series, records in unlogged.items():
        log = Log(failure_list.shown, *series, records, _traces_of_misses(len(records)), home=home)
        if series.suite in SHARED_NAMES and series.suite not in own:
            log.is_on_shared_suite = known_problem(series.suite, series.function) is not None
        _copy_solver_and_problem(log, beside)
        found.append(log)
    return found


def _unlogged_runs(failures: list[Failure], logs: list[Log]) -> dict[Series, list[RunRecord]]:
    """Return a record for each failed run that the logs do not hold."""
    logs_by_series = defaultdict(list)
    for log in logs:
        logs_by_series[log.series].append(log)
    unlogged = defaultdict(list)
    for failure in failures:
        cause = failure.cause or NO_CAUSE
        if not _find_and_mark(failure, cause, logs_by_series[failure.series]):
            record = RunRecord(*failure.trial, math.inf, failure.series.budget, failure=cause)
            unlogged[failure.series].append(record)
    return unlogged


def _find_and_mark(failure: Failure, cause: str, logs: list[Log]) -> bool:
    """Return whether the logs hold the run, and give it its cause if an export holds it as a miss.

    A results folder holds the run only if it has finished since.
    """
    for log in logs:
        for position, record in enumerate(log.records):
            if record.seed == failure.trial.seed and record.instance in (None, failure.trial.instance):
                if log.home is None and record.minimised == math.inf:
                    log.records[position] = record._replace(failure=cause)
                return True
    return False


def _own_suites(home: Path | None, logs: list[Log]) -> set[str]:
    """Return the names of the user's own suites, also of those on which no run has finished."""
    names = own_suites(logs)
    if home:
        for campaign in campaign_records_in(home):
            names.update(campaign.suites)
    return names


def _traces_of_misses(count: int) -> Callable[[], list[Trace]]:
    return lambda: [Trace.of_a_miss()] * count


def _copy_solver_and_problem(log: Log, beside: list[Log]) -> None:
    """Give a log of failed runs what the logs beside it say of its solver and of its problem."""
    for other in beside:
        if other.algorithm == log.algorithm:
            log.setup = other.setup
        if other.problem_key == log.problem_key:
            log.stated_problem = other.stated_problem
            log.is_on_shared_suite = other.is_on_shared_suite
