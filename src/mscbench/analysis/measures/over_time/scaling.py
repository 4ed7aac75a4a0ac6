"""The expected running time against the dimension."""

import decimal
import sys

import numpy as np
import polars as pl

from mscbench.analysis.measures.over_time.profiles import Course, courses_of, labelled
from mscbench.analysis.runs.results import Results


def scaling(results: Results, runs: pl.DataFrame, target: float | None) -> pl.DataFrame:
    """Return each algorithm's ERT on each function at each dimension, and the share of runs that succeed."""
    parts = []
    for function in runs.partition_by("suite", "function"):
        goal = np.array([_common_target(function) if target is None else target])
        parts += [(course.runs, _at(course, goal)) for course in courses_of(results, function)]
    return labelled(parts)


def _at(course: Course, goal: np.ndarray) -> dict[str, object]:
    successes = np.isfinite(course.hitting_times(goal)).mean(axis=0)
    return {"target": goal, "ert": course.expected_times(goal), "success_rate": successes}


def _common_target(function: pl.DataFrame) -> float:
    """Return the hardest error of one digit, down to the precision, that half of the algorithms reach.

    That must hold at every dimension. An algorithm reaches an error if one of its runs does.
    """
    each = function.group_by("dimension", "algorithm").agg(pl.col("error").min())
    best = each.group_by("dimension").agg(pl.col("error").quantile(0.5, "higher"))["error"]
    hardest, precision = max(best.filter(best.is_finite()), default=0.0), function["precision"][0]
    rounded_up = decimal.Context(prec=1, rounding=decimal.ROUND_CEILING).create_decimal(repr(hardest))
    return float(precision if hardest <= precision else min(float(rounded_up), sys.float_info.max))
