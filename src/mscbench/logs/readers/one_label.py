"""Checking the loaded runs of our own logs: one label is one solver, and one solver has one label."""

from mscbench.errors import InputError
from mscbench.logs.readers.log import Log
from mscbench.logs.store.duplicates import Ending, Twins
from mscbench.logs.store.pooling import Pool, RecordedValues
from mscbench.logs.store.record import Series, Trial


def check_labels(logs: list[Log]) -> None:
    """Refuse a label whose runs read other numbers. Warn of other changed values, and of twins."""
    recorded = RecordedValues()
    _check_values_read(logs, recorded)
    _warn_of_twins(logs, recorded)


def _check_values_read(logs: list[Log], recorded: RecordedValues) -> None:
    pool = Pool(recorded)
    for log in logs:
        if log.setup:
            pool.add_solver(log.algorithm, log.setup.solver, log.home, _place_of(log))
    for conflict in pool.conflicts():
        raise InputError(
            f"{conflict}; name one source as LABEL=PATH, or if that changes no run, `merge` them with "
            "--accept-edit"
        )
    # A problem is only warned of, as it is after an edit of its text: no label could keep the two apart.
    for log in logs:
        if log.setup and log.stated_problem:
            pool.add_problem(log.suite, log.stated_problem, log.home, _place_of(log))
    pool.warn_of_changes()


def _place_of(log: Log) -> str:
    return str(log.home or f"source {log.source + 1}")


def _warn_of_twins(logs: list[Log], recorded: RecordedValues) -> None:
    homes = dict.fromkeys(log.home for log in logs)
    twins = Twins(making for home in homes for making in recorded.makings(home))
    for log in logs:
        if log.setup:
            series = Series(log.algorithm, log.suite, log.dimension, log.budget or 0, log.function)
            endings = {
                Trial(record.instance or 0, record.seed): Ending(record.minimised, record.evaluations)
                for record in log.records
                if record.seed is not None and not record.failure
            }
            twins.add(series, log.setup.solver, endings)
    twins.warn()
