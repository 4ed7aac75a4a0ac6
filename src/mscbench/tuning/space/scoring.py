"""Scoring a setting by one number for all its runs."""

import bisect
import json
import math
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mscbench.analysis.measures.final_errors.per_function import TARGETS, fbtc
from mscbench.arrays import Floats
from mscbench.experiments.planning.plan import Block, planned
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.ioh_format import StoredLog, record_in
from mscbench.logs.store.record import RunRecord
from mscbench.objectives.constrained import merit
from mscbench.suites.description import TARGET_ERROR


class _Contest(NamedTuple):
    """A problem, budget and instance, on which runs can be compared with each other."""

    problem: str
    budget: int
    instance: int | None


class _Standing(NamedTuple):
    """A key that sorts the best run first, and infeasible runs by their violation."""

    minimised: float
    violation: float  # inf for a miss that does not say how far it was from feasible


class ScoredRun(NamedTuple):
    """A run's record, with what a score needs to know of its problem.

    An error in the record is at the scale at which the problem's precision is 1e-8.
    """

    problem: str  # its suite, dimension and function
    budget: int
    record: RunRecord
    has_optimum: bool

    @classmethod
    def from_stored(
        cls,
        problem: str,
        budget: int,
        instance: int,
        seed: int,
        minimised: float,
        has_optimum: bool,
        violation: float = 0.0,
    ) -> "ScoredRun":
        record = RunRecord(instance, seed, minimised, evaluations=None, violation=violation)
        return cls(problem, budget, record, has_optimum)

    def stored(self) -> list[Any]:
        """Return the fields as a tuning folder keeps them, in the order of `from_stored`."""
        record = self.record
        return [
            self.problem,
            self.budget,
            record.instance,
            record.seed,
            record.minimised,
            self.has_optimum,
            self.violation,
        ]

    @property
    def violation(self) -> float:
        return self.record.violation or 0.0

    @property
    def is_miss(self) -> bool:
        return self.record.minimised == math.inf

    @property
    def contest(self) -> _Contest:
        return _Contest(self.problem, self.budget, self.record.instance)

    @property
    def standing(self) -> _Standing:
        if self.is_miss and not self.violation:
            return _Standing(math.inf, math.inf)
        return _Standing(self.record.minimised, self.violation)


class Measure(NamedTuple):
    """A way to turn the errors of a setting's runs into its score."""

    key: str
    title: str
    sign: int  # the factor that makes a lower score better
    of: Callable[[list[Floats]], float]  # takes an array of errors for each function and budget

    def titled_for(self, has_optima: bool) -> "Measure":
        """Return the measure with a title that is true. Without an optimum, `Scorer` makes up the errors."""
        if has_optima:
            return self
        return self._replace(title="score by the share of runs beaten")


def _summed_fbtc(errors: list[Floats]) -> float:
    return sum(map(fbtc, errors))


def _mean_log_error(errors: list[Floats]) -> float:
    return float(np.mean([log_errors(each).mean() for each in errors]))


def log_errors(errors: Floats) -> Floats:
    """Return log10 of the errors, which are floored at 1e-8.

    The inf of a miss counts as the largest float, so that one more miss still makes a setting worse.
    """
    return np.log10(np.clip(errors, TARGET_ERROR, sys.float_info.max))


FBTC = Measure("fbtc", "summed FBTC", -1, _summed_fbtc)
LOG_ERROR = Measure("log-error", "mean log error", 1, _mean_log_error)
MEASURES = {measure.key: measure for measure in (FBTC, LOG_ERROR)}


class Scorer:
    """A converter from runs to errors and scores, which also works on problems whose optimum is not known.

    On such a problem, a run's standing among the `compared` runs stands in for its error: the run meets as
    large a share of the targets as it beats of those runs. So neither the scale of f nor one lucky run moves
    a score.
    """

    def __init__(self, compared: Iterable[ScoredRun]) -> None:
        self._standings: dict[_Contest, list[_Standing]] = {}
        for scored in compared:
            if not scored.has_optimum:
                self._standings.setdefault(scored.contest, []).append(scored.standing)
        for standings in self._standings.values():
            standings.sort()

    def errors(self, scored_runs: Iterable[ScoredRun]) -> list[Floats]:
        """Return an array of the runs' errors for each problem and budget, in a fixed order."""
        by_series: dict[tuple[str, int], list[float]] = {}
        for scored in sorted(scored_runs, key=ScoredRun.stored):
            by_series.setdefault((scored.problem, scored.budget), []).append(self._error(scored))
        return [np.array(errors) for errors in by_series.values()]

    def score(self, measure: Measure, scored_runs: Iterable[ScoredRun]) -> float:
        return measure.of(self.errors(scored_runs))

    def _error(self, scored: ScoredRun) -> float:
        if not scored.has_optimum:
            return self._made_up_error(scored)
        if scored.is_miss and scored.violation:
            return merit(0, scored.violation)
        return scored.record.minimised

    def _made_up_error(self, scored: ScoredRun) -> float:
        """Return an error that meets as large a share of the targets as the run beats of its rivals."""
        easiest = TARGETS[0]
        hardest = TARGETS[-1]
        standing = scored.standing
        if scored.is_miss:  # it meets no target, and a larger violation is still worse
            return float(easiest * (10 + math.atan(standing.violation)))
        rivals = self._standings.get(scored.contest, [])
        ahead = (bisect.bisect_left(rivals, standing) + bisect.bisect_right(rivals, standing)) / 2
        share_ahead = ahead / max(len(rivals), 1)
        return float(hardest * (easiest / hardest) ** share_ahead)


def read_scored_runs(folder: Path, blocks: list[Block]) -> dict[str, list[ScoredRun]]:
    """Return the runs of these blocks that the folder holds, by algorithm."""
    wanted = planned(blocks)
    scored_runs: dict[str, list[ScoredRun]] = {}
    for log in ResultsFolder(folder).logs():
        for trial, entry in zip(log.trials, log.entries, strict=True):
            if trial in wanted.get(log.series, ()):
                scored_runs.setdefault(log.series.algorithm, []).append(_scored_run(log, entry))
    return scored_runs


def _scored_run(log: StoredLog, entry: dict[str, Any]) -> ScoredRun:
    series = log.series
    record = record_in(entry, log.problem.logged_sign)
    record = record._replace(minimised=log.problem.in_target_units(record.minimised), details={})
    problem = json.dumps([series.suite, series.dimension, series.function])
    return ScoredRun(problem, series.budget, record, log.problem.has_optimum)
