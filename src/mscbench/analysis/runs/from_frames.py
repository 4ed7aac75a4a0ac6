"""Taking a user's data frame where a measure expects loaded results."""

import math
import numbers
from typing import Any

import polars as pl

from mscbench.analysis.runs.frame.columns import SERIES
from mscbench.analysis.runs.results import Results, frame_of, method_of, restricted, tested_by
from mscbench.arguments.types import PandasFrame
from mscbench.errors import InputError, require
from mscbench.logs.cec_rules import SEQUELS
from mscbench.logs.readers.digits import roundings_of_floats
from mscbench.logs.readers.formats.tables.layout import COLUMNS
from mscbench.logs.readers.log import GROUP_COLUMN
from mscbench.logs.readers.meaning.settle import settle
from mscbench.logs.readers.pooling.identity import agree_on_problems
from mscbench.logs.readers.stated import (
    FAILURE_COLUMNS,
    Form,
    Holds,
    Owner,
    Stated,
    add_roundings,
    failure_in_a_row,
    kind_of_result,
    problem_in_a_row,
    written_numbers,
)
from mscbench.logs.store.record import RunRecord
from mscbench.suites.catalog import reserved_key

Runs = Results | pl.DataFrame | PandasFrame


def as_results(
    runs: Runs,
    tolerance: float | None = None,
    test: str | None = None,
    alpha: float | None = None,
    correction: str | None = None,
) -> Results:
    """Return the runs as loaded results, with the user's choices for tests. None keeps an earlier choice."""
    if isinstance(runs, Results):
        results = runs
    else:
        results = _from_frame(runs)
    results = tested_by(results, method_of(results).changed(test, alpha, correction))
    if tolerance is None:
        return results
    is_valid = isinstance(tolerance, numbers.Real) and 0 <= float(tolerance) < math.inf
    require(is_valid, f"tolerance must be a finite number of at least 0, not {tolerance!r}")
    return restricted(results, frame_of(results).with_columns(tolerance=pl.lit(float(tolerance))))


def _from_frame(runs: pl.DataFrame | PandasFrame) -> Results:
    if not hasattr(runs, "columns"):
        raise InputError(f"expected the result of `load` or a data frame, not {type(runs).__name__}")
    if isinstance(runs, pl.DataFrame):
        frame = runs
    else:
        frame = _from_pandas(runs)
    if "value" in frame.columns and "error" not in frame.columns:
        frame = frame.with_columns(error=None)
    missing = [name for name in COLUMNS if name not in frame.columns]
    require(not missing, f"the data frame lacks the columns {', '.join(missing)}")
    if frame.is_empty() or any(frame[name].has_nulls() for name in SERIES):
        raise InputError("the data frame is empty, or has missing values in other columns than seed")
    logs = settle(_stated_in(frame))
    agree_on_problems(logs)
    return Results(logs)


def _stated_in(frame: pl.DataFrame) -> list[Stated]:
    """Return what the rows say of each algorithm on each function."""
    series: dict[tuple[Any, ...], Stated] = {}
    for number, row in enumerate(frame.iter_rows(named=True)):
        lacks_error = row["error"] is None
        key = (lacks_error, *[row[name] for name in SERIES])
        try:
            if key not in series:
                series[key] = _new_series(row)
            series[key].records.append(_record(row, number, series[key].holds))
        except (TypeError, ValueError) as error:
            raise InputError(f"row {number}: {error}") from None
    found = list(series.values())
    add_roundings(found, lambda some: roundings_of_floats(written_numbers(some)))
    return found


def _from_pandas(frame: Any) -> pl.DataFrame:
    """Convert a pandas frame column by column, since polars' own conversion needs pyarrow."""
    plain = frame.astype(object).where(frame.notna(), None)
    return pl.DataFrame({str(name): plain[name].tolist() for name in plain.columns}, strict=False)


def _new_series(row: dict[str, Any]) -> Stated:
    """Return what the first row of a series says of the whole series, without any run yet."""
    suite = reserved_key(row["suite"])
    stated = Stated(
        form=Form.FRAME,
        origin="the data frame",
        algorithm=str(row["algorithm"]),
        suite=suite,
        function=int(row["function"]),
        dimension=int(row["dimension"]),
        budget=int(row["budget"]),
        holds=kind_of_result(suite, row["error"] is not None, row.get("value") is not None),
        name=str(row.get("name") or ""),
    )
    if suite in SEQUELS:  # a frame has the suites as `load` names them, so this is a user's namesake
        stated.owner = Owner.USER
    precision = row.get("precision") or None
    stated.problem = problem_in_a_row(stated, row.get("measure"), precision, row.get(GROUP_COLUMN))
    return stated


def _record(row: dict[str, Any], number: int, holds: Holds) -> RunRecord:
    """Return the run that a row describes. `number` is the row's place in the frame."""
    failure = ""
    if all(name in row for name in FAILURE_COLUMNS):
        failure = failure_in_a_row(row["failed"], row["cause"])
    result = row["error"]
    if holds is Holds.VALUES:
        result = row.get("value")
    if failure:
        result = math.inf
    if result is None:
        raise ValueError(
            "the data frame has missing values in other columns than seed; "
            "a run that found no finite value has inf"
        )
    if isinstance(result, str):
        raise ValueError(f"{result!r:.80} is a text, and no number")
    record = RunRecord(row.get("instance"), None, float(result), None, mark=str(number), line=number)
    if row["seed"] is not None:
        record = record._replace(seed=int(row["seed"]))
    if row.get("violation") is not None:
        record = record._replace(violation=float(row["violation"]))
    return record._replace(failure=failure)
