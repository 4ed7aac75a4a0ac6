"""What an experiment consists of, and the batches of its runs that are still to do."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mscbench.algorithms.solver import Solver
from mscbench.experiments.cost import estimated_seconds
from mscbench.logs.store.record import Series, Trial
from mscbench.suites.catalog import SUITES
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkProblem, BenchmarkSuite

BATCH_SECONDS = 0.25


class Block(NamedTuple):
    """One algorithm in one cell at one budget."""

    algorithm: str
    suite: str
    dimension: int
    budget: int
    functions: Sequence[int]
    instances: Sequence[int]
    runs: int
    shard: Sequence[int] = (1, 1)

    def trials(self) -> Iterator[tuple[Series, list[Trial]]]:
        """CEC runs have seeds 0, 1, ...; a BBOB run's seed holds its instance, so that no two share one."""
        by_instance = SUITES[self.suite].problems[0].has_instances
        everything = [
            Trial(instance, repetition * (MAX_INSTANCE + 1) + instance if by_instance else repetition)
            for repetition in range(self.runs)
            for instance in self.instances
        ]
        number, count = self.shard
        for function in self.functions:
            series = Series(self.algorithm, self.suite, self.dimension, self.budget, function)
            # A run's shard depends on the run alone, so extending an experiment moves none.
            offset = zlib.crc32(json.dumps(series).encode())
            yield series, [trial for trial in everything if (offset + trial.seed) % count == number - 1]


@dataclass(frozen=True)
class Experiment:
    blocks: list[Block]
    solvers: dict[str, Solver]
    suites: dict[str, BenchmarkSuite]
    full_budget: bool

    def parameters(self, algorithm: str) -> dict[str, Any]:
        """All that must stay the same under one name."""
        solver = self.solvers[algorithm]
        return solver.parameters() | {"solver": solver.kind, "full_budget": self.full_budget}


class Batch(NamedTuple):
    series: Series
    trials: list[Trial]
    solver: Solver
    problem: BenchmarkProblem
    parameters: dict[str, Any]
    seconds_per_run: float


def planned(blocks: Iterable[Block]) -> dict[Series, set[Trial]]:
    everything: dict[Series, set[Trial]] = {}
    for block in blocks:
        for series, trials in block.trials():
            everything.setdefault(series, set()).update(trials)
    return everything


def missing_batches(experiment: Experiment, done: Mapping[Series, set[Trial]]) -> tuple[list[Batch], int]:
    """The runs still to do, longest first and short ones together; and how many are done already."""
    parameters = {name: experiment.parameters(name) for name in experiment.solvers}
    batches, skipped = [], 0
    for series, trials in planned(experiment.blocks).items():
        missing = sorted(trials - done.get(series, set()))
        skipped += len(trials) - len(missing)
        solver = experiment.solvers[series.algorithm]
        problem = experiment.suites[series.suite].problem(series.function)
        seconds = estimated_seconds(solver, problem, series)
        size = max(1, int(BATCH_SECONDS / seconds))
        batches += [
            Batch(
                series, missing[start : start + size], solver, problem, parameters[series.algorithm], seconds
            )
            for start in range(0, len(missing), size)
        ]
    return sorted(batches, key=lambda batch: -batch.seconds_per_run), skipped
