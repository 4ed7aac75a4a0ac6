"""Recognising a run that is met twice: by its seed, its whole trace, or its place in a copied file."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from mscbench.errors import InputError, warn_caveat
from mscbench.logs.readers.files.listing import named_files
from mscbench.logs.readers.log import Log
from mscbench.logs.store.duplicates import warn_of_identical_runs
from mscbench.logs.store.record import RunRecord

# Runs with fewer distinct errors than this at a competition's checkpoints can look alike by chance.
LEAST_CHECKPOINT_VALUES = 4


class Counted(NamedTuple):
    """One run, and where it was met."""

    log: int
    position: int
    instance: int
    record: RunRecord


def has_trace(log: Log) -> bool:
    """Whether the log has whole traces, and not just final errors or errors at checkpoints."""
    return log.traces is not None and not log.checkpoints


def _series_of(log: Log) -> tuple[Any, ...]:
    return log.suite, log.dimension, log.budget, log.algorithm, log.function


def distinct_runs(logs: list[Log]) -> Iterator[Counted]:
    """Yield each run once, from the log that says most about it, and name the files that repeat runs."""
    seen: dict[tuple[Any, ...], tuple[Log, RunRecord]] = {}
    instances, repeats = _instances_by_seed(logs), Counter[str]()
    for number, position in _in_order_of_worth(logs):
        log = logs[number]
        series = _series_of(log)
        record = log.records[position]
        instance = instances.get((series, record.seed), 1) if record.instance is None else record.instance
        key = (series, instance, record.mark if record.seed is None else record.seed)
        if key not in seen:
            seen[key] = log, record
            yield Counted(number, position, instance, record)
        elif not record.failure:  # a run that has finished elsewhere has not failed
            _check_same_run(*seen[key], log, record)
            repeats[log.origin] += 1
    if repeats:
        warn_caveat(
            f"{repeats.total()} runs are met again, under the same seed or number, with the same whole trace "
            f"or in a copy of a file, and count once: {named_files(repeats)}"
        )


def _in_order_of_worth(logs: list[Log]) -> Iterator[tuple[int, int]]:
    """Yield each record's log and position: first those with whole traces, and last the failed runs."""
    ordered = sorted(enumerate(logs), key=lambda pair: (not has_trace(pair[1]), not pair[1].traces))
    for has_failed in (False, True):
        for number, log in ordered:
            for position, record in enumerate(log.records):
                if bool(record.failure) == has_failed:
                    yield number, position


def _instances_by_seed(logs: list[Log]) -> dict[tuple[Any, ...], int]:
    """Return the instance of each series and seed, as far as the logs agree on one.

    Runs from a table without instances take theirs from this.
    """
    found: dict[tuple[Any, ...], set[int]] = {}
    is_needed = any(record.instance is None for log in logs for record in log.records)
    for log in logs if is_needed else ():
        for record in log.records:
            if record.instance is not None and record.seed is not None:
                found.setdefault((_series_of(log), record.seed), set()).add(record.instance)
    return {key: min(instances) for key, instances in found.items() if len(instances) == 1}


def _check_same_run(first_log: Log, first: RunRecord, log: Log, record: RunRecord) -> None:
    # A spreadsheet keeps 15 digits, and a run that stops at the target ends a little above one that goes on.
    is_close = math.isclose(
        first.minimised,
        record.minimised,
        rel_tol=1e-12 if log.problem.has_optimum else 1e-14,
        abs_tol=first.rounding + record.rounding,
    )
    ends_alike = is_close or log.problem.is_solved(max(first.minimised, record.minimised))
    kinds = {each.history.partition(":")[0] for each in (first, record)}
    took_other_paths = len(kinds) == 1 and kinds != {"ours"} and first.history != record.history
    if ends_alike and not took_other_paths:
        return
    run = record.mark if record.seed is None else f"seed {record.seed}"
    places = [
        each.origin + (f", line {r.line}" if r.line else "")
        for each, r in ((first_log, first), (log, record))
    ]
    difference = f"the error {first.minimised!r} in {places[0]} and {record.minimised!r}"
    raise InputError(
        f"{log.algorithm} on {log.suite} f{log.function} D={log.dimension}, {run}, has "
        f"{f'another trace in {places[0]} than' if ends_alike else difference} in {places[1]}; "
        "to keep two sources apart, name one as LABEL=PATH"
    )


def check_for_identical_runs(logs: list[Log], runs: list[Counted]) -> None:
    """Warn of runs that count apart although their whole traces are the same."""
    alike: dict[tuple[Any, ...], list[Counted]] = {}
    for run in runs:
        if run.record.history and run.record.minimised < math.inf:
            alike.setdefault((_series_of(logs[run.log]), run.instance, run.record.history), []).append(run)
    found = set()
    for first, *others in alike.values():
        log = logs[first.log]
        where = log.algorithm, log.suite, log.dimension, log.function
        if others and where not in found and _has_identical_traces(logs, [first, *others]):
            found.add(where)
    warn_of_identical_runs(found)


def _has_identical_traces(logs: list[Log], runs: list[Counted]) -> bool:
    read = {number: traces() for number in {run.log for run in runs} if (traces := logs[number].traces)}
    least = LEAST_CHECKPOINT_VALUES if logs[runs[0].log].checkpoints else 1
    some = [read[run.log][run.position] for run in runs]
    texts = [each.evaluations.tobytes() + each.errors.tobytes() for each in some if len(each.errors) >= least]
    return len(set(texts)) < len(texts)
