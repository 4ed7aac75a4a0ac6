"""Checking that a program's runs follow their seed. Its code cannot be read, so one run is made again."""

import time
from collections.abc import Callable, Sequence

from mscbench.errors import warn_caveat
from mscbench.experiments.backends.workers import Workers
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.planning.plan import Batch
from mscbench.experiments.repeating.replay import cut_short, difference, outcomes_of, was_cut
from mscbench.experiments.repeating.resuming import CLOCK_SECONDS
from mscbench.logs.store.record import Run

PROBE_SECONDS = 0.5
TELLING_IMPROVEMENTS = 3  # fewer may come from a fixed first point


class SeedCheck:
    """The check of the programs that have no runs in the folder yet. Resuming checks the others."""

    def __init__(self, batches: Sequence[Batch], known_labels: set[str]) -> None:
        self._batches = {
            batch.series: batch
            for batch in batches
            if batch.solver.kind == "program" and batch.series.algorithm not in known_labels
        }
        self._runs: dict[str, tuple[Run, float]] = {}  # by label, each with the time at which it arrived

    def note(self, outcomes: Sequence[Outcome]) -> None:
        for run in outcomes:
            if isinstance(run, Run) and run.series in self._batches:
                earlier, _ = self._runs.get(run.series.algorithm, (None, 0))
                if earlier is None or len(earlier.improvements) < min(
                    TELLING_IMPROVEMENTS, len(run.improvements)
                ):
                    self._runs[run.series.algorithm] = run, time.monotonic()

    def warn(self, workers: Workers, say: Callable[[str], None]) -> None:
        """Repeat one run of each program with its own seed and with another, and warn of what that shows."""
        # The variants of a grid share their code.
        chosen = {
            getattr(self._batches[run.series].solver, "code", ""): (run, at)
            for run, at in self._runs.values()
        }
        for run, arrived in chosen.values():
            time.sleep(max(0.0, arrived - run.seconds + CLOCK_SECONDS - time.monotonic()))
            batch, label = cut_short(self._batches[run.series], PROBE_SECONDS), run.series.algorithm
            say(f"two more short runs of {label}, which are not stored, check that it follows its seed")
            trials = run.trial, run.trial._replace(seed=run.trial.seed + 2)
            same, other = outcomes_of([batch._replace(trials=[trial]) for trial in trials], workers)
            if isinstance(same, Run) and (said := difference(run, same, was_cut(same, PROBE_SECONDS))):
                warn_caveat(
                    f"{label} does not repeat a run with the same seed ({said}), so nobody can reproduce its "
                    "results; seed it with the run's seed, and not from the clock"
                )
            elif _is_telling(other) and not difference(run, other, was_cut(other, PROBE_SECONDS)):
                warn_caveat(
                    f"{label} ignores its seed: another seed gives the same run. Its runs are then not "
                    "independent, so tests and intervals claim too much"
                )


def _is_telling(outcome: Outcome) -> bool:
    return isinstance(outcome, Run) and len(outcome.improvements) >= TELLING_IMPROVEMENTS
