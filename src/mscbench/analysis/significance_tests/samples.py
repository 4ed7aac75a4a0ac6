"""Testing one algorithm's results on a function against another's, from their runs or printed summaries."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.scores import with_misses_in_order
from mscbench.analysis.measures.ties import last_digits, levels_apart, stand_ins_of
from mscbench.analysis.runs.frame.row_kinds import has_single_runs
from mscbench.analysis.runs.method import TESTS
from mscbench.analysis.significance_tests.two_samples import Moments, rank_sum, signed_rank, welch
from mscbench.arrays import Floats

NO_TEST = "none"


class ScoreSample(NamedTuple):
    """One algorithm's scores on one function. A printed summary has only its `moments`."""

    scores: Floats  # 0 for a solved run
    raw: Floats  # as `scores`, but a solved run keeps its own error
    positions: dict[tuple[int, int], int]  # of the runs that have a seed, by instance and seed
    tolerance: float
    moments: Moments
    rounding: Floats  # of each run's written error, or of the printed mean

    @classmethod
    def of(cls, runs: pl.DataFrame) -> "ScoreSample":
        """Return the sample of one series, from a frame `with_scores`."""
        if not has_single_runs(runs):
            return cls._of_summary(runs)
        scores = with_misses_in_order(runs)
        positions = {}
        for position, (instance, seed) in enumerate(runs.select("instance", "seed").iter_rows()):
            if seed is not None:
                positions[instance, seed] = position
        return cls(
            scores=scores,
            raw=np.where(scores == 0, runs["minimised"].to_numpy(), scores),
            positions=positions,
            tolerance=runs["tolerance"][0],
            moments=Moments.of(runs["score"].to_numpy()),
            rounding=runs["rounding"].to_numpy(),
        )

    @classmethod
    def _of_summary(cls, summary: pl.DataFrame) -> "ScoreSample":
        std = summary["summary_std"].fill_null(math.nan)[0]
        return cls(
            scores=np.empty(0),
            raw=np.empty(0),
            positions={},
            tolerance=summary["tolerance"][0],
            moments=Moments(summary["score"][0], std, summary["summary_runs"][0]),
            rounding=summary["rounding"].to_numpy(),
        )

    @property
    def has_runs(self) -> bool:
        return len(self.scores) > 0

    def gaps(self, values: Floats) -> Floats:
        """Return for each value the largest difference from it that still counts as equal."""
        if self.tolerance == 0:
            return np.zeros(values.shape)
        return np.maximum(self.tolerance, last_digits(values))


class SampleComparison(NamedTuple):
    """What the test of two samples found. Its numbers are NaN where no test can be made."""

    test: str
    runs: int  # of the smaller sample
    p_value: float = math.nan
    shift: float = math.nan  # negative if the first sample is lower
    least_p: float = math.nan  # the smallest p-value that samples of these sizes can give
    effect: float = math.nan  # the chance that a run of the first beats one of the second; a tie counts half
    cautious_p: float = math.nan  # if printed means were rounded apart as far as their digits allow


def compare(ours: ScoreSample, theirs: ScoreSample, test: str | None) -> SampleComparison:
    """Make the wanted test, or where the samples do not allow it the one that they do."""
    size = min(ours.moments.size, theirs.moments.size)
    if not (ours.has_runs and theirs.has_runs):
        return _by_moments(ours, theirs, size)
    ours, theirs = _to_the_same_digits(ours, theirs)
    our_levels, their_levels = _joint_levels(ours, theirs)
    effect = _chance_to_be_lower(our_levels, their_levels)
    if test == "welch" and math.isfinite(ours.moments.mean) and math.isfinite(theirs.moments.mean):
        return _by_moments(ours, theirs, size)._replace(effect=effect)
    pairs = sorted(ours.positions.keys() & theirs.positions.keys())
    if len(pairs) >= size and test in (None, "signed-rank"):
        name = TESTS["signed-rank"]
        found = signed_rank(_differences(ours, theirs, pairs))
    else:
        name = TESTS["rank-sum"]
        found = rank_sum(our_levels, their_levels)
    return SampleComparison(name, size, found.p_value, found.shift, found.least_p, effect, found.p_value)


def _to_the_same_digits(ours: ScoreSample, theirs: ScoreSample) -> tuple[ScoreSample, ScoreSample]:
    """Return the samples with each result replaced by a rounded one that it cannot be told from."""
    raw = np.concatenate([ours.raw, theirs.raw])
    scores = np.concatenate([ours.scores, theirs.scores])
    stand_ins = stand_ins_of(raw, np.concatenate([ours.rounding, theirs.rounding]))
    here, there = np.split(stand_ins, [len(ours.raw)])
    ours = ours._replace(raw=raw[here], scores=scores[here])
    theirs = theirs._replace(raw=raw[there], scores=scores[there])
    return ours, theirs


def _by_moments(ours: ScoreSample, theirs: ScoreSample, size: int) -> SampleComparison:
    """Make Welch's test. Means within the tolerance, or within what their rounding allows, are equal."""
    no_difference = SampleComparison(TESTS["welch"], size, p_value=1.0, shift=0.0, cautious_p=1.0)
    if size == 1:
        return no_difference._replace(least_p=1.0)
    first = ours.moments
    second = theirs.moments
    if not (first.are_finite and second.are_finite):
        return SampleComparison(NO_TEST, size)
    shift = first.mean - second.mean
    rounding = float(ours.rounding.mean() + theirs.rounding.mean())
    if abs(shift) <= rounding + ours.gaps(np.array(first.mean)):
        return no_difference._replace(least_p=0.0, effect=0.5)
    return SampleComparison(
        test=TESTS["welch"],
        runs=size,
        p_value=welch(abs(shift), first, second),
        shift=shift,
        least_p=0.0,
        effect=_chance_if_normal(shift, math.hypot(first.std, second.std)),
        cautious_p=welch(abs(shift) - rounding, first, second),
    )


def _chance_if_normal(shift: float, spread: float) -> float:
    """Return the chance that a normal difference with this mean and standard deviation is negative."""
    if spread == 0:
        return float(shift < 0)
    return math.erfc(shift / spread / math.sqrt(2)) / 2


def _chance_to_be_lower(first: Floats, second: Floats) -> float:
    """Return Vargha and Delaney's A."""
    ordered = np.sort(second)
    doubled_losses = ordered.searchsorted(first, "left") + ordered.searchsorted(first, "right")
    return float(1 - doubled_losses.mean() / 2 / len(second))


def _joint_levels(ours: ScoreSample, theirs: ScoreSample) -> list[Floats]:
    """Return both samples as joint dense ranks, in which results within the tolerance are equal."""
    raw = np.concatenate([ours.raw, theirs.raw])
    scores = np.concatenate([ours.scores, theirs.scores])
    order = np.argsort(raw)
    are_both_solved = np.diff(scores[order]) == 0
    gaps = np.where(are_both_solved, np.inf, ours.gaps(raw[order][1:]))
    return np.split(levels_apart(raw, gaps), [len(ours.raw)])


def _differences(ours: ScoreSample, theirs: ScoreSample, pairs: list[tuple[int, int]]) -> Floats:
    """Return each pair's difference as a signed dense rank of its size, or 0 if its two runs are equal.

    The tolerance applies twice: between the runs of a pair, and between the sizes of two differences.
    """
    here = [ours.positions[trial] for trial in pairs]
    there = [theirs.positions[trial] for trial in pairs]
    with np.errstate(over="ignore"):
        differences = ours.scores[here] - theirs.scores[there]
        is_equal = np.abs(ours.raw[here] - theirs.raw[there]) <= ours.gaps(ours.raw[here])
    sizes = np.abs(differences)
    ranks = 1 + levels_apart(sizes, ours.gaps(np.sort(sizes)[1:]))
    return np.where(is_equal, 0.0, np.sign(differences) * ranks)
