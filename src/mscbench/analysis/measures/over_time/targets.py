"""Choosing the target errors of a profile, so that they tell the compared runs apart."""

import math

import numpy as np
import polars as pl

from mscbench.analysis.measures.final_errors.per_function import TARGETS
from mscbench.arrays import Floats
from mscbench.suites.description import TARGET_ERROR

Span = tuple[float, float]  # the easiest target and the hardest
LARGEST_TARGET = 1e308  # targets that are spread up to the largest float overflow


def floor_of(runs: pl.DataFrame) -> float:
    """Return the height at which a logarithmic axis shows an error of 0, for one function's runs.

    That is the precision, or without a known optimum a tenth of the smallest positive distance from the best
    value.
    """
    distances = runs.filter(pl.col("error").is_between(0, math.inf, "none"))["error"]
    return float(
        runs["precision"][0] if runs["has_optimum"][0] or distances.is_empty() else min(distances) / 10
    )


def standard_targets(runs: pl.DataFrame) -> Floats:
    """Return FBTC's 51 targets for one function: from 100 to 1e-8, scaled with its precision."""
    precision = runs["precision"][0]
    return TARGETS if precision == TARGET_ERROR else np.append(TARGETS[:-1] / TARGET_ERROR, 1) * precision


def adapted_span(runs: pl.DataFrame) -> Span | None:
    """Return targets around one function's final errors, or None if the standard ones tell these apart.

    The standard ones do not if the errors all lie above the easiest target, or within one decade.
    """
    errors, standard = runs["error"].filter(runs["error"].is_finite()), standard_targets(runs)
    best, worst = min(errors, default=0.0), max(errors, default=0.0)
    if best <= standard[-1] or (best <= standard[0] and worst > 10 * best):
        return None
    return min(worst * min(max(worst / best, 1.1), 10.0), LARGEST_TARGET), best


def reached_span(runs: pl.DataFrame) -> Span:
    """Return the targets that matter on one function: from one that all runs reach to the best error."""
    errors, standard = runs["error"].filter(runs["error"].is_finite()), standard_targets(runs)
    best, worst = min(errors, default=0.0), max(errors, default=0.0)
    return adapted_span(runs) or (max(float(standard[0]), worst), max(float(standard[-1]), best))


def targets_in(span: Span) -> Floats:
    """Return as many targets as FBTC has, evenly on a log scale from one end of the span to the other."""
    if span == (TARGETS[0], TARGETS[-1]):
        return TARGETS
    with np.errstate(over="ignore"):  # a power can round past the largest float
        return np.minimum(np.geomspace(*span, len(TARGETS)), max(span))


def ecdf_targets(runs: pl.DataFrame, span: Span | None = None) -> tuple[dict[int, Floats], str]:
    """Return each function's targets for a share over one cell's functions, and words that say which.

    Without a `span` they are FBTC's, unless those tell the runs apart on none of the functions.
    """
    functions = {part["function"][0]: part for part in runs.partition_by("function")}
    if span:
        return dict.fromkeys(functions, targets_in(span)), f"targets from {span[0]:.4g} to {span[1]:.4g}"
    spans = {number: found for number, part in functions.items() if (found := adapted_span(part))}
    if len(spans) < len(functions):
        is_plain = (runs["precision"] == TARGET_ERROR).all()
        said = "targets from 100 to 1e-8" if is_plain else "targets over ten decades, to the precision"
        return {number: standard_targets(part) for number, part in functions.items()}, said
    if len(spans) == 1:
        return ecdf_targets(runs, *spans.values())
    return {
        number: targets_in(each) for number, each in spans.items()
    }, "targets around each function's final errors"
