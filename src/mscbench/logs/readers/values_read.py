"""Checking that the loaded runs of a user's solver or problem all read the same values."""

from mscbench.errors import InputError
from mscbench.logs.readers.log import Log
from mscbench.logs.store.pooling import Pool


def check_values_read(logs: list[Log]) -> None:
    """Refuse to pool runs whose code read other numbers, and warn of any other change in what it read."""
    pool = Pool()
    for log in logs:
        place = str(log.home or f"source {log.source + 1}")
        if log.setup:
            pool.add_solver(log.algorithm, log.setup.solver, log.home, place)
        if log.setup and log.stated_problem:
            pool.add_problem(log.suite, log.stated_problem, log.home, place)
    for conflict in pool.conflicts():
        apart = "name one source as LABEL=PATH"
        if conflict.subject not in {log.algorithm for log in logs}:
            apart = "load them one by one"
        raise InputError(f"{conflict}; {apart}, or if that changes no run, `merge` them with --accept-edit")
    pool.warn_of_changes()
