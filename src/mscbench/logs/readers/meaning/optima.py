"""Taking a problem's optimum off a value of f that is known only to its digits."""

import functools
from typing import NamedTuple

from mscbench.logs.readers.stated import Form, Stated
from mscbench.logs.store.record import RunRecord
from mscbench.suites.description import ROUNDING, UNDESCRIBED
from mscbench.suites.interface import BenchmarkProblem, Loaded


class RoundedError(NamedTuple):
    """An error f − f*, and how far the true one may lie from it."""

    size: float
    rounding: float

    @property
    def is_below_zero(self) -> bool:
        """Whether it is below 0 by more than rounding explains."""
        return self.size + self.rounding < -ROUNDING


def optima_of(stated: Stated) -> list[float | None]:
    """Return for each record the optimum of its problem and instance, as far as that is known."""
    problem = stated.built_in_problem
    if problem is None:
        own_problem = stated.problem or UNDESCRIBED
        return [own_problem.optimum] * len(stated.records)
    instances = {record.instance for record in stated.records}
    optima = {instance: _optimum(problem, stated, instance) for instance in instances}
    return [optima[record.instance] for record in stated.records]


def _optimum(problem: BenchmarkProblem, stated: Stated, instance: int | None) -> float | None:
    dimension = stated.dimension or 0
    if stated.form is not Form.LOG:
        return problem.optimum_of(dimension, instance)
    # A log's problem has been loaded to tell f from the error, and that knows every instance's optimum.
    return load_logged(problem, dimension, instance or 0).optimum


def load_logged(problem: BenchmarkProblem, dimension: int, instance: int) -> Loaded:
    """Load the problem that another tool's log names, to evaluate a few points."""
    if not problem.has_instances:
        instance = 1
    return problem.load_uncompiled(dimension, instance)


def error_from(record: RunRecord, optimum: float, sign: int = 1) -> RoundedError:
    """Return the error of a written value of f. `sign` is -1 where f is maximised.

    A value that may be the optimum itself, rounded, has the error 0. Its rounding then covers all that the
    digits allow.
    """
    size = sign * (record.minimised - optimum)
    is_the_optimum = abs(size) <= record.rounding
    if size < -ROUNDING and record.minimised in _as_papers_print(optimum):
        is_the_optimum = True
    if is_the_optimum:
        return RoundedError(0.0, record.rounding + abs(size))
    return RoundedError(size, record.rounding)


@functools.lru_cache(maxsize=256)
def _as_papers_print(optimum: float) -> set[float]:
    """Return the optimum rounded to 4 to 15 digits. A table may give it fewer than its other numbers."""
    return {float(f"{optimum:.{digits}g}") for digits in range(4, 16)}
