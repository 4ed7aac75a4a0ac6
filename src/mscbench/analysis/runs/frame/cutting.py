"""The runs as they stood after a number of evaluations."""

import math

import polars as pl

from mscbench.analysis.runs.frame.columns import CELL, SERIES, among_themselves
from mscbench.analysis.runs.frame.histories import read_traces
from mscbench.arguments import notation
from mscbench.arguments.types import Budget
from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.readers.log import Log
from mscbench.suites.coco import CONSTRAINED

_LENGTH = pl.coalesce("evaluations", pl.when("has_stated_budget").then("budget"))


def as_they_stood(logs: list[Log], runs: pl.DataFrame, at: Budget) -> pl.DataFrame:
    """Return the frame of runs after `at` evaluations, without the algorithms for which that is not known."""
    cells = [
        cell.with_columns(at=pl.lit(_evaluations(at, cell), pl.Int64)) for cell in runs.partition_by(CELL)
    ]
    runs = _with_known_standing(logs, pl.concat(cells))
    _say_what_is_shown(logs, runs)
    return among_themselves(pl.concat(_cut(logs, series) for series in runs.partition_by(SERIES)))


def _evaluations(at: Budget, cell: pl.DataFrame) -> int:
    try:
        numbers = notation.budgets(at, cell["dimension"][0], max(cell["official"].drop_nulls(), default=None))
    except InputError as error:
        raise InputError(str(error).replace("budget", "at", 1)) from None
    require(len(numbers) == 1, f"at takes one number of evaluations, not {at!r}")
    return min([*numbers, *cell["at"].drop_nulls().unique()])  # runs that are cut already stay so


def _with_known_standing(logs: list[Log], runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs of the algorithms whose errors at that evaluation are all known."""
    is_checkpoint = pl.Series([at in logs[log].checkpoints for log, at in runs.select("log", "at").rows()])
    is_known = pl.col("has_trace") | is_checkpoint | (pl.col("at") >= _LENGTH).fill_null(False)
    runs = runs.with_columns(is_known=is_known).with_columns(
        pl.col("is_known").all().over(*CELL, "algorithm")
    )
    reasons = []
    for (algorithm, at), some in runs.filter(~pl.col("is_known")).group_by(
        "algorithm", "at", maintain_order=True
    ):
        checkpoints = logs[some["log"][0]].checkpoints
        nearest = sorted(sorted(checkpoints, key=lambda each: abs(each - at))[:2])
        known = (
            f"checkpoints, the nearest at {' and '.join(map(str, nearest))}" if nearest else "final errors"
        )
        reasons.append(f"{algorithm} has only {known}")
    require(runs["is_known"].any(), f"the errors at that evaluation are not known: {listed(reasons, 3)}")
    if reasons:
        warn_caveat(
            f"algorithms whose errors at that evaluation are not known are left out: {listed(reasons)}"
        )
    return runs.filter("is_known").drop("is_known")


def _say_what_is_shown(logs: list[Log], runs: pl.DataFrame) -> None:
    numbers = " or ".join(map(str, runs["at"].unique().sort()))
    warn_caveat(
        f"these are the runs as they stood after {numbers} evaluations, and not runs planned for {numbers}: "
        "a solver that plans by its budget would have searched differently"
    )
    ended = runs.filter(pl.col("has_stated_budget"), pl.col("budget") < pl.col("at"))
    if len(ended):
        budgets = listed(ended["budget"].unique().sort())
        warn_caveat(f"runs with a budget of {budgets} had ended before that, and keep their final errors")
    if coarse := sorted(
        {name for name, log in runs.select("algorithm", "log").rows() if logs[log].is_coarse}
    ):
        warn_caveat(
            f"COCO's files hold only some of a run's improvements, so the errors of {listed(coarse)} at "
            "that evaluation may be too high, by up to a step between two of its targets"
        )


def _cut(logs: list[Log], runs: pl.DataFrame) -> pl.DataFrame:
    """Return one series' runs with their results at `at`. What the logs do not tell of it becomes NaN."""
    then, finals = runs["minimised"].to_numpy().copy(), runs["minimised"]
    goes_on = runs.select((pl.col("at") < _LENGTH).fill_null(True)).to_series()
    then[goes_on.to_numpy()] = [
        trace.errors[-1] for trace in read_traces(logs, runs.filter(goes_on), as_minimised=True)
    ]
    minimised = pl.Series(then)
    # A miss may have lowered its violation later, which no trace shows.
    differs = pl.lit((minimised != finals) | (goes_on & minimised.is_infinite()))
    # On bbob-constrained the trace adds the violation to f, so it gives neither.
    is_feasible = pl.lit(minimised.is_finite()) & (pl.col("suite") != CONSTRAINED)
    value = pl.col("optimum") + pl.when("maximize").then(-minimised).otherwise(minimised)
    return runs.with_columns(
        minimised=minimised,
        evaluations=pl.col("evaluations").clip(upper_bound=runs["at"][0]),
        budget=pl.when("has_stated_budget")
        .then("budget")
        .otherwise(pl.col("budget").clip(upper_bound=runs["at"][0])),
        value=pl.when(~differs)
        .then("value")
        .when(pl.col("suite") != CONSTRAINED)
        .then(value)
        .otherwise(math.nan),
        violation=pl.when(~differs | pl.col("violation").is_null())
        .then("violation")
        .when(is_feasible)
        .then(0.0)
        .otherwise(math.nan),
    )
