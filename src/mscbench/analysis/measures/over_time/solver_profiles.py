"""Data profiles (Moré and Wild, 2009) and performance profiles (Dolan and Moré, 2002).

A *problem* is one function at one dimension. Both profiles rest on the time at which a run passes the
convergence test f(x) ≤ f_L + τ (f_0 − f_L). There f_L is the best value that any compared run reached. Our
solvers share no starting point, so f_0 is the median of all compared runs' first values.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.over_time.profiles import Course, courses_of
from mscbench.analysis.measures.over_time.running_time import expected_times
from mscbench.analysis.runs.frame.columns import FUNCTION, in_order
from mscbench.analysis.runs.results import Results
from mscbench.arrays import Floats

TAUS = (1e-1, 1e-3, 1e-5, 1e-7)  # as in Moré and Wild's figures


class Tests(NamedTuple):
    """The convergence tests of a profile: values of τ, or else fixed target errors."""

    column: str  # "tau" or "target"
    levels: Sequence[float]

    def targets_on(self, problem: list[Course]) -> Floats:
        """Return the error that passes each test on one problem, given all algorithms' runs on it."""
        if self.column == "target":
            return np.array(self.levels)
        finite = [trace.errors[np.isfinite(trace.errors)] for course in problem for trace in course.traces]
        if not any(map(len, finite)):
            return np.zeros(len(self.levels))
        start = 2 * np.median([errors[0] / 2 for errors in finite if len(errors)])  # halves cannot overflow
        lowest, runs = min(errors[-1] for errors in finite if len(errors)), problem[0].runs
        targets = lowest + np.array(self.levels) * (start - lowest)
        # A run ends at its problem's precision, and so could not pass a stricter test.
        return np.asarray(np.maximum(targets, runs["precision"][0] * runs["has_optimum"][0]))


def _passing_times(
    results: Results, runs: pl.DataFrame, tests: Tests
) -> Iterator[list[tuple[Course, Floats]]]:
    """Yield for each problem each algorithm's times, with a row for each run and a column for each test."""
    for part in runs.partition_by(FUNCTION):
        problem = list(courses_of(results, part))
        targets = tests.targets_on(problem)
        yield [(course, course.hitting_times(targets)) for course in problem]


def data_profile(results: Results, runs: pl.DataFrame, tests: Tests) -> pl.DataFrame:
    """Return the share of problems solved within so many `simplex_gradients`, of D + 1 evaluations each.

    A problem counts by the share of its runs that have passed the test.
    """
    steps = [
        (level, course.runs["algorithm"][0], time / (course.runs["dimension"][0] + 1), 1 / len(times))
        for problem in _passing_times(results, runs, tests)
        for course, times in problem
        for level, column in zip(tests.levels, times.T.tolist(), strict=True)
        for time in column
    ]
    return _accumulated(steps, [tests.column, "algorithm", "simplex_gradients"], runs.n_unique(FUNCTION))


def performance_profile(results: Results, runs: pl.DataFrame, tests: Tests) -> pl.DataFrame:
    """Return the share of problems on which an algorithm's ERT is within a `ratio` of the best one's."""
    steps = []
    for problem in _passing_times(results, runs, tests):
        costs = np.array(
            [expected_times(times, course.runs["evaluations"].to_numpy()) for course, times in problem]
        )
        ratios = np.divide(costs, costs.min(axis=0), out=np.full(costs.shape, np.inf), where=costs < np.inf)
        steps += [
            (level, course.runs["algorithm"][0], ratio, 1.0)
            for (course, _), row in zip(problem, ratios.tolist(), strict=True)
            for level, ratio in zip(tests.levels, row, strict=True)
        ]
    return _accumulated(steps, [tests.column, "algorithm", "ratio"], runs.n_unique(FUNCTION))


def _accumulated(
    steps: list[tuple[float, str, float, float]], keys: list[str], problems: int
) -> pl.DataFrame:
    """Return the corners of the step functions. Each ends with a row at inf, which holds its final share."""
    *curve, x = keys
    frame = pl.DataFrame(steps, schema=[*keys, "share"], orient="row")
    frame = pl.concat([frame, frame.unique(curve).with_columns(pl.lit(np.inf).alias(x))])
    weight = pl.col("share") * pl.col(x).is_finite() / problems
    corners = in_order(frame.with_columns(share=weight).group_by(keys).agg(pl.col("share").sum()), keys)
    return corners.with_columns(pl.col("share").cum_sum().over(curve).round(12))
