"""Choosing the target errors of a profile, so that they tell the compared runs apart."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.final_errors.per_function import TARGETS
from mscbench.analysis.runs.frame.row_kinds import holds_only_errors
from mscbench.arrays import Floats
from mscbench.suites.description import TARGET_ERROR

Span = tuple[float, float]  # the easiest target and the hardest
LARGEST_TARGET = 1e308  # targets that are spread up to the largest float overflow


class CellTargets(NamedTuple):
    """The targets that a share over one cell's functions counts."""

    by_function: dict[int, Floats]
    in_words: str


def floor_of(runs: pl.DataFrame) -> float:
    """Return the height at which a logarithmic axis shows an error of 0, for one function's runs.

    That is the precision, or without a known optimum a tenth of the smallest positive distance from the best
    value.
    """
    distances = runs.filter(pl.col("error").is_between(0, math.inf, "none"))["error"]
    if holds_only_errors(runs) or distances.is_empty():
        return float(runs["precision"][0])
    return float(min(distances) / 10)


def standard_targets(runs: pl.DataFrame) -> Floats:
    """Return FBTC's 51 targets for one function: from 100 to 1e-8, scaled with its precision."""
    precision: float = runs["precision"][0]
    if precision == TARGET_ERROR:
        return TARGETS
    in_precisions = np.append(TARGETS[:-1] / TARGET_ERROR, 1)
    return np.asarray(in_precisions * precision)


def adapted_span(runs: pl.DataFrame) -> Span | None:
    """Return targets around one function's final errors, or None if the standard ones tell these apart.

    The standard ones do not if the errors all lie above the easiest target, or within one decade.
    """
    standard = standard_targets(runs)
    worst, best = _span_of_errors(runs)
    is_solved = best <= standard[-1]
    are_spread_over_targets = best <= standard[0] and worst > 10 * best
    if is_solved or are_spread_over_targets:
        return None
    headroom = min(max(worst / best, 1.1), 10.0)
    return min(worst * headroom, LARGEST_TARGET), best


def reached_span(runs: pl.DataFrame) -> Span:
    """Return the targets that matter on one function: from one that all runs reach to the best error."""
    adapted = adapted_span(runs)
    if adapted is not None:
        return adapted
    standard = standard_targets(runs)
    worst, best = _span_of_errors(runs)
    return max(float(standard[0]), worst), max(float(standard[-1]), best)


def _span_of_errors(runs: pl.DataFrame) -> Span:
    """Return the worst and the best of the finite errors, or zeros if there are none."""
    errors = runs["error"].filter(runs["error"].is_finite())
    return max(errors, default=0.0), min(errors, default=0.0)


def targets_in(span: Span) -> Floats:
    """Return as many targets as FBTC has, evenly on a log scale from one end of the span to the other."""
    if span == (TARGETS[0], TARGETS[-1]):
        return TARGETS
    with np.errstate(over="ignore"):  # a power can round past the largest float
        return np.minimum(np.geomspace(*span, len(TARGETS)), max(span))


def ecdf_targets(runs: pl.DataFrame, span: Span | None = None) -> CellTargets:
    """Return each function's targets for a share over one cell's functions.

    Without a `span` they are FBTC's, unless those tell the runs apart on none of the functions.
    """
    functions = {part["function"][0]: part for part in runs.partition_by("function")}
    if span:
        easiest, hardest = span
        shared = dict.fromkeys(functions, targets_in(span))
        return CellTargets(shared, f"targets from {easiest:.4g} to {hardest:.4g}")
    spans = {}
    for number, part in functions.items():
        adapted = adapted_span(part)
        if adapted is None:
            return _standard_cell_targets(functions)
        spans[number] = adapted
    if len(spans) == 1:
        return ecdf_targets(runs, *spans.values())
    by_function = {number: targets_in(own) for number, own in spans.items()}
    return CellTargets(by_function, "targets around each function's final errors")


def _standard_cell_targets(functions: dict[int, pl.DataFrame]) -> CellTargets:
    by_function = {number: standard_targets(runs) for number, runs in functions.items()}
    if all((runs["precision"] == TARGET_ERROR).all() for runs in functions.values()):
        return CellTargets(by_function, "targets from 100 to 1e-8")
    return CellTargets(by_function, "targets over ten decades, to the precision")
