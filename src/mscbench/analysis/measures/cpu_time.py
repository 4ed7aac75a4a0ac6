"""The time that runs took, in seconds."""

import polars as pl

from mscbench.analysis.runs.failures import finished, with_failed_counts
from mscbench.analysis.runs.frame import CELL, in_order
from mscbench.analysis.runs.results import Results, homes_of, loaded
from mscbench.analysis.runs.selection import at_one_budget, on_common_functions
from mscbench.arguments.types import Budget
from mscbench.errors import listed, require, warn_caveat
from mscbench.logs.store.provenance import campaign_records_in

IDLE_SECONDS = 1.0  # of waiting in a typical run, from which on the CPU time may miss some of the work


def by_time(results: Results, budget: Budget | None = None) -> pl.DataFrame:
    """Show how long each algorithm's runs took, the evaluations included.

    Args:
        results: What `load` returns for mscbench's own logs.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A row for each cell and algorithm, with the number of timed `runs`, the mean `cpu_seconds` of a run,
        their median and total, the mean `wall_seconds`, and the CPU time for each evaluation. Runs that
        `failed` have no time.
    """
    selected = at_one_budget(loaded(results, "a table of times"), budget)
    require(
        selected["at"].is_null().all(), "a run's time is known only for its end, so this table takes no `at`"
    )
    timed = selected.drop_nulls("cpu_seconds")
    require(len(timed) > 0, "these runs have no times; mscbench stores them from release 0.4 on")
    if (
        untimed := finished(selected)
        .filter(pl.col("cpu_seconds").is_null())["algorithm"]
        .value_counts()
        .sort("algorithm")
        .rows()
    ):
        counts = listed(f"{count} of {name}" for name, count in untimed)
        warn_caveat(f"runs from other tools or earlier releases have no time, and are not counted: {counts}")
    timed = on_common_functions(timed, CELL)
    _warn_of_unlike_times(results, timed)
    cpu, keys = pl.col("cpu_seconds"), [*CELL, "budget", "algorithm"]
    table = timed.group_by(keys).agg(
        runs=pl.len().cast(pl.Int64),
        cpu_seconds=cpu.mean(),
        median_cpu_seconds=cpu.median(),
        total_cpu_seconds=cpu.sum(),
        wall_seconds=pl.col("wall_seconds").mean(),
        microseconds_per_evaluation=1e6 * cpu.sum() / pl.col("evaluations").sum(),
    )
    return with_failed_counts(in_order(table, keys), selected)


def _warn_of_unlike_times(results: Results, runs: pl.DataFrame) -> None:
    machines = {making.machine for home in homes_of(results) for making in campaign_records_in(home)}
    if len(machines) > 1 or any("Dask" in machine for machine in machines):
        warn_caveat("the runs may come from several machines, whose times are not comparable")
    waited = (pl.col("wall_seconds") - pl.col("cpu_seconds")).median()
    is_idle = waited > pl.max_horizontal(pl.col("cpu_seconds").median(), IDLE_SECONDS)
    if names := runs.filter(is_idle.over("algorithm"))["algorithm"].unique().sort().to_list():
        warn_caveat(
            f"the runs of {listed(names)} mostly waited. The machine was busy, or the work was done in "
            "a process that outlasts the run, which the CPU time does not count"
        )
