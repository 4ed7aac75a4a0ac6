"""The expected running time against the dimension."""

import numpy as np
import polars as pl

from mscbench.analysis.measures.profiles import Course, courses_of, labelled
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
    """Return the hardest power of ten, down to the precision, that half of the algorithms reach.

    That must hold at every dimension. An algorithm reaches an error if one of its runs does.
    """
    each = function.group_by("dimension", "algorithm").agg(pl.col("error").min())
    best = each.group_by("dimension").agg(pl.col("error").quantile(0.5, "higher"))["error"]
    hardest, precision = max(best.filter(best.is_finite()), default=0.0), function["precision"][0]
    return float(
        precision if hardest <= precision else float(f"1e{min(np.ceil(np.log10(hardest)), 308):.0f}")
    )
