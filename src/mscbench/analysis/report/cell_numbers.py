"""The numbers behind one cell's figures, which the page and the files in `figures/` both show."""

from typing import NamedTuple

import polars as pl

from mscbench.analysis.measures.profiles import Profiles, cell_profiles
from mscbench.analysis.measures.recorded import recorded_quartiles
from mscbench.analysis.measures.statistics import row_tolerances, tied_ranks
from mscbench.analysis.measures.sums import by_budget, summed
from mscbench.analysis.runs.frame import CELL
from mscbench.analysis.runs.results import Results, frame_of
from mscbench.analysis.significance_tests.friedman import Ranking

RANKED = {"worst": "worst", "median": "median", "best": "best", "fbtc": "FBTC"}


class CellNumbers(NamedTuple):
    """All that is measured on one cell. A frame is empty where the runs do not give it."""

    id: str  # in links and file names
    results: Results  # of this cell, at all budgets
    compared: pl.DataFrame  # the runs at the budget that is compared, and the summaries
    runs: pl.DataFrame  # those runs alone
    sums: pl.DataFrame  # by class
    ranking: Ranking | None
    ranks: pl.DataFrame  # of the sums: class, algorithm, measure, rank
    ladder: pl.DataFrame  # the sums at each budget
    profiles: Profiles
    recorded: pl.DataFrame

    @classmethod
    def of(cls, id: str, results: Results, compared: pl.DataFrame, rankings: list[Ranking]) -> "CellNumbers":
        runs = compared.filter(~pl.col("is_summary"))
        suite, family = runs.select("suite", "family").row(0)
        here = results.narrow([suite], compared["dimension"].unique().to_list())
        if frame_of(here)["has_own_dimension"].any():  # then a dimension may hold functions of two cells
            here = here.narrow(functions=compared["function"].unique().to_list())
        sums = summed(here, compared, ["suite", "class"]).drop("suite")
        of_runs = sums.drop_nulls("fbtc")
        found = (each for each in rankings if each[:2] == (suite, family) and len(each.algorithms) > 1)
        can_rank = of_runs["algorithm"].n_unique() > 1 and sums["same_functions"].all()
        has_budgets = frame_of(here).filter("has_stated_budget", ~pl.col("is_summary")).n_unique(
            [*CELL, "budget"]
        ) > runs.n_unique(CELL)
        return cls(
            id,
            here,
            compared,
            runs,
            sums,
            next(found, None),
            _ranks(with_tolerances(of_runs, runs)) if can_rank else pl.DataFrame(),
            by_budget(here) if has_budgets else pl.DataFrame(),
            cell_profiles(results, runs),
            recorded_quartiles(results, runs),
        )

    @property
    def has_envelope(self) -> bool:
        """Whether the cell has several budgets, and its problems share a dimension and so their budgets."""
        return len(self.ladder) > 0 and self.runs["family"][0] is not None


def with_tolerances(sums: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    return sums.with_columns(tolerance=pl.Series(row_tolerances(sums, runs)))


def _ranks(sums: pl.DataFrame) -> pl.DataFrame:
    """Return each algorithm's rank by its summed worst, median and best errors and by its summed FBTC."""
    rows = []
    for part in sums.partition_by("class"):
        losses = part.with_columns(-pl.col("fbtc")).select(list(RANKED)).to_numpy()
        tolerances = [part["tolerance"][0] * (name != "fbtc") for name in RANKED]
        tied = tied_ranks(losses, part["has_optimum"].all(), "min", tolerance=tolerances).tolist()
        rows += [
            (part["class"][0], algorithm, measure, rank)
            for algorithm, ranks in zip(part["algorithm"], tied, strict=True)
            for measure, rank in zip(RANKED.values(), ranks, strict=True)
        ]
    return pl.DataFrame(rows, schema=["class", "algorithm", "measure", "rank"], orient="row")
