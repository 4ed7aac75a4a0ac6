"""The numbers behind one cell's section of the report, and the charts of them."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from mscbench.analysis.charts import across_functions, by_function
from mscbench.analysis.charts.chart import Chart
from mscbench.analysis.charts.style import function_titles
from mscbench.analysis.measures.final_errors.per_function import Statistics, five_numbers
from mscbench.analysis.measures.final_errors.sums import budget_sums, summed
from mscbench.analysis.measures.over_time.profiles import Profiles, cell_profiles
from mscbench.analysis.measures.over_time.recorded import recorded_quartiles
from mscbench.analysis.measures.ties import row_tolerances, tied_ranks
from mscbench.analysis.runs.frame.columns import CELL
from mscbench.analysis.runs.frame.failures import with_failed_counts
from mscbench.analysis.runs.frame.row_kinds import IS_SINGLE_RUN, holds_only_errors, single_runs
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
    ranking: Ranking | None  # if it has two algorithms
    ranks: pl.DataFrame  # of the sums: class, algorithm, failed, measure, rank
    ladder: Statistics | None  # the sums at each budget, if it has several
    profiles: Profiles
    recorded: pl.DataFrame

    @classmethod
    def of(cls, id: str, results: Results, compared: pl.DataFrame, rankings: list[Ranking]) -> "CellNumbers":
        runs = single_runs(compared)
        here = _results_of_cell(results, compared)
        sums = summed(here, compared, ["suite", "class"]).drop("suite")
        return cls(
            id=id,
            results=here,
            compared=compared,
            runs=runs,
            sums=sums,
            ranking=_ranking_of_cell(rankings, runs),
            ranks=_ranks(sums, runs),
            ladder=_ladder(here, runs),
            profiles=cell_profiles(results, runs),
            recorded=recorded_quartiles(results, runs),
        )

    @property
    def has_one_dimension(self) -> bool:
        """Whether the cell's problems share a dimension, and so their budgets."""
        return self.runs["family"][0] is not None


def _results_of_cell(results: Results, compared: pl.DataFrame) -> Results:
    here = results.narrow([compared["suite"][0]], compared["dimension"].unique().to_list())
    if frame_of(here)["has_own_dimension"].any():  # then a dimension may hold functions of two cells
        return here.narrow(functions=compared["function"].unique().to_list())
    return here


def _ranking_of_cell(rankings: list[Ranking], runs: pl.DataFrame) -> Ranking | None:
    cell = runs.select("suite", "family").row(0)
    for ranking in rankings:
        if (ranking.suite, ranking.dimension) == cell and len(ranking.algorithms) > 1:
            return ranking
    return None


def _ladder(results: Results, runs: pl.DataFrame) -> Statistics | None:
    with_budgets = frame_of(results).filter("has_stated_budget", IS_SINGLE_RUN)
    if with_budgets.n_unique([*CELL, "budget"]) <= runs.n_unique(CELL):
        return None
    return budget_sums(results)


def _ranks(sums: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """Return each algorithm's rank by its summed worst, median and best errors and by its summed FBTC."""
    of_runs = sums.drop_nulls("fbtc")
    if of_runs["algorithm"].n_unique() < 2 or not sums["same_functions"].all():
        return pl.DataFrame()
    of_runs = of_runs.with_columns(tolerance=pl.Series(row_tolerances(of_runs, runs)))
    rows = []
    for part in of_runs.partition_by("class"):
        losses = part.with_columns(-pl.col("fbtc")).select(list(RANKED)).to_numpy()
        tolerances = dict.fromkeys(RANKED, part["tolerance"][0]) | {"fbtc": 0.0}
        ranks = tied_ranks(losses, holds_only_errors(part), "min", tolerance=list(tolerances.values()))
        for keys, own in zip(part.select("class", "algorithm", "failed").rows(), ranks.tolist(), strict=True):
            rows += [(*keys, measure, rank) for measure, rank in zip(RANKED.values(), own, strict=True)]
    return pl.DataFrame(rows, schema=["class", "algorithm", "failed", "measure", "rank"], orient="row")


def charts_of(cell: CellNumbers) -> Iterator[tuple[str, Chart]]:
    """Yield each chart that a cell's runs support, with its kind."""
    for kind, chart in _charts_at_one_budget(cell):
        yield kind, chart.stating_failures_of(cell.runs)
    if cell.ladder and cell.has_one_dimension:
        envelope = across_functions.envelope(cell.ladder.shown)
        yield "envelope", envelope.stating_failures_of(frame_of(cell.results))


def _charts_at_one_budget(cell: CellNumbers) -> Iterator[tuple[str, Chart]]:
    runs = cell.runs
    profiles = cell.profiles
    titles = function_titles(runs)
    final_errors = five_numbers(runs)
    if cell.ranking:
        yield "critical-difference", across_functions.mean_ranks(cell.ranking)
    if len(final_errors):
        yield "final-errors", by_function.final_errors(final_errors, runs, titles)
    if len(cell.ranks):
        yield "ranks", across_functions.ranks(cell.ranks)
    if len(profiles.ecdf):
        yield "ecdf", across_functions.ecdf_by_class(with_failed_counts(profiles.ecdf, runs))
    if len(profiles.convergence):
        yield "convergence", by_function.convergence(profiles.convergence, runs, titles)
    if len(profiles.ert):
        yield "ert", by_function.running_time(profiles.ert, runs, titles)
    if len(cell.recorded):
        yield "recorded", by_function.recorded(cell.recorded, runs, titles)
