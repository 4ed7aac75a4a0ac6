"""Anytime and fixed-budget profiles, computed by iohinspector.

It gets frames from our own reader and never a folder, since its loader passes file content through `eval`.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from iohinspector import metrics

from mscbench.analysis.measures import TARGETS, targets_hit
from mscbench.analysis.results import Results, traces_of
from mscbench.logs.readers.log import Trace
from mscbench.suites.interface import TARGET_ERROR

GRID_POINTS = 150
BY = ["algorithm"]


class Profiles(NamedTuple):
    """Each frame also has `function` and `class`."""

    ecdf: pl.DataFrame  # algorithm, evaluations, share
    convergence: pl.DataFrame  # algorithm, evaluations, median
    ert: pl.DataFrame  # algorithm, target, ert
    aocc: pl.DataFrame  # algorithm, aocc


def cell_profiles(results: Results, runs: pl.DataFrame) -> Profiles:
    """For runs of one cell at one budget. Only one function's traces are in memory at a time."""
    budget, parts = runs["budget"][0], []
    for (function, kind), some in runs.group_by("function", "class", maintain_order=True):
        traces = [trace.until(budget) for trace in traces_of(results, some)]
        data, timed = _long_form(some, traces), _long_form(some, [trace.timed for trace in traces])
        frames = (_ecdf(timed, budget), _convergence(data, budget), _ert(timed, some), _aocc(data, budget))
        parts.append(
            [f.with_columns(pl.lit(function).alias("function"), pl.lit(kind).alias("class")) for f in frames]
        )
    return Profiles(*(pl.concat(frames) for frames in zip(*parts, strict=True)))


def _long_form(runs: pl.DataFrame, traces: list[Trace]) -> pl.DataFrame:
    run = np.repeat(np.arange(len(traces)), [len(trace.errors) for trace in traces])
    return pl.DataFrame(
        {
            "data_id": run,
            "algorithm": runs["algorithm"].gather(run),
            "evaluations": np.concatenate([trace.evaluations for trace in traces]),
            "raw_y": np.concatenate([trace.errors for trace in traces]),
        }
    )


def _ecdf(data: pl.DataFrame, budget: int) -> pl.DataFrame:
    """iohinspector's ECDF has a continuum of targets. On the count of missed ones it has our 51."""
    missed = data.with_columns(
        raw_y=pl.Series(len(TARGETS) - targets_hit(data["raw_y"].to_numpy()), dtype=pl.Float64)
    )
    grid = np.unique(np.rint(np.geomspace(1, budget, GRID_POINTS)).astype(np.int64))
    ecdf: pl.DataFrame = metrics.get_data_ecdf(
        missed.unique(["data_id", "raw_y"], keep="first", maintain_order=True),
        free_vars=BY,
        f_min=0,
        f_max=len(TARGETS),
        scale_f_log=False,
        eval_values=grid,
        turbo=True,
        return_as_pandas=False,
    )
    return ecdf.select(*BY, "evaluations", share="eaf")


def _convergence(data: pl.DataFrame, budget: int) -> pl.DataFrame:
    # The half keeps its grid, which is rounded down, from ending one evaluation short.
    curves: pl.DataFrame = metrics.aggregate_convergence(
        data.with_columns(pl.col("raw_y").clip(TARGET_ERROR)),
        free_vars=BY,
        eval_min=1,
        eval_max=budget + 0.5,
        return_as_pandas=False,
    )
    return curves.select(*BY, pl.col("evaluations").cast(pl.Int64), "median")


def _ert(data: pl.DataFrame, runs: pl.DataFrame) -> pl.DataFrame:
    """iohinspector charges every failed run one fixed length. Here it charges none, and each adds its own."""
    times: pl.DataFrame = metrics.aggregate_running_time(
        data.with_columns(pl.col("evaluations").cast(pl.Float64)),
        free_vars=BY,
        f_min=TARGET_ERROR,
        f_max=float(TARGETS[0]),
        eval_max=0,
        return_as_pandas=False,
    )
    failed = pl.when(pl.col("error") > pl.col("raw_y")).then("evaluations").sum()
    return (
        times.filter(pl.col("success_count") > 0)
        .join(runs.select(*BY, "error", "evaluations"), on=BY)
        .group_by(*BY, target="raw_y")
        .agg(ert=pl.col("ERT").first() + failed / pl.col("success_count").first())
    )


def _aocc(data: pl.DataFrame, budget: int) -> pl.DataFrame:
    """The area is linear in the curve, so each algorithm's mean curve stands for its runs."""
    level = pl.col("eaf")
    mean_curves = (
        metrics.transform_fval(
            data.with_columns(pl.col("raw_y").clip(TARGET_ERROR)), TARGET_ERROR, float(TARGETS[0])
        )
        .with_columns(
            rise=(level - level.shift(fill_value=0.0).over("data_id")) / pl.col("data_id").n_unique().over(BY)
        )
        .group_by(*BY, "evaluations")
        .agg(pl.col("rise").sum())
        .sort(*BY, "evaluations")
        .select(
            *BY,
            "evaluations",
            eaf=pl.col("rise").cum_sum().over(BY),
            data_id=pl.col("algorithm").rank("dense"),
        )
    )
    # A gain in the very last evaluation adds no area, and iohinspector's sort would not keep it last.
    before_end = mean_curves.filter((pl.col("evaluations") < budget) | (pl.col("evaluations") == 1))
    areas: pl.DataFrame = metrics.get_aocc(before_end, budget, free_vars=BY, return_as_pandas=False)
    return areas.select(*BY, aocc="AOCC")
