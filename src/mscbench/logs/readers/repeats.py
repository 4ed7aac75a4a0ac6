"""When two runs are the same run: by their seed, their whole trace, or their place in a copied file."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from mscbench.errors import InputError, warn_caveat
from mscbench.logs.readers.log import Log, Row
from mscbench.logs.readers.unread import named_files
from mscbench.logs.store.identical import warn_of_identical_runs
from mscbench.suites.interface import Description

# At a competition's checkpoints, runs that pass fewer values than this look alike by chance.
LEAST_CHECKPOINT_VALUES = 4


class Counted(NamedTuple):
    """One run, and where it was met."""

    log: int
    position: int
    instance: int
    row: Row


def has_trace(log: Log) -> bool:
    return log.traces is not None and not log.at_checkpoints


def _series_of(log: Log) -> tuple[Any, ...]:
    return log.suite, log.dimension, log.budget, log.algorithm, log.function


def distinct_runs(logs: list[Log]) -> Iterator[Counted]:
    """Yield each run once, from the log that says most about it, and name the files that repeat runs."""
    seen: dict[tuple[Any, ...], tuple[Log, Row]] = {}
    instances, repeats = _instances_by_seed(logs), Counter[str]()
    for number, log in sorted(enumerate(logs), key=lambda pair: (not has_trace(pair[1]), not pair[1].traces)):
        series = _series_of(log)
        for position, row in enumerate(log.rows):
            instance = instances.get((series, row.seed), 1) if row.instance is None else row.instance
            key = (series, instance, row.mark if row.seed is None else row.seed)
            if key in seen:
                _check_same_run(*seen[key], log, row)
                repeats[log.origin] += 1
            else:
                seen[key] = log, row
                yield Counted(number, position, instance, row)
    if repeats:
        warn_caveat(
            f"{repeats.total()} runs are met again, under the same seed or number, with the same whole trace "
            f"or in a copy of a file, and count once: {named_files(repeats)}"
        )


def _instances_by_seed(logs: list[Log]) -> dict[tuple[Any, ...], int]:
    """For the runs of a table without instances: the instance that another source gives such a run."""
    found: dict[tuple[Any, ...], set[int]] = {}
    is_needed = any(row.instance is None for log in logs for row in log.rows)
    for log in logs if is_needed else ():
        for row in log.rows:
            if row.instance is not None and row.seed is not None:
                found.setdefault((_series_of(log), row.seed), set()).add(row.instance)
    return {key: min(instances) for key, instances in found.items() if len(instances) == 1}


def _check_same_run(first_log: Log, first: Row, log: Log, row: Row) -> None:
    # A spreadsheet keeps 15 digits, and a run that stops at the target ends a little above one that goes on.
    problem = log.problem or Description("")
    ends_alike = math.isclose(first.error, row.error, rel_tol=1e-12 if problem.has_optimum else 1e-14) or (
        problem.has_optimum and max(first.error, row.error) <= problem.precision
    )
    kinds = {each.history.partition(":")[0] for each in (first, row)}
    took_other_paths = len(kinds) == 1 and kinds != {"ours"} and first.history != row.history
    if ends_alike and not took_other_paths:
        return
    run = row.mark if row.seed is None else f"seed {row.seed}"
    places = [
        each.origin + (f", line {r.line}" if r.line else "") for each, r in ((first_log, first), (log, row))
    ]
    difference = f"the error {first.error!r} in {places[0]} and {row.error!r}"
    raise InputError(
        f"{log.algorithm} on {log.suite} f{log.function} D={log.dimension}, {run}, has "
        f"{f'another trace in {places[0]} than' if ends_alike else difference} in {places[1]}; "
        "to keep two sources apart, name one as LABEL=PATH"
    )


def check_for_identical_runs(logs: list[Log], runs: list[Counted]) -> None:
    """Warn of runs that count apart although their whole traces are the same."""
    alike: dict[tuple[Any, ...], list[Counted]] = {}
    for run in runs:
        if run.row.history and run.row.error < math.inf:
            alike.setdefault((_series_of(logs[run.log]), run.instance, run.row.history), []).append(run)
    found = set()
    for first, *others in alike.values():
        log = logs[first.log]
        where = log.algorithm, log.suite, log.dimension, log.function
        if others and where not in found and _has_identical_traces(logs, [first, *others]):
            found.add(where)
    warn_of_identical_runs(found)


def _has_identical_traces(logs: list[Log], runs: list[Counted]) -> bool:
    read = {number: traces() for number in {run.log for run in runs} if (traces := logs[number].traces)}
    least = LEAST_CHECKPOINT_VALUES if logs[runs[0].log].at_checkpoints else 1
    some = [read[run.log][run.position] for run in runs]
    texts = [each.evaluations.tobytes() + each.errors.tobytes() for each in some if len(each.errors) >= least]
    return len(set(texts)) < len(texts)
