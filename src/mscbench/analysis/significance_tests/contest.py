"""What every test of significance is given."""

from typing import NamedTuple

import polars as pl

from mscbench.analysis.runs.choosing.algorithms import chosen_reference
from mscbench.analysis.runs.choosing.budgets import at_one_budget
from mscbench.analysis.runs.method import Method
from mscbench.analysis.runs.results import Results, method_of
from mscbench.arguments.types import Budget


class Contest(NamedTuple):
    """The runs that are tested against each other, and how that is done."""

    runs: pl.DataFrame  # at one budget in each cell
    method: Method
    named_reference: str | None = None  # as the user wrote it

    @classmethod
    def of(cls, results: Results, budget: Budget | None, reference: str | None = None) -> "Contest":
        """Return the contest of these results at one budget, with their printed summaries."""
        return cls(at_one_budget(results, budget, with_summaries=True), method_of(results), reference)

    @property
    def reference(self) -> str:
        """The algorithm that the others are tested against."""
        return chosen_reference(self.runs, self.named_reference)
