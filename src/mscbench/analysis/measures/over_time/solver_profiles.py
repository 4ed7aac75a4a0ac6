"""Data profiles (Moré and Wild, 2009) and performance profiles (Dolan and Moré, 2002).

A *problem* is one function at one dimension. Both profiles rest on the time at which a run passes the
convergence test f(x) ≤ f_L + τ (f_0 − f_L). There f_L is the best value that any compared run reached. Our
solvers share no starting point, so f_0 is the median of all compared runs' first values.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.over_time.courses import Course, courses_of, expected_times
from mscbench.analysis.runs.frame.columns import FUNCTION, in_order
from mscbench.analysis.runs.frame.row_kinds import holds_only_errors
from mscbench.analysis.runs.results import Results
from mscbench.arrays import Floats

TAUS = (1e-1, 1e-3, 1e-5, 1e-7)  # as in Moré and Wild's figures


class ConvergenceTests(NamedTuple):
    """The convergence tests of a profile: values of τ, or else fixed target errors."""

    column: str  # "tau" or "target"
    levels: Sequence[float]

    def targets_on(self, problem: list[Course]) -> Floats:
        """Return the error that passes each test on one problem, given all algorithms' runs on it."""
        if self.column == "target":
            return np.array(self.levels)
        curves = _finite_errors(problem)
        if not curves:
            return np.zeros(len(self.levels))
        start = 2 * np.median([errors[0] / 2 for errors in curves])  # halves cannot overflow
        lowest = min(errors[-1] for errors in curves)
        targets = lowest + np.array(self.levels) * (start - lowest)
        runs = problem[0].runs
        strictest = 0.0
        if holds_only_errors(runs):  # a run then ends at the precision, and could not pass a stricter test
            strictest = runs["precision"][0]
        return np.asarray(np.maximum(targets, strictest))


class _Passing(NamedTuple):
    """When one algorithm's runs on one problem passed the tests."""

    course: Course
    times: Floats  # by run and test


class _Step(NamedTuple):
    """One rise of an algorithm's profile for one test."""

    level: float
    algorithm: str
    cost: float  # where on the x-axis it rises
    problems: float  # by how many it rises


def data_profile(results: Results, runs: pl.DataFrame, tests: ConvergenceTests) -> pl.DataFrame:
    """Return the share of problems solved within so many `simplex_gradients`, of D + 1 evaluations each.

    A problem counts by the share of its runs that have passed the test.
    """
    steps = []
    for problem in _passing_times(results, runs, tests):
        for course, times in problem:
            algorithm = course.algorithm
            gradients = times / (course.runs["dimension"][0] + 1)
            for level, costs in zip(tests.levels, gradients.T.tolist(), strict=True):
                steps += [_Step(level, algorithm, cost, 1 / len(costs)) for cost in costs]
    return _corners(steps, tests, "simplex_gradients", runs.n_unique(FUNCTION))


def performance_profile(results: Results, runs: pl.DataFrame, tests: ConvergenceTests) -> pl.DataFrame:
    """Return the share of problems on which an algorithm's ERT is within a `ratio` of the best one's."""
    steps = []
    for problem in _passing_times(results, runs, tests):
        costs = np.array([expected_times(times, course.lengths) for course, times in problem])
        ratios = np.divide(costs, costs.min(axis=0), out=np.full(costs.shape, np.inf), where=costs < np.inf)
        for passing, own_ratios in zip(problem, ratios.tolist(), strict=True):
            for level, ratio in zip(tests.levels, own_ratios, strict=True):
                steps.append(_Step(level, passing.course.algorithm, ratio, 1.0))
    return _corners(steps, tests, "ratio", runs.n_unique(FUNCTION))


def _finite_errors(problem: list[Course]) -> list[Floats]:
    """Return the finite errors over time of each run that has any."""
    curves = []
    for course in problem:
        for trace in course.traces:
            errors = trace.errors[np.isfinite(trace.errors)]
            if len(errors):
                curves.append(errors)
    return curves


def _passing_times(results: Results, runs: pl.DataFrame, tests: ConvergenceTests) -> Iterator[list[_Passing]]:
    """Yield for each problem when each algorithm's runs passed the tests."""
    for on_problem in runs.partition_by(FUNCTION):
        courses = list(courses_of(results, on_problem))
        targets = tests.targets_on(courses)
        yield [_Passing(course, course.hitting_times(targets)) for course in courses]


def _corners(steps: list[_Step], tests: ConvergenceTests, cost: str, problems: int) -> pl.DataFrame:
    """Return the corners of the step functions, with the steps' costs in the column `cost`.

    Each function ends with a row at inf, which holds its final share.
    """
    curve = [tests.column, "algorithm"]
    corner = [*curve, cost]
    rises = pl.DataFrame(steps, schema=[*corner, "share"], orient="row")
    ends = rises.unique(curve).with_columns(pl.lit(np.inf).alias(cost))
    rises = pl.concat([rises, ends])
    rises = rises.with_columns(share=pl.col("share") * pl.col(cost).is_finite() / problems)
    corners = in_order(rises.group_by(corner).agg(pl.col("share").sum()), corner)
    return corners.with_columns(pl.col("share").cum_sum().over(curve).round(12))
