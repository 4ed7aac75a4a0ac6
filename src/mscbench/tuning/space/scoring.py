"""One number for many runs."""

import bisect
import json
import math
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mscbench.analysis.measures.per_function import TARGETS, fbtc
from mscbench.experiments.planning.plan import Block, planned
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.ioh_format import outline_of
from mscbench.objectives.constrained import merit
from mscbench.objectives.objective import Floats
from mscbench.suites.interface import TARGET_ERROR, in_target_units


class Final(NamedTuple):
    """Where one run ended."""

    problem: str  # its suite, dimension and function
    budget: int
    instance: int
    seed: int
    level: float  # its error, in the targets' units; where the optimum is not known, its minimised f
    is_error: bool
    violation: float = 0.0

    @property
    def order(self) -> tuple[float, float]:
        return self.level, self.violation or (math.inf if self.level == math.inf else 0.0)


class Measure(NamedTuple):
    key: str
    title: str
    sign: int  # times the score is to be minimised
    of: Callable[[list[Floats]], float]  # the errors of each function at each budget


def _summed_fbtc(errors: list[Floats]) -> float:
    return sum(map(fbtc, errors))


def _mean_log_error(errors: list[Floats]) -> float:
    return float(np.mean([log_errors(each).mean() for each in errors]))


def log_errors(errors: Floats) -> Floats:
    """A miss counts as the largest float, so that one more of them still makes a setting worse."""
    return np.log10(np.clip(errors, TARGET_ERROR, sys.float_info.max))


FBTC = Measure("fbtc", "summed FBTC", -1, _summed_fbtc)
LOG_ERROR = Measure("log-error", "mean log error", 1, _mean_log_error)
MEASURES = {measure.key: measure for measure in (FBTC, LOG_ERROR)}


class Scorer:
    """Where the optimum is not known, a run's standing among the `compared` runs stands in for its error.

    It meets as large a share of the targets as it beats of those runs. So neither the scale of f nor one
    lucky run moves a score.
    """

    def __init__(self, compared: Iterable[Final]) -> None:
        self._levels: dict[tuple[str, int, int], list[tuple[float, float]]] = {}
        for final in compared:
            if not final.is_error:
                self._levels.setdefault(final[:3], []).append(final.order)
        for levels in self._levels.values():
            levels.sort()

    def errors(self, finals: Iterable[Final]) -> list[Floats]:
        by_series: dict[tuple[str, int], list[float]] = {}
        for final in sorted(finals):
            by_series.setdefault(final[:2], []).append(self._error(final))
        return [np.array(errors) for errors in by_series.values()]

    def score(self, measure: Measure, finals: Iterable[Final]) -> float:
        return measure.of(self.errors(finals))

    def _error(self, final: Final) -> float:
        if final.is_error:
            return merit(0, final.violation) if final.level == math.inf and final.violation else final.level
        if final.level == math.inf:
            return float(TARGETS[0] * (10 + math.atan(final.order[1])))
        levels = self._levels.get(final[:3], [])
        ahead = (bisect.bisect_left(levels, final.order) + bisect.bisect_right(levels, final.order)) / 2
        return float(TARGETS[-1] * (TARGETS[0] / TARGETS[-1]) ** (ahead / max(len(levels), 1)))


def read_finals(folder: Path, blocks: list[Block]) -> dict[str, list[Final]]:
    """The stored runs of these blocks, by algorithm."""
    wanted = planned(blocks)
    finals: dict[str, list[Final]] = {}
    for log in ResultsFolder(folder).logs():
        algorithm, suite, dimension, budget, function = log.series
        problem = json.dumps([suite, dimension, function])
        described = outline_of(log.series, log.problem)
        is_error = described.has_optimum
        for trial, entry in zip(log.trials, log.entries, strict=True):
            if trial in wanted.get(log.series, ()):
                level = described.sign * entry["best"]["y"]
                level = float(in_target_units(level, described.precision)) if is_error else level
                violation = math.inf if entry.get("violation", 0) is None else entry.get("violation", 0.0)
                finals.setdefault(algorithm, []).append(
                    Final(problem, budget, *trial, level, is_error, violation)
                )
    return finals
