"""Testing one algorithm's results on a function against another's, from their runs or printed summaries."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.scores import (
    last_digits,
    levels_apart,
    stand_ins_of,
    with_misses_in_order,
)
from mscbench.analysis.runs.method import TESTS
from mscbench.analysis.significance_tests.two_samples import Moments, rank_sum, signed_rank, welch
from mscbench.arrays import Floats

NO_TEST = "none"


class Sample(NamedTuple):
    """One algorithm's runs on one function. A printed summary has only its `moments`."""

    scores: Floats  # 0 for a solved run
    raw: Floats  # as `scores`, but a solved run keeps its own error
    positions: dict[tuple[int, int], int]  # of the runs that have a seed, by instance and seed
    tolerance: float
    moments: Moments
    rounding: Floats  # of each run's written error, or of the printed mean

    @classmethod
    def of(cls, runs: pl.DataFrame) -> "Sample":
        if runs["is_summary"][0]:
            mean, std, size, rounding = runs.select("score", "summary_std", "summary_runs", "rounding").row(0)
            moments = Moments(mean, math.nan if std is None else std, size)
            return cls(np.empty(0), np.empty(0), {}, runs["tolerance"][0], moments, np.array([rounding]))
        scores, trials = with_misses_in_order(runs), enumerate(runs.select("instance", "seed").iter_rows())
        return cls(
            scores,
            np.where(scores == 0, runs["minimised"].to_numpy(), scores),
            {trial: position for position, trial in trials if trial[1] is not None},
            runs["tolerance"][0],
            Moments.of(runs["score"].to_numpy()),
            runs["rounding"].to_numpy(),
        )

    def gaps(self, values: Floats) -> Floats:
        """Return for each value the largest difference from it that still counts as equal."""
        return np.maximum(self.tolerance, last_digits(values) * (self.tolerance > 0))


class Comparison(NamedTuple):
    """What the test of two samples found. Its numbers are NaN where no test can be made."""

    test: str
    runs: int  # of the smaller sample
    p_value: float
    shift: float  # negative if the first sample is lower
    least_p: float  # the smallest p-value that samples of these sizes can give
    effect: float  # the chance that a run of the first beats one of the second, a tie counting half
    cautious_p: float  # if printed means were rounded apart as far as their digits allow


def compare(ours: Sample, theirs: Sample, test: str | None) -> Comparison:
    """Make the wanted test, or where the samples do not allow it the one that they do."""
    size = min(ours.moments.size, theirs.moments.size)
    if not (len(ours.scores) and len(theirs.scores)):
        return _by_moments(ours, theirs, size)
    ours, theirs = _to_the_same_digits(ours, theirs)
    first, second = _with_ties(ours, theirs)
    effect = _chance_to_be_lower(first, second)
    if test == "welch" and math.isfinite(ours.moments.mean) and math.isfinite(theirs.moments.mean):
        return _by_moments(ours, theirs, size)._replace(effect=effect)
    pairs = sorted(ours.positions.keys() & theirs.positions.keys())
    if len(pairs) < size or test not in (None, "signed-rank"):
        name, verdict = TESTS["rank-sum"], rank_sum(first, second)
    else:
        name, verdict = TESTS["signed-rank"], signed_rank(_differences(ours, theirs, pairs))
    return Comparison(name, size, *verdict, effect, verdict.p_value)


def _to_the_same_digits(ours: Sample, theirs: Sample) -> tuple[Sample, Sample]:
    """Return the samples with each result replaced by a rounded one that it cannot be told from."""
    raw = np.concatenate([ours.raw, theirs.raw])
    scores = np.concatenate([ours.scores, theirs.scores])
    stand_ins = stand_ins_of(raw, np.concatenate([ours.rounding, theirs.rounding]))
    here, there = np.split(stand_ins, [len(ours.raw)])
    ours = ours._replace(raw=raw[here], scores=scores[here])
    theirs = theirs._replace(raw=raw[there], scores=scores[there])
    return ours, theirs


def _by_moments(ours: Sample, theirs: Sample, size: int) -> Comparison:
    """Make Welch's test. Means within the tolerance, or within what their rounding allows, are equal."""
    first, second = ours.moments, theirs.moments
    if size > 1 and not all(map(math.isfinite, (*first, *second))):
        return Comparison(NO_TEST, size, *[math.nan] * 5)
    if size == 1:
        return Comparison(TESTS["welch"], size, 1.0, 0.0, 1.0, math.nan, 1.0)
    shift, rounding = first.mean - second.mean, float(ours.rounding.mean() + theirs.rounding.mean())
    if abs(shift) <= rounding + ours.gaps(np.array(first.mean)):
        return Comparison(TESTS["welch"], size, 1.0, 0.0, 0.0, 0.5, 1.0)
    spread = math.hypot(first.std, second.std)
    effect = math.erfc(shift / spread / math.sqrt(2)) / 2 if spread else float(shift < 0)  # for normal errors
    p_value, cautious = (welch(abs(shift) - slack, first, second) for slack in (0, rounding))
    return Comparison(TESTS["welch"], size, p_value, shift, 0.0, effect, cautious)


def _chance_to_be_lower(first: Floats, second: Floats) -> float:
    """Return Vargha and Delaney's A."""
    ordered = np.sort(second)
    not_higher = ordered.searchsorted(first, "left") + ordered.searchsorted(first, "right")
    return float(1 - not_higher.mean() / 2 / len(second))


def _with_ties(ours: Sample, theirs: Sample) -> list[Floats]:
    """Return both samples as joint dense ranks, in which results within the tolerance are equal."""
    raw, scores = np.concatenate([ours.raw, theirs.raw]), np.concatenate([ours.scores, theirs.scores])
    order = np.argsort(raw)
    are_both_solved = np.diff(scores[order]) == 0
    gaps = np.where(are_both_solved, np.inf, ours.gaps(raw[order][1:]))
    return np.split(levels_apart(raw, gaps), [len(ours.raw)])


def _differences(ours: Sample, theirs: Sample, pairs: list[tuple[int, int]]) -> Floats:
    """Return each pair's difference as a signed dense rank of its size, or 0 if its two runs are equal.

    The tolerance applies twice: between the runs of a pair, and between the sizes of two differences.
    """
    here, there = ([sample.positions[trial] for trial in pairs] for sample in (ours, theirs))
    with np.errstate(over="ignore"):
        differences = ours.scores[here] - theirs.scores[there]
        is_equal = np.abs(ours.raw[here] - theirs.raw[there]) <= ours.gaps(ours.raw[here])
    sizes = np.abs(differences)
    return np.asarray(
        np.sign(differences) * ~is_equal * (1 + levels_apart(sizes, ours.gaps(np.sort(sizes)[1:])))
    )
