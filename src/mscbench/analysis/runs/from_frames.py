"""Taking a user's data frame where a measure expects loaded results."""

import math
import numbers
from typing import Any

import polars as pl

from mscbench.analysis.runs.frame import SERIES
from mscbench.analysis.runs.results import Results, frame_of, method_of, restricted, tested_by
from mscbench.arguments.types import PandasFrame
from mscbench.errors import InputError, require
from mscbench.logs.readers.identity import agree_on_problems
from mscbench.logs.readers.log import (
    GROUP_COLUMN,
    Log,
    check_function,
    error_of,
    if_feasible,
    problem_in_a_table,
    settle_numbering,
)
from mscbench.logs.readers.shared_names import settle_shared_names
from mscbench.logs.readers.tables.layout import COLUMNS
from mscbench.logs.store.record import RunRecord
from mscbench.suites.catalog import holds_errors, reserved_key
from mscbench.suites.description import Description

Runs = Results | pl.DataFrame | PandasFrame


def as_results(
    runs: Runs,
    tolerance: float | None = None,
    test: str | None = None,
    alpha: float | None = None,
    correction: str | None = None,
) -> Results:
    """Return the runs as loaded results, with the user's choices for tests. None keeps an earlier choice."""
    results = runs if isinstance(runs, Results) else _from_frame(runs)
    results = tested_by(results, method_of(results).changed(test, alpha, correction))
    if tolerance is None:
        return results
    is_valid = isinstance(tolerance, numbers.Real) and 0 <= float(tolerance) < math.inf
    require(is_valid, f"tolerance must be a finite number of at least 0, not {tolerance!r}")
    return restricted(results, frame_of(results).with_columns(tolerance=pl.lit(float(tolerance))))


def _from_frame(runs: pl.DataFrame | PandasFrame) -> Results:
    if not hasattr(runs, "columns"):
        raise InputError(f"expected the result of `load` or a data frame, not {type(runs).__name__}")
    frame = runs if isinstance(runs, pl.DataFrame) else _from_pandas(runs)
    if "value" in frame.columns and "error" not in frame.columns:
        frame = frame.with_columns(error=None)
    if missing := [name for name in COLUMNS if name not in frame.columns]:
        raise InputError(f"the data frame lacks the columns {', '.join(missing)}")
    if frame.is_empty() or any(frame[name].has_nulls() for name in SERIES):
        raise InputError("the data frame is empty, or has missing values in other columns than seed")
    logs: dict[tuple[Any, ...], Log] = {}
    for number, record in enumerate(frame.iter_rows(named=True)):
        key = tuple(record[name] for name in SERIES)
        try:
            if key not in logs:
                logs[key] = _new_log(record, f"row {number}")
            seed = None if record["seed"] is None else int(record["seed"])
            violation = None if record.get("violation") is None else float(record["violation"])
            if record["error"] is None and record.get("value") is not None and holds_errors(logs[key].suite):
                record["error"] = error_of(record["value"], logs[key], record.get("instance"))
            minimised = if_feasible(_minimised(record, logs[key].problem), violation, logs[key].suite)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"row {number}: {error}") from None
        logs[key].records.append(
            RunRecord(record.get("instance"), seed, minimised, None, violation=violation, mark=str(number))
        )
    settle_shared_names(list(logs.values()))
    agree_on_problems(list(logs.values()))
    settle_numbering(list(logs.values()))
    return Results(list(logs.values()))


def _from_pandas(frame: Any) -> pl.DataFrame:
    """Convert a pandas frame column by column, since polars' own conversion needs pyarrow."""
    plain = frame.astype(object).where(frame.notna(), None)
    return pl.DataFrame({str(name): plain[name].tolist() for name in plain.columns}, strict=False)


def _new_log(record: dict[str, Any], where: str) -> Log:
    suite, function = reserved_key(record["suite"]), int(record["function"])
    check_function(suite, function, where)
    dimension, budget = int(record["dimension"]), int(record["budget"])
    log = Log("the data frame", str(record["algorithm"]), suite, dimension, budget, function, [])
    log.stated_name = str(record.get("name") or "")
    has_values = record["error"] is None and record.get("value") is not None
    if not holds_errors(suite) and (has_values or record.get("precision") or record.get(GROUP_COLUMN)):
        measure = record.get("measure") if has_values else "error"
        log.stated_problem = problem_in_a_table(
            record.get("name") or "", measure, record.get("precision"), record.get(GROUP_COLUMN)
        )
    return log


def _minimised(record: dict[str, Any], problem: Description) -> float:
    number = record["error" if problem.has_optimum else "value"]
    if number is None:
        raise ValueError("the data frame has missing values in other columns than seed")
    minimised = float(problem.logged_sign * number)
    if not problem.is_possible(minimised):
        raise ValueError(f"{number} cannot be an error f − f*; a run that found no finite value has inf")
    return max(minimised, problem.least)
