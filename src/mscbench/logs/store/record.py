"""The run record: what a worker returns and a log holds."""

import json
from typing import Any, NamedTuple

from mscbench.notation import FULL_DIGEST, without_addresses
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
        instance = (
            f", instance {self.trial.instance}"
            if self.trial.instance != 1 or "bbob" in self.series.suite
            else ""
        )
        return f"{self.series}{instance}, seed {self.trial.seed}: {self.cause}"


def canonical_json(values: dict[str, Any]) -> str:
    return json.dumps(values, sort_keys=True, default=repr)


def same_settings(first: str, second: str) -> bool:
    """Whether two `Setup.parameters` are one algorithm. Those from mscbench 0.1 lack the full digest."""
    if first == second:
        return True
    old, new = (json.loads(without_addresses(text)) for text in (first, second))
    if FULL_DIGEST in old and FULL_DIGEST in new:
        return all(old.get(key) == new.get(key) for key in (FULL_DIGEST, "full_budget"))
    return canonical_json(old | {FULL_DIGEST: None}) == canonical_json(new | {FULL_DIGEST: None})


class SettingsByName:
    """The settings that were met under each algorithm's name, and where."""

    def __init__(self) -> None:
        self._met: dict[str, dict[str, str]] = {}

    def of(self, algorithm: str) -> list[str]:
        return list(self._met.get(algorithm, ()))

    def add(self, algorithm: str, parameters: str, origin: object = "") -> None:
        self._met.setdefault(algorithm, {}).setdefault(parameters, str(origin))

    def conflict(self, algorithm: str, parameters: str) -> tuple[str, str] | None:
        """Where other settings were met under this name, and how they differ."""
        for known, origin in self._met.get(algorithm, {}).items():
            if not same_settings(known, parameters):
                return origin, differences(known, parameters)
        return None


class ProblemsByNumber:
    """The users' problems that were met."""

    def __init__(self) -> None:
        self._met: dict[tuple[str, int], dict[int, Description]] = {}

    def add(self, series: Series, problem: Description | None) -> None:
        if problem:
            self._met.setdefault((series.suite, series.function), {})[series.dimension] = problem

    def conflict(self, suite: str, function: int, dimension: int, problem: Description | None) -> str | None:
        """How this problem differs from the one that was met under its number."""
        met = self._met.get((suite, function))
        if not (met and problem):
            return None
        known = met.get(dimension) or next(iter(met.values()))
        if known.name != problem.name:
            return f"f{function} of {suite} was {known.name} and is now {problem.name}"
        changed = known.differences(problem)
        return f"the problem {known.name} of {suite} was edited ({', '.join(changed)})" if changed else None


def differences(before: str, after: str) -> str:
    """Two JSON objects' differing entries, as 'engine: "compiled" -> "pycma"'."""
    old, new = json.loads(before), json.loads(after)
    if old.get("solver") != new.get("solver"):
        old, new = {"solver": old.get("solver")}, {"solver": new.get("solver")}
    changed = [key for key in sorted(old | new) if old.get(key) != new.get(key)]
    # The full digest changes with everything, so it is shown only where nothing else tells.
    shown = [key for key in changed if key != FULL_DIGEST] or changed
    return ", ".join(
        f"{key}: {json.dumps(old.get(key)):.80} -> {json.dumps(new.get(key)):.80}" for key in shown
    )
