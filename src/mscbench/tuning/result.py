"""What a tuning found."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from mscbench.tuning.scoring import MEASURES
from mscbench.tuning.trial_table import options_text


@dataclass(frozen=True)
class Tuning:
    """The scores are from the held-out seeds, and None where a setting failed on them."""

    out: Path
    measure: str
    best_options: dict[str, Any]
    best_score: float | None
    default_score: float | None
    gain_interval: tuple[float, float] | None  # 95%, of the best score minus the default's
    trials: pl.DataFrame
    failures: list[str]  # of the held-out runs

    def __str__(self) -> str:
        measure = MEASURES[self.measure]
        states = ", ".join(
            f"{n} {state}" for state, n in self.trials["state"].value_counts().sort("state").rows()
        )
        lines = [
            f"{len(self.trials)} trials: {states}",
            f"best setting: {options_text(self.best_options)}",
            f"{measure.title} on held-out seeds ({'lower' if measure.sign > 0 else 'higher'} is better):",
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
            lines.append("  no verdict: too few held-out runs, or too few that differ; raise held_out_runs")
        written = f"wrote {self.out / 'best.toml'}, search.png, trials.csv and the held-out runs"
        return "\n".join([*lines, *self.failures, written])
