"""Reading IOH logs, whoever wrote them. Nothing in them is evaluated."""

import functools
import itertools
import json
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.errors import InputError, caution
from mscbench.logs.names import split_logged_name
from mscbench.logs.readers.log import (
    MAX_INTEGER,
    ROUNDING,
    Log,
    Logged,
    Place,
    Row,
    Trace,
    check_function,
    number_columns,
    numbered_marks,
    sections,
)
from mscbench.logs.readers.text import read_text
from mscbench.logs.store.ioh_format import (
    RUN_KEYS,
    TRACE_HEADER,
    is_ours,
    read_description,
    read_setup,
    recover_index,
)
from mscbench.objective import Floats
from mscbench.suites.catalog import SUITES, known_problem, suite_key
from mscbench.suites.coco import BBOB_NAMES
from mscbench.suites.interface import Description

# Without full_precision, ioh writes ten decimals and skips smaller improvements.
COARSE = 1e-9
QUICK_CHARACTERS = 2**24
# Also the beginning of a header, at which a write was stopped.
_HEADER = "evaluations.*|" + "|".join("evaluations"[:length] for length in range(10, 0, -1))


def read_ioh(path: Path, place: Place) -> list[Log]:
    shown, logged = place.show(path), place.request.logged
    text = read_text(path, shown, long_lines=True)
    try:
        index = _parse_json(text)
    except (ValueError, RecursionError) as error:
        index = recover_index(text.encode())
        if index is None:
            raise InputError(f"{shown}, line {getattr(error, 'lineno', 1)}: damaged JSON: {error}") from None
        caution(f"{shown} ends in an unfinished write; its whole runs are read")
    try:
        return [_read_scenario(index, scenario, path, place, logged) for scenario in index["scenarios"]]
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{shown}: not a whole IOH log: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError, IndexError, RecursionError) as error:
        raise InputError(f"{shown}: not a valid IOH log: {error}") from None


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:  # ioh writes C's spelling of the numbers that JSON lacks
        text = re.sub(r"(?<=[ \[,])-?nan(?=[,\]}])", "NaN", text)
        return json.loads(re.sub(r"(?<=[ \[,-])inf(?=[,\]}])", "Infinity", text))


def _read_scenario(
    index: dict[str, Any], scenario: dict[str, Any], path: Path, place: Place, logged: Logged | None
) -> Log:
    shown, runs = place.show(path), scenario["runs"]
    for number, run in enumerate(runs, 1):
        for name, value in (("instance", run["instance"]), ("best.y", run["best"]["y"])):
            if not isinstance(value, int | float):
                raise InputError(f"{shown}, run {number}: {name} is {value!r}, not a number")
    pairs = index.get("experiment_attributes", [])
    attributes = {key.lower(): value for pair in pairs for key, value in pair.items()}
    algorithm, named_budget = split_logged_name(str(index["algorithm"]["name"]))
    budget = _integer(attributes["budget"], "budget", 1) if "budget" in attributes else named_budget
    dimension = _integer(scenario["dimension"], "dimension", 1)
    ours, problem = is_ours(index), read_description(index)
    if problem:
        suite, function = str(index["suite"]), _integer(index["function_id"], "function_id", 1)
    else:
        suite, function = _identify(index, attributes)
        problem = _foreign_problem(index, suite, function, "error" if ours else logged, shown)
    check_function(suite, function, shown)
    offsets = (
        [0.0] * len(runs)
        if ours or problem
        else _offsets(suite, function, dimension, runs, logged, place, shown)
    )
    scale = _Scale(problem.sign, 0.0 if problem.has_optimum else -math.inf) if problem else _Scale(1, 0.0)
    rows = _rows(runs, offsets, scale, ours, shown)

    data_path = place.data_file(path, scenario["path"])
    if not data_path.is_file():
        raise InputError(f"{shown}: its data file {place.show(data_path)} is missing")
    found_at = [_integer(run["best"]["evals"], "best.evals", 0) for run in runs]
    traces = functools.partial(_read_traces, data_path, place.show(data_path), rows, found_at, offsets, scale)
    # Our writer orders its writes so that the index can be trusted alone. Other logs are checked now.
    if not ours:
        traces()
    return Log(shown, algorithm, suite, dimension, budget, function, rows, traces, read_setup(index), problem)


class _Scale(NamedTuple):
    sign: int  # makes the logged numbers ones to minimise
    least: float  # 0 for errors


def _foreign_problem(
    index: dict[str, Any], suite: str, function: int, logged: Logged | None, shown: str
) -> Description | None:
    """Unless the user says that a log of an unknown problem holds errors, it is taken to hold f."""
    is_maximised = bool(index["maximization"])
    if is_maximised and (suite in SUITES or logged == "error"):
        raise InputError(f"{shown}: a maximisation log cannot hold errors f − f*, which are minimised")
    if suite in SUITES:
        known = known_problem(suite, function)
        return known.outline() if known and not known.has_optimum else None
    return Description(str(index["function_name"]), maximize=is_maximised, has_optimum=logged == "error")


def _integer(value: Any, name: str, least: int) -> int:
    try:
        number = value if isinstance(value, int) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (least <= number < MAX_INTEGER and number == int(number)):
        raise ValueError(f"{name} is {value!r}, not a whole number from {least}")
    return int(number)


def _identify(index: dict[str, Any], attributes: dict[str, Any]) -> tuple[str, int]:
    """ioh cannot set the suite's name, so the function's name has to tell."""
    suite = suite_key(str(attributes.get("suite", index.get("suite", "unknown_suite"))))
    number, name = _integer(index["function_id"], "function_id", 0), str(index["function_name"])
    if (match := re.fullmatch(r"(cec[0-9]{4}(?:-dense)?)_f([0-9]+)", name)) and match[1] in SUITES:
        return match[1], int(match[2])
    if name.startswith("CEC2022"):  # ioh's own differs from the organisers' on three functions
        return "ioh-cec2022", number % 100
    if (
        suite == "unknown_suite"
        and not index["maximization"]
        and 1 <= number <= len(BBOB_NAMES)
        and BBOB_NAMES[number - 1] == name
    ):
        return "bbob", number
    known = SUITES[suite].by_id.get(number) if suite in SUITES else None
    return suite, known.number if known else number


def _offsets(
    suite: str,
    function: int,
    dimension: int,
    runs: list[Any],
    logged: Logged | None,
    place: Place,
    shown: str,
) -> list[float]:
    """What turns each run's values into errors. A log does not say, so its best point is evaluated."""
    ours = known_problem(suite, function)
    is_known = ours is not None and dimension in ours.dimensions

    @functools.cache
    def problem(instance: int) -> Any:
        assert ours
        return ours.load_uncompiled(dimension, instance if ours.has_instances else 1)

    is_confirmed = False
    for run in sorted(runs, key=lambda run: run["best"]["y"])[:3] if is_known else ():
        x, y = [float(v) for v in run["best"].get("x", ())], run["best"]["y"]
        if len(x) == dimension and np.isfinite(x).all():
            f, optimum = problem(run["instance"]).evaluate([x])[0], problem(run["instance"]).optimum
            misses = {"error": abs(f - optimum - y), "f": abs(f - y)}
            found: Any = min(misses, key=misses.__getitem__)
            if misses[found] <= 1e-6 * max(1.0, abs(f)):
                if logged not in (None, found) and misses[logged] > 2 * misses[found] + 1e-6:
                    raise InputError(f"{shown}: its best point shows that it holds {found}, not {logged}")
                logged, is_confirmed = found, True
                break
    if logged is None and runs:
        reason = (
            f"its best points do not have their values on {suite}" if is_known else "its problem is unknown"
        )
        raise InputError(
            f"{shown}: cannot tell whether it holds the error f − f* or f itself, since {reason}; "
            "say which with --logged error or --logged f"
        )
    if is_known and runs and not is_confirmed:
        caution(f"{place.name}: its best points have other values on our {suite}, so its problems may differ")
    if logged != "f":
        return [0.0] * len(runs)
    if not is_known:
        raise InputError(f"{shown}: holds f itself, and the optimum of this problem is not known here")
    caution(f"{place.name} holds f itself; the optimum is subtracted to get errors")
    return [problem(run["instance"]).optimum for run in runs]


def _rows(runs: list[Any], offsets: list[float], scale: _Scale, ours: bool, shown: str) -> list[Row]:
    instances = [_integer(run["instance"], "instance", 0) for run in runs]
    seeds: list[Any] = [run.get("seed") for run in runs]
    # A seed that is logged once for many runs identifies none of them.
    has_seeds = all(isinstance(s, int | float) and abs(s) < MAX_INTEGER and s == int(s) for s in seeds)
    has_seeds = has_seeds and (ours or len(set(zip(instances, seeds, strict=True))) == len(runs))
    marks = [""] * len(runs) if has_seeds else numbered_marks(f"{run['evals']} {run['best']}" for run in runs)
    rows = []
    for number, run in enumerate(runs):
        error = scale.sign * float(run["best"]["y"]) - offsets[number]
        if not (error > -math.inf and error >= scale.least - ROUNDING):
            raise InputError(
                f"{shown}, run {number + 1}: {error!r} cannot be an error f − f*, or a best value"
            )
        details = (
            {k: None if v is None else float(v) for k, v in run.items() if k not in RUN_KEYS} if ours else {}
        )
        if details.get("violation", 0) is None:  # JSON's word for one without bound
            details["violation"] = math.inf
        seed = int(seeds[number]) if has_seeds else None
        evaluations = _integer(run["evals"], "evals", 1)
        rows.append(
            Row(instances[number], seed, max(error, scale.least), evaluations, marks[number], details)
        )
    return rows


def _two_columns(text: str) -> list[Floats] | None:
    """All runs of a flawless file like ours in one step, which is four times as fast; None for any other."""
    header = TRACE_HEADER.decode()
    if not text.startswith(header) or len(text) > QUICK_CHARACTERS:
        return None
    try:
        data, schema = text.replace(header, "0 0\n").encode(), {"number": pl.Int64, "value": pl.Float64}
        frame = pl.read_csv(data, has_header=False, separator=" ", quote_char=None, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    numbers = frame["number"].to_numpy()
    starts = np.flatnonzero(numbers == 0)
    is_rising = np.all((np.diff(numbers) > 0) | (numbers[1:] == 0)) and numbers.max() < MAX_INTEGER
    if frame["value"].has_nulls() or not (
        is_rising and len(starts) == text.count(header) == 1 + text.count("\n" + header)
    ):
        return None
    return [
        part[:, 1:] for part in np.split(np.vstack([numbers, frame["value"].to_numpy()]), starts[1:], axis=1)
    ]


def _read_traces(
    path: Path, shown: str, rows: list[Row], found_at: list[int], offsets: list[float], scale: _Scale
) -> list[Trace]:
    """Sections past the indexed runs belong to a run that is not finished."""
    text = read_text(path, shown)
    parts, parsed = list(itertools.islice(sections(text, _HEADER), len(rows))), _two_columns(text)
    if len(parts) < len(rows):
        raise InputError(f"{shown}: holds {len(parts)} runs where its index lists {len(rows)}")
    traces: list[Trace] = []
    for number, (header, first, lines) in enumerate(parts):
        row, best_at, offset = rows[number], found_at[number], offsets[number]
        if "raw_y" not in header.split():
            raise InputError(f"{shown}, line {first - 1}: there is no column raw_y")
        columns = (0, header.split().index("raw_y"))
        evaluations, values = parsed[number] if parsed else number_columns(lines, first, columns, shown)
        errors = scale.sign * values - offset
        least = np.fmin.reduce(errors, initial=np.inf)
        if (
            not len(errors)
            or evaluations[-1] < best_at
            or not math.isclose(least, row.error, rel_tol=COARSE, abs_tol=COARSE)
        ):
            raise InputError(
                f"{shown}, line {first}: this run's best is {least:g} where its index says {row.error:g}; "
                "one of the files is cut short or damaged"
            )
        # The index has the final error at full precision.
        exact = np.append(np.maximum(errors, row.error), row.error)
        traces.append(Trace.from_rows(np.append(evaluations, max(best_at, 1)), exact, scale.least))
    return traces
