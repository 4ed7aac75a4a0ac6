"""From logs to one data frame in which each run stands once.

Beside the public columns, `level` is what a run minimised: its error, or where the optimum is not known its f
times `sign`. `error` is then the level's distance from `reference`, the best level among the compared runs.
`scaled` is the error in the targets' units. A run that found no finite value has inf in all three.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from mscbench.logs.names import in_display_order
from mscbench.logs.readers.identity import check_same_run
from mscbench.logs.readers.log import Log, Row
from mscbench.suites.catalog import CLASSES, known_problem, official_budget
from mscbench.suites.interface import Description, in_target_units

CELL = ["suite", "dimension"]
FUNCTION = [*CELL, "function"]
SERIES = [*CELL, "budget", "algorithm", "function"]
ANATOMY = ["cycles_c", "cycles_b", "seeded_by", "refinement_evaluations", "error_before_refinement"]
_DETAILS = [*ANATOMY, "value", "optimum", "feterm", "violation"]

_OF_A_RUN: dict[str, Any] = {
    **dict.fromkeys(["log", "position", "seed", "instance", "evaluations"], pl.Int64),
    **dict.fromkeys(["level", *_DETAILS], pl.Float64),
}
_OF_A_LOG: dict[str, Any] = {
    **dict.fromkeys(["suite", "algorithm", "class", "name"], pl.String),
    **dict.fromkeys(["dimension", "budget", "function", "source", "official", "sign"], pl.Int64),
    **dict.fromkeys(
        ["has_trace", "has_curve", "has_optimum", "maximize", "is_published", "is_users", "is_logged_by_us"],
        pl.Boolean,
    ),
    "precision": pl.Float64,
}


def run_frame(logs: list[Log]) -> pl.DataFrame:
    runs = pl.DataFrame(list(_distinct_runs(logs)), schema=_OF_A_RUN, orient="row")
    frame = runs.hstack(pl.DataFrame(list(map(_facts, logs)), schema=_OF_A_LOG, orient="row")[runs["log"]])
    # Where a log states no budget, the algorithm's longest run in the cell stands in.
    longest = pl.col("evaluations").max().over(*CELL, "algorithm", pl.col("budget").is_null())
    # A table that gives no lengths either takes the cell's largest budget, and where there is none 0.
    stand_in = pl.coalesce("budget", longest, pl.col("budget").max().over(CELL), 0)
    frame = frame.with_columns(stated=pl.col("budget").is_not_null(), budget=stand_in)
    # A table that was made from such logs lists their runs again, under that budget.
    traced = frame.filter("has_trace")
    untraced = frame.filter(~pl.col("has_trace")).join(
        traced, on=[*SERIES, "seed", "level"], how="anti", nulls_equal=True, maintain_order="left"
    )
    return among_themselves(pl.concat([traced, untraced]))


def among_themselves(runs: pl.DataFrame) -> pl.DataFrame:
    """Sorted, and with errors that refer to no other run."""
    best = pl.col("level").replace(math.inf, None).min().over(*FUNCTION, "instance").fill_null(0.0)
    runs = runs.with_columns(reference=pl.when("has_optimum").then(0.0).otherwise(best))
    return in_order(with_errors(runs), [*SERIES, "instance", "seed"])


def with_errors(runs: pl.DataFrame) -> pl.DataFrame:
    errors = runs["level"] - runs["reference"]
    scaled = in_target_units(errors.to_numpy(), runs["precision"].to_numpy())
    return runs.with_columns(error=errors, scaled=pl.Series(scaled))


def in_order(frame: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Sorted, with algorithms and classes in their customary order."""
    keys = []
    for name in columns:
        key = pl.col(name)
        if name == "algorithm":
            key = key.cast(pl.Enum(in_display_order(frame[name].unique())))
        elif name == "class":
            key = key.cast(
                pl.Enum([*CLASSES[:-1], *sorted({*frame[name].unique()} - {*CLASSES}), CLASSES[-1]])
            )
        keys.append(key)
    return frame.sort(keys, maintain_order=True)


def _has_trace(log: Log) -> bool:
    return log.traces is not None and not log.at_checkpoints


def _facts(log: Log) -> tuple[Any, ...]:
    problem = log.problem or Description("")
    if known := known_problem(log.suite, log.function):
        problem = known.outline()._replace(official_budget=official_budget(log.suite, log.dimension))
    return (
        *(log.suite, log.algorithm, problem.group, problem.name or None),
        *(log.dimension, log.budget, log.function, log.source, problem.official_budget, problem.sign),
        *(_has_trace(log), log.traces is not None, problem.has_optimum, problem.maximize),
        *(log.is_published, log.setup is not None and '"solver": "user"' in log.setup.parameters),
        *(log.setup is not None, problem.precision),
    )


def _distinct_runs(logs: list[Log]) -> Iterator[tuple[Any, ...]]:
    seen: dict[tuple[Any, ...], tuple[Log, Row]] = {}
    instances = _instances_by_seed(logs)
    # A run that is met with and without its trace keeps the trace.
    for number, log in sorted(
        enumerate(logs), key=lambda pair: (not _has_trace(pair[1]), not pair[1].traces)
    ):
        series = (log.suite, log.dimension, log.budget, log.algorithm, log.function)
        for position, row in enumerate(log.rows):
            instance = instances.get((series, row.seed), 1) if row.instance is None else row.instance
            key = (series, instance, row.mark if row.seed is None else row.seed)
            if key in seen:
                check_same_run(*seen[key], log, row)
                continue
            seen[key] = log, row
            yield (
                number,
                position,
                row.seed,
                instance,
                row.evaluations,
                row.error,
                *map(row.details.get, _DETAILS),
            )


def _instances_by_seed(logs: list[Log]) -> dict[tuple[Any, ...], int]:
    """For the runs of a table without instances: the instance that another source gives such a run."""
    found: dict[tuple[Any, ...], set[int]] = {}
    is_needed = any(row.instance is None for log in logs for row in log.rows)
    for log in logs if is_needed else ():
        series = (log.suite, log.dimension, log.budget, log.algorithm, log.function)
        for row in log.rows:
            if row.instance is not None and row.seed is not None:
                found.setdefault((series, row.seed), set()).add(row.instance)
    return {key: min(instances) for key, instances in found.items() if len(instances) == 1}
