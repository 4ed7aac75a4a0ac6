"""The run record: what a worker returns and a log holds."""

import json
from typing import Any, NamedTuple

from mscbench.suites.interface import Description


class Series(NamedTuple):
    """The runs of one algorithm on one function at one budget. They share a pair of log files."""

    algorithm: str
    suite: str
    dimension: int
    budget: int
    function: int

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.suite} f{self.function} D={self.dimension} at budget {self.budget}"


class Trial(NamedTuple):
    """Which run of a series."""

    instance: int
    seed: int


class TimedCell(NamedTuple):
    """What a T1 and a T2 were measured on. mscbench 0.3 stored the algorithm alone."""

    algorithm: str
    suite: str = ""
    dimension: int = 0
    functions: str = ""  # as ranges

    def key(self) -> str:
        """Return it as one text. No label holds " @"."""
        return f"{self.algorithm} @{json.dumps(self[1:])}" if self.suite else self.algorithm

    @classmethod
    def of(cls, key: str) -> "TimedCell":
        algorithm, _, cell = key.partition(" @")
        return cls(algorithm, *json.loads(cell or "[]"))


class Setup(NamedTuple):
    """What produced a run, as two JSON objects: text, so that it can be compared and hashed."""

    parameters: str
    versions: str

    @classmethod
    def of(cls, parameters: dict[str, Any], versions: dict[str, str]) -> "Setup":
        return cls(canonical_json(parameters), canonical_json(versions))


class Run(NamedTuple):
    series: Series
    trial: Trial
    setup: Setup
    evaluations: int
    improvements: list[tuple[int, float]]  # (evaluation number, error or minimised f), from evaluation 1
    best_x: list[float]
    details: dict[str, float]
    problem: Description | None = None  # None for a built-in one
    notes: tuple[str, ...] = ()  # caveats from the worker, which are shown and not stored
    seconds: float = 0.0  # not stored either


class Failure(NamedTuple):
    series: Series
    trial: Trial
    cause: str

    def __str__(self) -> str:
        return f"{run_name(self.series, self.trial)}: {self.cause}"


def run_name(series: Series, trial: Trial) -> str:
    instance = f", instance {trial.instance}" if trial.instance != 1 or "bbob" in series.suite else ""
    return f"{series}{instance}, seed {trial.seed}"


def canonical_json(values: dict[str, Any]) -> str:
    return json.dumps(values, sort_keys=True, default=repr)
