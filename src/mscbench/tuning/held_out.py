"""The best setting beside the default, on seeds that the search never saw."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mscbench.analysis.measures import RESAMPLES
from mscbench.analysis.rank_tests import ALPHA, LEAST_RUNS, signed_rank
from mscbench.objective import Floats
from mscbench.tuning.bench import Bench
from mscbench.tuning.journal import Candidate
from mscbench.tuning.scoring import Measure, Scorer, log_errors
from mscbench.tuning.task import Task


class HeldOut(NamedTuple):
    tuned: float | None  # None where it failed
    default: float | None
    gain_interval: tuple[float, float] | None  # of tuned minus default
    failures: list[str]


def tuned_label(task: Task, best: Candidate) -> str:
    return f"{task.base.name} (tuned, {best.label})"


def run_held_out(task: Task, best: Candidate, bench: Bench, folder: Path) -> HeldOut:
    default = f"{task.base.name} (default)"
    settings = {tuned_label(task, best): task.options(best.point), default: task.options(None)}
    outcomes = bench.run(settings, task.held_out(), folder)
    finals = {label: runs for label, runs in outcomes.items() if not isinstance(runs, str)}
    scorer = Scorer(final for runs in finals.values() for final in runs)
    errors = [scorer.errors(finals[label]) if label in finals else None for label in settings]
    tuned, untuned = errors
    return HeldOut(
        tuned=task.measure.of(tuned) if tuned else None,
        default=task.measure.of(untuned) if untuned else None,
        gain_interval=_gain_interval(task.measure, tuned, untuned) if tuned and untuned else None,
        failures=[f"{label} failed: {outcomes[label]}" for label in settings if label not in finals],
    )


def _gain_interval(
    measure: Measure, tuned: list[Floats], default: list[Floats]
) -> tuple[float, float] | None:
    """The 95% percentile bootstrap interval, resampling the pairs of runs within each function.

    None where the runs are too few, or too few of them differ for an exact test to bear the interval out.
    """
    if min(map(len, tuned)) < LEAST_RUNS:
        return None
    rng, gains = np.random.default_rng(0), []
    for _ in range(RESAMPLES):
        picks = [rng.integers(len(errors), size=len(errors)) for errors in tuned]
        scores = [measure.of(list(map(np.take, side, picks))) for side in (tuned, default)]
        gains.append(scores[0] - scores[1])
    low, high = np.quantile(gains, [0.025, 0.975])
    differences = log_errors(np.concatenate(tuned)) - log_errors(np.concatenate(default))
    is_borne_out = low <= 0 <= high or signed_rank(differences).p_value <= ALPHA
    return (float(low), float(high)) if is_borne_out else None
