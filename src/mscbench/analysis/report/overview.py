"""The report's first answers: where the user's solver stands, and who leads."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from mscbench.analysis.measures.per_function import STATISTICS
from mscbench.analysis.printing.long import VALUE_DIGITS, Table, cell_text, digits_to_tell_apart
from mscbench.analysis.runs.frame import CELL, in_order
from mscbench.analysis.runs.selection import cell_name, with_families
from mscbench.analysis.significance_tests.friedman import Ranking
from mscbench.analysis.significance_tests.per_function import IS_DECIDED, TOO_FEW
from mscbench.errors import as_ranges


def standing(
    solver: str, selected: pl.DataFrame, found: list[Ranking], pairs: pl.DataFrame | None
) -> Iterator[dict[str, Any]]:
    """Yield the solver's place and its record against each rival, for each cell that it shares."""
    for ranking in found:
        if solver not in ranking.algorithms or len(ranking.algorithms) < 2:
            continue
        ranks = dict(zip(ranking.algorithms, ranking.mean_ranks.round(9).tolist(), strict=True))
        order = sorted(ranks, key=ranks.__getitem__)
        here = with_families(selected).filter(
            pl.col("family").eq_missing(ranking.dimension), suite=ranking.suite
        )
        tests = (
            None
            if pairs is None
            else pairs.filter(algorithm=solver).join(here.select(CELL).unique(), on=CELL)
        )
        yield {
            "solver": solver,
            "cell": cell_name(ranking.suite, ranking.dimension),
            "place": 1 + sum(rank < ranks[solver] for rank in ranks.values()),
            "is_shared": list(ranks.values()).count(ranks[solver]) > 1,
            "of": len(ranks),
            "mean_rank": f"{ranks[solver]:.2f}",
            "functions": ranking.ranks.shape[1],
            "rivals": Table(
                pl.DataFrame([_against(name, ranks[name], tests) for name in order if name != solver])
            ),
        }


def _against(rival: str, mean_rank: float, tests: pl.DataFrame | None) -> dict[str, Any]:
    """Return one rival's row: its mean rank, and the solver's wins, ties and losses against it."""
    row: dict[str, Any] = {"against": rival, "its mean rank": mean_rank}
    if tests is None:
        return row
    tests = tests.filter(pl.col("reference") == rival, IS_DECIDED)
    functions = {outcome: tests.filter(outcome=outcome)["function"] for outcome in ("win", "tie", "loss")}
    return row | {
        "wins/ties/losses": "/".join(str(len(some)) for some in functions.values())
        if len(tests)
        else TOO_FEW,
        "wins on": f"f{as_ranges(functions['win'])}" if len(functions["win"]) else "",
        "loses on": f"f{as_ranges(functions['loss'])}" if len(functions["loss"]) else "",
    }


def leaders(classes: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield for each class the best algorithms by each measure, and those close to the best in FBTC.

    An algorithm is close if its FBTC interval overlaps the leader's.
    """
    for (kind,), part in classes.filter(
        "same_functions", pl.col("fbtc").is_not_null().any().over("class")
    ).group_by("class", maintain_order=True):
        best = {}
        for measure in ("fbtc", *STATISTICS):
            ordered = part.drop_nulls(measure).sort(
                measure, descending=measure == "fbtc", maintain_order=True
            )
            is_value = measure != "fbtc" and not part["has_optimum"].all()
            values = ordered[measure] * ordered["sign"] if is_value else ordered[measure]
            digits = digits_to_tell_apart(values, VALUE_DIGITS)
            texts = [f"{v:.{digits}g}" if is_value else cell_text(measure, v, is_sum=True) for v in values]
            is_equal = ordered[measure] - ordered[measure][0] <= ordered["tolerance"]
            count = max(
                texts.count(texts[0]), 0 if measure == "fbtc" else int(is_equal.fill_null(False).sum())
            )
            best[measure] = ordered["algorithm"].head(count).to_list(), texts[0]
        lowest = part.filter(algorithm=best["fbtc"][0][0])["fbtc_low"][0]
        may_overlap = (pl.col("fbtc_high") >= pl.lit(lowest, pl.Float64)).fill_null(False)
        close = part.filter(may_overlap, ~pl.col("algorithm").is_in(best["fbtc"][0]))
        yield {
            "has_intervals": not part.drop_nulls("fbtc")["fbtc_low"].has_nulls(),
            "name": kind,
            "algorithms": len(part),
            "functions": part["functions"][0],
            "by": best,
            "close": close["algorithm"].to_list(),
        }


def side_by_side(ranks: pl.DataFrame) -> Table | None:
    """Return a table of each algorithm's rank and mean FBTC, with a column for each suite."""
    if ranks.is_empty():
        return None
    shown = ranks.select(
        "algorithm",
        column=pl.format("{} (D={})", "suite", "dimensions"),
        text=pl.Series([f"{rank:g} ({fbtc:.3f})" for rank, fbtc in ranks.select("rank", "mean_fbtc").rows()]),
    )
    return Table(in_order(shown.pivot("column", index="algorithm", values="text"), ["algorithm"]))


def inventory(runs: pl.DataFrame) -> Table:
    """Return a table of the functions, instances and seeds that each algorithm ran, by cell and budget."""
    keys = [*CELL, "budget", "algorithm"]
    rows = [
        (
            *key,
            as_ranges(part["function"]),
            as_ranges(part["instance"]),
            as_ranges(part["seed"].drop_nulls())
            or ("a printed summary" if part["is_summary"][0] else "not logged"),
            part["summary_runs"].fill_null(1).sum(),
        )
        for key, part in runs.group_by(keys, maintain_order=True)
    ]
    return Table(
        pl.DataFrame(rows, schema=[*keys, "functions", "instances", "seeds", "runs"], orient="row"), CELL
    )
