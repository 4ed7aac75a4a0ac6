"""Runs from any mix of sources, as one data frame in which each run stands once."""

import copy
import functools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from mscbench import notation
from mscbench.errors import InputError, caution, unknown
from mscbench.logs.names import in_display_order
from mscbench.logs.readers.identity import (
    check_one_setup_per_name,
    check_same_run,
    number_functions,
    rename_namesakes,
)
from mscbench.logs.readers.log import Log, Logged, Request, Row, Trace
from mscbench.logs.readers.sources import Source, read_source
from mscbench.logs.store.record import Setup
from mscbench.suites.catalog import CLASSES, known_problem, suite_key
from mscbench.suites.interface import UNCLASSIFIED

CELL = ["suite", "dimension"]
SERIES = [*CELL, "budget", "algorithm", "function"]
RUN_COLUMNS = [*SERIES, "seed", "error", "instance", "evaluations"]
ANATOMY = ["cycles_c", "cycles_b", "seeded_by", "refinement_evaluations", "error_before_refinement"]

_ORDER = [*SERIES, "instance", "seed"]
_SCHEMA: dict[str, Any] = {
    **dict.fromkeys(RUN_COLUMNS, pl.Int64),
    "suite": pl.String,
    "algorithm": pl.String,
    "error": pl.Float64,
    "class": pl.String,
    "source": pl.Int64,
    "log": pl.Int64,
    "position": pl.Int64,
    "has_trace": pl.Boolean,
    **dict.fromkeys(ANATOMY, pl.Float64),
}


class Results:
    """What `load` returns. `runs` is the data frame; the traces stay on disk until they are needed."""

    def __init__(self, logs: list[Log], keep_alive: object = None) -> None:
        self._logs, self._keep_alive = logs, keep_alive
        frame = pl.DataFrame(list(_distinct_runs(logs)), schema=_SCHEMA, orient="row")
        # Where a log states no budget, the algorithm's longest run in the cell stands in.
        longest = pl.col("evaluations").max().over(*CELL, "algorithm", pl.col("budget").is_null())
        frame = frame.with_columns(
            stated=pl.col("budget").is_not_null(), budget=pl.col("budget").fill_null(longest)
        )
        # A table that was made from such logs lists their runs again, under that budget.
        traced = frame.filter("has_trace")
        untraced = frame.filter(~pl.col("has_trace")).join(
            traced, on=[*SERIES, "seed", "error"], how="anti", nulls_equal=True, maintain_order="left"
        )
        self._frame = in_order(pl.concat([traced, untraced]), _ORDER)

    @property
    def runs(self) -> pl.DataFrame:
        """One row per run, with the columns of `table --by run`."""
        return self._frame.select(RUN_COLUMNS)

    def narrow(
        self, suite: Any = None, dim: Any = None, functions: Any = None, algorithms: Any = None
    ) -> "Results":
        """Only these suites, dimensions, functions and algorithms; each a list or comma-separated text."""
        frame = self._frame
        for column, wanted in _chosen(set(frame["suite"]), suite, dim, functions, algorithms):
            frame = frame.filter(
                pl.col(column).is_in(matching(column, wanted, frame[column].unique().sort().to_list()))
            )
        return restricted(self, frame)


def restricted(results: Results, frame: pl.DataFrame) -> Results:
    """Only these rows of `frame_of(results)`."""
    part = copy.copy(results)
    part._frame = in_order(frame, _ORDER)
    return part


def frame_of(results: Results) -> pl.DataFrame:
    """`runs` with the columns that only this package reads."""
    return results._frame


def traces_of(results: Results, runs: pl.DataFrame) -> list[Trace]:
    """The traces of some rows of `frame_of(results)`, each of which must have one."""

    @functools.cache
    def read(log: int) -> list[Trace]:
        traces = results._logs[log].traces
        assert traces
        return traces()

    return [read(log)[position] for log, position in runs.select("log", "position").iter_rows()]


def setups_of(results: Results) -> dict[str, list[Setup]]:
    setups: dict[str, list[Setup]] = {
        name: [] for name in in_display_order(results._frame["algorithm"].unique())
    }
    for log in (results._logs[number] for number in results._frame["log"].unique().sort()):
        if log.setup and log.setup not in setups[log.algorithm]:
            setups[log.algorithm].append(log.setup)
    return setups


def load(*sources: Source, logged: Logged | None = None) -> Results:
    """Read results folders, IOH or COCO folders and archives, and tables of final errors.

    `LABEL=PATH` adds the label to that source's algorithm names. `logged` says whether IOH logs hold the
    "error" or "f" itself, where their best points cannot tell.
    """
    if not sources:
        raise InputError("name at least one source")
    if logged not in (None, "error", "f"):
        raise unknown("kind of logged value", logged, ("error", "f"))
    scratch = functools.cache(lambda: tempfile.TemporaryDirectory(prefix="mscbench-"))
    logs = []
    for number, source in enumerate(sources):
        for log in read_source(source, Request(lambda: Path(scratch().name), logged)):
            log.source = number
            logs.append(log)
    check_one_setup_per_name(logs)
    rename_namesakes(logs, sources)
    number_functions(logs)
    results = Results(logs, scratch)
    _warn_of_pooling(frame_of(results), sources)
    _warn_of_overspending(frame_of(results))
    return results


def _chosen(
    suites: set[str], suite: Any, dim: Any, functions: Any, algorithms: Any
) -> Iterator[tuple[str, list[Any]]]:
    if suite is not None:
        given = [suite] if isinstance(suite, str | int) else suite
        # A suite's own name may hold a comma.
        names = [name for each in given for name in ([each] if each in suites else notation.items(each))]
        yield "suite", [suite_key(name) for name in names]
    if dim is not None:
        yield "dimension", notation.numbers("dim", dim)
    if functions is not None:
        named = [str(item).lower() for item in notation.items(functions)]
        are_classes = set(named) <= set(CLASSES)
        yield ("class", named) if are_classes else ("function", notation.numbers("functions", functions))
    if algorithms is not None:
        yield "algorithm", notation.names(algorithms) if isinstance(algorithms, str) else list(algorithms)


def matching(column: str, wanted: list[Any], present: list[Any]) -> list[Any]:
    """Names match in any letter case. A range of functions may have gaps, as CEC2017 has at f2."""
    found = []
    for value in wanted:
        same = [value] if value in present else [p for p in present if str(p).lower() == str(value).lower()]
        if not same and column != "function":
            raise unknown(column, value, present)
        found += same
    if not found:
        raise unknown(column, wanted, present)
    return found


def in_order(frame: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Sorted, with algorithms and classes in their customary order."""
    keys = []
    for name in columns:
        order = (
            in_display_order(frame[name].unique())
            if name == "algorithm"
            else CLASSES
            if name == "class"
            else None
        )
        keys.append(pl.col(name).cast(pl.Enum(order)) if order else pl.col(name))
    return frame.sort(keys, maintain_order=True)


def _distinct_runs(logs: list[Log]) -> Iterator[tuple[Any, ...]]:
    seen: dict[tuple[Any, ...], tuple[Log, Row]] = {}
    instances = _instances_by_seed(logs)
    # A run that is met with and without its trace keeps the trace.
    for number, log in sorted(enumerate(logs), key=lambda pair: pair[1].traces is None):
        series = (log.suite, log.dimension, log.budget, log.algorithm, log.function)
        problem = known_problem(log.suite, log.function)
        kind = problem.group if problem else UNCLASSIFIED
        for position, row in enumerate(log.rows):
            instance = instances.get((series, row.seed), 1) if row.instance is None else row.instance
            key = (series, instance, row.mark if row.seed is None else row.seed)
            if key in seen:
                check_same_run(*seen[key], log, row)
                continue
            seen[key] = log, row
            place = (log.source, number, position, log.traces is not None)
            yield (
                *series,
                row.seed,
                row.error,
                instance,
                row.evaluations,
                kind,
                *place,
                *map(row.details.get, ANATOMY),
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


def _warn_of_pooling(frame: pl.DataFrame, sources: Sequence[Source]) -> None:
    """Without settings to compare, only the user knows whether one name means one algorithm."""
    shared = (
        frame.group_by(
            *CELL,
            "algorithm",
            "function",
            pl.when(pl.col("stated").all().over(*CELL, "algorithm")).then("budget"),
        )
        .agg(pl.col("source").unique().sort())
        .filter(pl.col("source").list.len() > 1)
    )
    for algorithm, numbers in shared.select("algorithm", "source").unique().sort("algorithm").iter_rows():
        names = " and ".join(str(sources[number]) for number in numbers)
        caution(f"runs of {algorithm} from {names} are pooled; LABEL=PATH keeps them apart")


def _warn_of_overspending(frame: pl.DataFrame) -> None:
    over = frame.filter(pl.col("evaluations") > pl.col("budget")).group_by(
        "algorithm", "budget", maintain_order=True
    )
    for algorithm, budget, most in over.agg(pl.col("evaluations").max()).iter_rows():
        caution(
            f"{algorithm} spent up to {most} evaluations on a budget of {budget}; its errors are as logged"
        )
