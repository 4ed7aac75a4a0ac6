"""Comparing the best setting with the default, on seeds that the search never saw."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.final_errors.per_function import RESAMPLES
from mscbench.analysis.measures.scores import LEAST_RUNS
from mscbench.analysis.runs.method import ALPHA
from mscbench.analysis.significance_tests.two_samples import signed_rank
from mscbench.arrays import Floats, Indices
from mscbench.suites.description import TARGET_ERROR
from mscbench.system.notebook import Summarised
from mscbench.tuning.search.bench import Bench
from mscbench.tuning.search.journal import TuningContender
from mscbench.tuning.space.options import options_text
from mscbench.tuning.space.scoring import MEASURES, Measure, Scorer, log_errors
from mscbench.tuning.space.task import TuningTask


@dataclass(frozen=True)
class Tuning(Summarised):
    """What `tune` returns. Its scores come from seeds that the search never saw.

    Attributes:
        out: The tuning folder.
        measure: "fbtc", where higher is better, or "log-error", where lower is.
        best_options: The best setting that was found, including the fixed options.
        best_score: That setting's score, or None if it failed.
        default_score: The default setting's score, or None if it failed.
        gain_interval: A 95% interval of the best score minus the default's. It is None if a setting failed,
            or if too few runs were made or differ.
        trials: A row for each trial, with its options, state and training score.
        failures: Why a setting failed in the final comparison, if one did.
    """

    out: Path
    measure: str
    best_options: dict[str, Any]
    best_score: float | None
    default_score: float | None
    gain_interval: tuple[float, float] | None
    trials: pl.DataFrame
    failures: list[str]
    _title: str = field(default="", repr=False)  # of the score, as the task names it

    def __str__(self) -> str:
        counts = self.trials["state"].value_counts().sort("state")
        states = ", ".join(f"{count} {state}" for state, count in counts.rows())
        lines = [
            f"{len(self.trials)} trials: {states}",
            f"best setting: {options_text(self.best_options)}",
            self._heading(),
            f"  tuned   {_score_text(self.best_score)}",
            f"  default {_score_text(self.default_score)}",
        ]
        if self.gain_interval:
            lines.append(f"  {_verdict(MEASURES[self.measure], *self.gain_interval)}")
        elif not self.failures:
            lines.append("  no verdict: the held-out runs are too few to tell; raise held_out_runs")
        lines += self.failures
        lines.append(f"wrote {self.out / 'best.toml'}, search.png, trials.csv and the held-out runs")
        return "\n".join(lines)

    def _heading(self) -> str:
        measure = MEASURES[self.measure]
        title = self._title or measure.title
        if measure.sign > 0:
            return f"{title} on held-out seeds (lower is better):"
        return f"{title} on held-out seeds (higher is better):"


def _score_text(score: float | None) -> str:
    if score is None:
        return "none"
    return f"{score:.4g}"


def _verdict(measure: Measure, low: float, high: float) -> str:
    """Return in words what an interval of the tuned score minus the default's says."""
    gains = [-measure.sign * low, -measure.sign * high]
    if min(gains) > 0:
        verdict = "tuning helped"
    elif max(gains) < 0:
        verdict = "the default is better"
    else:
        verdict = "no clear difference"
    return f"{verdict}: the 95% interval of tuned minus default is {low:+.3g} to {high:+.3g}"


class HeldOut(NamedTuple):
    """The scores of the final comparison."""

    tuned: float | None  # None where it failed
    default: float | None
    gain_interval: tuple[float, float] | None  # of tuned minus default
    failures: list[str]


def tuned_label(task: TuningTask, best: TuningContender) -> str:
    return f"{task.base.name} (tuned, {best.label})"


def run_held_out(task: TuningTask, best: TuningContender, bench: Bench, folder: Path) -> HeldOut:
    """Run the best setting and the default on the held-out seeds, and compare them."""
    tuned = tuned_label(task, best)
    default = f"{task.base.name} (default)"
    settings = {tuned: task.options(best.point), default: task.options(None)}
    results = bench.run(settings, task.held_out(), folder)
    scorer = Scorer(scored for runs in results.runs.values() for scored in runs)
    errors = {label: scorer.errors(runs) for label, runs in results.runs.items()}
    scores = {label: task.measure.of(errors[label]) for label in errors}
    failures = [f"{label} failed: {results.failures[label]}" for label in settings if label not in errors]
    gain_interval = None
    if not failures:
        gain_interval = _gain_interval(task.measure, errors[tuned], errors[default])
    return HeldOut(scores.get(tuned), scores.get(default), gain_interval, failures)


def _gain_interval(
    measure: Measure, tuned: list[Floats], default: list[Floats]
) -> tuple[float, float] | None:
    """Return the 95% percentile bootstrap interval of the tuned score minus the default's.

    The pairs of runs are resampled within each function. The result is None if the runs are too few, or if
    the interval excludes 0 and an exact test does not bear that out.
    """
    if min(map(len, tuned)) < LEAST_RUNS:
        return None
    rng = np.random.default_rng(0)
    gains = []
    for _ in range(RESAMPLES):
        picks = [rng.integers(len(errors), size=len(errors)) for errors in tuned]
        gains.append(measure.of(_picked(tuned, picks)) - measure.of(_picked(default, picks)))
    low, high = np.quantile(gains, [0.025, 0.975])
    if low <= 0 <= high or _differ_significantly(np.concatenate(tuned), np.concatenate(default)):
        return float(low), float(high)
    return None


def _picked(errors: list[Floats], picks: list[Indices]) -> list[Floats]:
    return [of_function[positions] for of_function, positions in zip(errors, picks, strict=True)]


def _differ_significantly(tuned: Floats, default: Floats) -> bool:
    """Whether the signed-rank test finds a difference between the log errors of these pairs of runs."""
    is_equal = np.isclose(tuned, default, rtol=0, atol=TARGET_ERROR)  # the errors are in the targets' units
    differences = np.where(is_equal, 0.0, log_errors(tuned) - log_errors(default))
    return signed_rank(differences).p_value <= ALPHA
