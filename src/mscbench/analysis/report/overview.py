"""The report's first answers: where the user's solver stands, and who leads."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from mscbench.analysis.measures.final_errors.per_function import STATISTICS
from mscbench.analysis.printing.long import LongTable, TableCell
from mscbench.analysis.runs.choosing.functions import with_families
from mscbench.analysis.runs.frame.columns import CELL, cell_name, in_order
from mscbench.analysis.runs.frame.failures import failure_note, with_failed_counts
from mscbench.analysis.runs.frame.row_kinds import has_single_runs
from mscbench.analysis.significance_tests.friedman import Ranking
from mscbench.analysis.significance_tests.per_function import IS_DECIDED, TOO_FEW
from mscbench.errors import as_ranges


class SolverPlace(NamedTuple):
    """Where one solver stands in one cell."""

    solver: str
    cell: str
    rank: int
    is_shared: bool
    algorithms: int
    mean_rank: str
    functions: int
    rivals: LongTable


def standing(
    solver: str, selected: pl.DataFrame, rankings: list[Ranking], pairs: pl.DataFrame | None
) -> Iterator[SolverPlace]:
    """Yield the solver's place and its record against each rival, for each cell that it shares."""
    for ranking in rankings:
        if solver not in ranking.algorithms or len(ranking.algorithms) < 2:
            continue
        ranks = dict(zip(ranking.algorithms, ranking.mean_ranks.round(9).tolist(), strict=True))
        is_in_cell = (pl.col("suite") == ranking.suite) & pl.col("family").eq_missing(ranking.dimension)
        runs = with_families(selected).filter(is_in_cell)
        rivals = [name for name in sorted(ranks, key=ranks.__getitem__) if name != solver]
        rows: list[dict[str, Any]] = [{"against": name, "its mean rank": ranks[name]} for name in rivals]
        if pairs is not None:
            tests = pairs.filter(IS_DECIDED, algorithm=solver).join(runs.select(CELL).unique(), on=CELL)
            rows = [row | _record(tests.filter(reference=row["against"])) for row in rows]
        yield SolverPlace(
            solver=solver,
            cell=cell_name(ranking.suite, ranking.dimension),
            rank=1 + sum(rank < ranks[solver] for rank in ranks.values()),
            is_shared=list(ranks.values()).count(ranks[solver]) > 1,
            algorithms=len(ranks),
            mean_rank=f"{ranks[solver]:.2f}",
            functions=ranking.ranks.shape[1],
            rivals=LongTable(pl.DataFrame(rows), failures=failure_note(runs)),
        )


def _record(tests: pl.DataFrame) -> dict[str, str]:
    """Return the columns with the wins, ties and losses in the tests against one rival."""
    wins = tests.filter(outcome="win")["function"]
    ties = tests.filter(outcome="tie")["function"]
    losses = tests.filter(outcome="loss")["function"]
    counts = f"{len(wins)}/{len(ties)}/{len(losses)}"
    if tests.is_empty():
        counts = TOO_FEW
    return {"wins/ties/losses": counts, "wins on": _as_functions(wins), "loses on": _as_functions(losses)}


def _as_functions(numbers: pl.Series) -> str:
    if numbers.is_empty():
        return ""
    return f"f{as_ranges(numbers)}"


class Lead(NamedTuple):
    """The algorithms that lead by one measure, and the leading number as it is printed."""

    algorithms: list[str]
    text: str


class Leaders(NamedTuple):
    """Who leads in one class of functions."""

    name: str
    algorithms: int
    functions: int
    by: dict[str, Lead]  # for each measure
    close: list[str]  # the algorithms whose FBTC interval overlaps the leader's
    has_intervals: bool
    failed: dict[str, int]  # runs, by algorithm


def leaders(sums: LongTable) -> Iterator[Leaders]:
    """Yield the leaders of each class. They are the algorithms that the table of sums by class marks."""
    assert sums.compared is not None
    printed = [row for block in sums.blocks() for row in block]
    for part in sums.compared.with_row_index("row").partition_by("class"):
        with_fbtc = part.drop_nulls("fbtc")
        if not part["same_functions"].all() or with_fbtc.is_empty():
            continue
        by = {}
        for measure in ("fbtc", *STATISTICS):
            column = sums.columns.index(measure)
            by[measure] = _lead(part, measure, [printed[row][column] for row in part["row"]])
        lowest = part.filter(algorithm=by["fbtc"].algorithms[0])["fbtc_low"][0]
        overlaps = (pl.col("fbtc_high") >= pl.lit(lowest, pl.Float64)).fill_null(False)
        close = part.filter(overlaps, ~pl.col("algorithm").is_in(by["fbtc"].algorithms))
        yield Leaders(
            name=part["class"][0],
            algorithms=len(part),
            functions=part["functions"][0],
            by=by,
            close=close["algorithm"].to_list(),
            has_intervals=not with_fbtc["fbtc_low"].has_nulls(),
            failed=dict(part.select("algorithm", "failed").rows()),
        )


def _lead(sums: pl.DataFrame, measure: str, printed: list[TableCell]) -> Lead:
    """Return the marked algorithms in one column of a class's sums. A lone algorithm leads unmarked."""
    entries = sums.select("algorithm", measure).with_columns(
        text=pl.Series([cell.text for cell in printed]),
        is_best=pl.Series([cell.is_best or len(printed) == 1 for cell in printed]),
    )
    best = entries.filter("is_best").sort(measure, descending=measure == "fbtc", maintain_order=True)
    if best.is_empty():
        return Lead([], "each has a run without a value")
    return Lead(best["algorithm"].to_list(), best["text"][0])


def side_by_side(ranks: pl.DataFrame, runs: pl.DataFrame) -> LongTable | None:
    """Return a table of each algorithm's rank and mean FBTC, with a column for each suite."""
    if ranks.is_empty():
        return None
    texts = [f"{rank:g} ({fbtc:.3f})" for rank, fbtc in ranks.select("rank", "mean_fbtc").rows()]
    title = pl.format("{} (D={})", "suite", "dimensions")
    shown = ranks.select("algorithm", column=title, text=pl.Series(texts))
    frame = in_order(shown.pivot("column", index="algorithm", values="text"), ["algorithm"])
    return LongTable(frame, failures=failure_note(runs))


def inventory(runs: pl.DataFrame) -> LongTable:
    """Return a table of the functions, instances and seeds that each algorithm ran, by cell and budget."""
    keys = [*CELL, "budget", "algorithm"]
    rows = []
    for key, part in runs.group_by(keys, maintain_order=True):
        count = part["summary_runs"].fill_null(1).sum()
        rows.append((*key, as_ranges(part["function"]), as_ranges(part["instance"]), _seeds(part), count))
    frame = pl.DataFrame(rows, schema=[*keys, "functions", "instances", "seeds", "runs"], orient="row")
    return LongTable(with_failed_counts(frame, runs), CELL, failures=failure_note(runs))


def _seeds(runs: pl.DataFrame) -> str:
    seeds = runs["seed"].drop_nulls()
    if len(seeds):
        return as_ranges(seeds)
    if has_single_runs(runs):
        return "not logged"
    return "a printed summary"
