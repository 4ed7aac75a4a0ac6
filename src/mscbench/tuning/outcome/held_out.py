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
from mscbench.arrays import Floats
from mscbench.suites.description import TARGET_ERROR
from mscbench.system.notebook import Summarised
from mscbench.tuning.search.bench import Bench
from mscbench.tuning.search.journal import Contender
from mscbench.tuning.search.narrator import options_text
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
        measure = MEASURES[self.measure]
        title = self._title or measure.title
        states = ", ".join(
            f"{n} {state}" for state, n in self.trials["state"].value_counts().sort("state").rows()
        )
        lines = [
            f"{len(self.trials)} trials: {states}",
            f"best setting: {options_text(self.best_options)}",
            f"{title} on held-out seeds ({'lower' if measure.sign > 0 else 'higher'} is better):",
        ]
        for name, score in (("tuned", self.best_score), ("default", self.default_score)):
            lines.append(f"  {name:8}{'none' if score is None else format(score, '.4g')}")
        if self.gain_interval:
            low, high = sorted(-measure.sign * end for end in self.gain_interval)
            verdict = (
                "tuning helped" if low > 0 else "the default is better" if high < 0 else "no clear difference"
            )
            interval = "{:+.3g} to {:+.3g}".format(*self.gain_interval)
            lines.append(f"  {verdict}: the 95% interval of tuned minus default is {interval}")
        elif not self.failures:
            lines.append("  no verdict: the held-out runs are too few to tell; raise held_out_runs")
        written = f"wrote {self.out / 'best.toml'}, search.png, trials.csv and the held-out runs"
        return "\n".join([*lines, *self.failures, written])


class HeldOut(NamedTuple):
    tuned: float | None  # None where it failed
    default: float | None
    gain_interval: tuple[float, float] | None  # of tuned minus default
    failures: list[str]


def tuned_label(task: TuningTask, best: Contender) -> str:
    return f"{task.base.name} (tuned, {best.label})"


def run_held_out(task: TuningTask, best: Contender, bench: Bench, folder: Path) -> HeldOut:
    default = f"{task.base.name} (default)"
    settings = {tuned_label(task, best): task.options(best.point), default: task.options(None)}
    outcomes = bench.run(settings, task.held_out(), folder)
    scored_runs = {label: runs for label, runs in outcomes.items() if not isinstance(runs, str)}
    scorer = Scorer(scored for runs in scored_runs.values() for scored in runs)
    errors = [scorer.errors(scored_runs[label]) if label in scored_runs else None for label in settings]
    tuned, untuned = errors
    return HeldOut(
        tuned=task.measure.of(tuned) if tuned else None,
        default=task.measure.of(untuned) if untuned else None,
        gain_interval=_gain_interval(task.measure, tuned, untuned) if tuned and untuned else None,
        failures=[f"{label} failed: {outcomes[label]}" for label in settings if label not in scored_runs],
    )


def _gain_interval(
    measure: Measure, tuned: list[Floats], default: list[Floats]
) -> tuple[float, float] | None:
    """Return the 95% percentile bootstrap interval of the tuned score minus the default's.

    The pairs of runs are resampled within each function. The result is None if the runs are too few, or if
    the interval excludes 0 and an exact test does not bear that out.
    """
    if min(map(len, tuned)) < LEAST_RUNS:
        return None
    rng, gains = np.random.default_rng(0), []
    for _ in range(RESAMPLES):
        picks = [rng.integers(len(errors), size=len(errors)) for errors in tuned]
        scores = [measure.of(list(map(np.take, side, picks))) for side in (tuned, default)]
        gains.append(scores[0] - scores[1])
    low, high = np.quantile(gains, [0.025, 0.975])
    ours, theirs = np.concatenate(tuned), np.concatenate(default)
    is_equal = np.isclose(ours, theirs, rtol=0, atol=TARGET_ERROR)  # the errors are in the targets' units
    differences = np.where(is_equal, 0.0, log_errors(ours) - log_errors(theirs))
    is_borne_out = low <= 0 <= high or signed_rank(differences).p_value <= ALPHA
    return (float(low), float(high)) if is_borne_out else None
