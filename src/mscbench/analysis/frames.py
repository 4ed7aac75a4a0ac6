"""Taking a user's data frame where a measure expects loaded results."""

import math
from typing import Any

import polars as pl

from mscbench.analysis.results import SERIES, Results
from mscbench.errors import InputError
from mscbench.logs.readers.log import ROUNDING, Log, Row, check_function
from mscbench.logs.readers.table import COLUMNS
from mscbench.suites.catalog import suite_key

Runs = Any  # Results, or a polars or pandas frame


def as_results(runs: Runs) -> Results:
    if isinstance(runs, Results):
        return runs
    if not hasattr(runs, "columns"):
        raise InputError(f"expected the result of `load` or a data frame, not {type(runs).__name__}")
    frame = runs if isinstance(runs, pl.DataFrame) else pl.from_pandas(runs)
    if missing := [name for name in COLUMNS if name not in frame.columns]:
        raise InputError(f"the data frame lacks the columns {', '.join(missing)}")
    if frame.is_empty() or any(frame[name].has_nulls() for name in (*SERIES, "error")):
        raise InputError("the data frame is empty, or has missing values in other columns than seed")
    logs: dict[tuple[Any, ...], Log] = {}
    for number, record in enumerate(frame.iter_rows(named=True)):
        suite, dimension, budget, algorithm, function = key = tuple(record[name] for name in SERIES)
        if key not in logs:
            check_function(suite_key(suite), function, f"row {number}")
            logs[key] = Log(
                "the data frame",
                str(algorithm),
                suite_key(suite),
                int(dimension),
                int(budget),
                int(function),
                [],
            )
        if not -ROUNDING <= record["error"] < math.inf:
            raise InputError(f"row {number}: {record['error']} cannot be an error f − f*")
        seed = None if record["seed"] is None else int(record["seed"])
        logs[key].rows.append(Row(record.get("instance"), seed, max(record["error"], 0.0), None, str(number)))
    return Results(list(logs.values()))
