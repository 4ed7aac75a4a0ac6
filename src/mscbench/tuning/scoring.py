"""One number for many runs."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mscbench.analysis.measures import fbtc
from mscbench.experiments.plan import Block, planned
from mscbench.logs.store.folder import ResultsFolder
from mscbench.objective import Floats
from mscbench.suites.interface import TARGET_ERROR


class Final(NamedTuple):
    """Where one run ended."""

    problem: str  # its suite, dimension and function
    budget: int
    instance: int
    seed: int
    level: float  # its error; where the optimum is not known, its minimised f
    is_error: bool


class Measure(NamedTuple):
    key: str
    title: str
    sign: int  # times the score is to be minimised
    of: Callable[[list[Floats]], float]  # the errors of each function at each budget


def _summed_fbtc(errors: list[Floats]) -> float:
    return sum(map(fbtc, errors))


def _mean_log_error(errors: list[Floats]) -> float:
    return float(np.mean([np.log10(np.maximum(each, TARGET_ERROR)).mean() for each in errors]))


FBTC = Measure("fbtc", "summed FBTC", -1, _summed_fbtc)
LOG_ERROR = Measure("log-error", "mean log error", 1, _mean_log_error)
MEASURES = {measure.key: measure for measure in (FBTC, LOG_ERROR)}


class Scorer:
    """The best value among the `compared` runs stands in for an optimum that is not known."""

    def __init__(self, compared: Iterable[Final]) -> None:
        self._best: dict[tuple[str, int], float] = {}
        for final in compared:
            if not final.is_error:
                key = final.problem, final.instance
                self._best[key] = min(self._best.get(key, final.level), final.level)

    def errors(self, finals: Iterable[Final]) -> list[Floats]:
        by_series: dict[tuple[str, int], list[float]] = {}
        for final in sorted(finals):
            optimum = 0.0 if final.is_error else self._best[final.problem, final.instance]
            by_series.setdefault((final.problem, final.budget), []).append(max(final.level - optimum, 0.0))
        return [np.array(errors) for errors in by_series.values()]

    def score(self, measure: Measure, finals: Iterable[Final]) -> float:
        return measure.of(self.errors(finals))


def read_finals(folder: Path, blocks: list[Block]) -> dict[str, list[Final]]:
    """The stored runs of these blocks, by algorithm."""
    wanted = planned(blocks)
    finals: dict[str, list[Final]] = {}
    for log in ResultsFolder(folder).logs():
        algorithm, suite, dimension, budget, function = log.series
        problem = json.dumps([suite, dimension, function])
        sign, is_error = (log.problem.sign, log.problem.has_optimum) if log.problem else (1, True)
        for trial, entry in zip(log.trials, log.entries, strict=True):
            if trial in wanted.get(log.series, ()):
                level = sign * entry["best"]["y"]
                finals.setdefault(algorithm, []).append(Final(problem, budget, *trial, level, is_error))
    return finals
