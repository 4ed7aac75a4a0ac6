"""The scores by which the organisers of CEC2017 and CEC2022 ranked their entries."""

from typing import Any

import numpy as np
import polars as pl

from mscbench.analysis.measures.per_function import per_function
from mscbench.analysis.measures.statistics import tied_ranks, with_scores
from mscbench.analysis.runs.frame import FUNCTION
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.results import Results, traces_of
from mscbench.analysis.runs.selection import at_one_budget, on_common_functions
from mscbench.errors import as_ranges, caution, listed, require
from mscbench.logs.names import in_display_order
from mscbench.objective import Floats
from mscbench.suites.catalog import SUITES
from mscbench.suites.interface import TARGET_ERROR

WEIGHTS = {10: 0.1, 30: 0.2, 50: 0.3, 100: 0.4}


def competition_score(runs: Runs, budget: Any = None) -> pl.DataFrame:
    """CEC2017's score with its two parts, and CEC2022's U-score; the best first.

    Both depend on who else is compared.
    """
    results = as_results(runs)
    selected = at_one_budget(results, budget)
    suites = set(selected["suite"].unique())
    require(not suites.isdisjoint(_SCORES), f"there is a score for {' and '.join(_SCORES)} only")
    if others := sorted(suites - set(_SCORES)):
        caution(f"there is no score for {listed(others)}")
    tables = []
    for suite in sorted(suites & set(_SCORES)):
        counted = selected.filter(
            pl.col("suite") == suite, pl.col("function").is_in(SUITES[suite].default_functions)
        )
        require(len(counted) > 0, f"the score of {suite} leaves out f2")
        common = on_common_functions(counted, ["suite"])
        require(
            common["same_functions"].all(), f"a score needs functions of {suite} that all algorithms have"
        )
        _warn_if_partial(suite, common)
        table = _SCORES[suite](results, common).sort("score", descending=True, maintain_order=True)
        tables.append(table.select(pl.lit(suite).alias("suite"), pl.all()))
    return pl.concat(tables, how="diagonal")


def _warn_if_partial(name: str, runs: pl.DataFrame) -> None:
    suite = SUITES[name]
    whole = len(suite.budgets) * len(suite.default_functions)
    if (present := runs.n_unique(FUNCTION)) < whole:
        caution(
            f"{name}: the score covers {present} of the competition's {whole} problems "
            f"(D={as_ranges(runs['dimension'])}), so it is not the official one"
        )


def _cec2017(_: Results, runs: pl.DataFrame) -> pl.DataFrame:
    functions, names = per_function(runs).sort(FUNCTION), in_display_order(runs["algorithm"].unique())
    means = np.array([functions.filter(algorithm=name)["mean"] for name in names])
    dimensions = functions.filter(algorithm=names[0])["dimension"]
    require(set(dimensions) <= set(WEIGHTS), f"CEC2017's score has weights for D={as_ranges(WEIGHTS)} only")
    weights = np.array([WEIGHTS[dimension] for dimension in dimensions])
    by_error, by_rank = _out_of_fifty(means @ weights), _out_of_fifty(tied_ranks(means) @ weights)
    return pl.DataFrame(
        {"algorithm": names, "score": by_error + by_rank, "score_error": by_error, "score_rank": by_rank}
    )


def _out_of_fifty(sums: Floats) -> Floats:
    return np.asarray(50 * np.divide(sums.min(), sums, out=np.ones(len(sums)), where=sums > sums.min()))


def _cec2022(results: Results, runs: pl.DataFrame) -> pl.DataFrame:
    """Every run against every run of every other algorithm: the lower error wins, then the lower FEterm."""
    totals, untimed = dict.fromkeys(in_display_order(runs["algorithm"].unique()), 0.0), set()
    for function in with_scores(runs).partition_by(FUNCTION):
        samples = function.partition_by("algorithm")
        size = min(map(len, samples))
        if size < max(map(len, samples)):
            caution(f"cec2022: more runs would earn more points, so each algorithm's first {size} are scored")
        errors = np.array([sample["score"].head(size) for sample in samples])
        feterms = np.array([_feterms(results, sample.head(size)) for sample in samples])
        for own, sample in enumerate(samples):
            name, others = sample["algorithm"][0], np.arange(len(samples)) != own
            rivals = errors[others].reshape(-1, 1)
            by_error = (rivals > errors[own]).astype(int) - (rivals < errors[own])
            by_time = np.nan_to_num(np.sign(feterms[others].reshape(-1, 1) - feterms[own]))
            totals[name] += float((np.where(by_error == 0, by_time, by_error) + 1).sum() / 2)
            if np.isnan(feterms[own]).any():
                untimed.add(name)
    if untimed:
        caution(
            f"cec2022: when {listed(sorted(untimed))} solved a function is not known, so two solved runs tie"
        )
    return pl.DataFrame({"algorithm": list(totals), "score": list(totals.values())})


def _feterms(results: Results, runs: pl.DataFrame) -> Floats:
    """NaN for a solved run whose time is not known."""
    if runs["has_trace"].all():
        times = np.array([trace.hitting_times([TARGET_ERROR])[0] for trace in traces_of(results, runs)])
    else:
        times = runs["feterm"].to_numpy()
    return np.where(runs["score"].to_numpy() > 0, runs["budget"].to_numpy(), times)


_SCORES = {"cec2017": _cec2017, "cec2022": _cec2022}
