"""Reading IOH logs, whoever wrote them. Nothing in them is evaluated."""

import functools
import json
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.errors import InputError, warn_caveat
from mscbench.logs.names import split_logged_name
from mscbench.logs.readers.ioh_traces import (
    Scale,
    listed_and_missed,
    read_sections,
    recording_in,
    traces_of,
    without_stand_ins,
)
from mscbench.logs.readers.log import (
    MAX_INTEGER,
    Log,
    Logged,
    Place,
    Trace,
    check_function,
    digest_of,
    numbered_marks,
)
from mscbench.logs.readers.text import read_text
from mscbench.logs.store.folder import is_results_folder
from mscbench.logs.store.ioh_format import (
    AS_STORED,
    FIRST_FREE_ID,
    RUN_KEYS,
    is_ours,
    read_description,
    read_setup,
    record_in,
    recover_index,
)
from mscbench.logs.store.record import RunRecord
from mscbench.logs.store.trace_rows import COLUMNS, WITHOUT_VALUE
from mscbench.objectives.constrained import INFEASIBLE
from mscbench.objectives.recording import is_usable_name
from mscbench.suites.catalog import (
    SUITES,
    is_reserved,
    known_problem,
    reserved_key,
    shared_problem,
)
from mscbench.suites.coco import BBOB_NAMES, MAX_LOGGED_INSTANCE
from mscbench.suites.description import ROUNDING, UNDESCRIBED, Description
from mscbench.suites.interface import BenchmarkProblem


def read_ioh(path: Path, place: Place) -> list[Log]:
    shown, logged = place.show(path), place.request.logged
    text = read_text(path, shown, long_lines=True)
    try:
        index = _parse_json(text)
    except (ValueError, RecursionError) as error:
        index = recover_index(text.encode())
        if index is None:
            raise InputError(f"{shown}, line {getattr(error, 'lineno', 1)}: damaged JSON: {error}") from None
        warn_caveat(f"{shown} ends in an unfinished write; its whole runs are read")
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
    # Our zip for IOHanalyzer may give a function another id, or its values another sign.
    logged_sign, index = -1 if index["maximization"] else 1, index | index.get(AS_STORED, {})
    pairs = index.get("experiment_attributes", [])
    attributes = {key.lower(): value for pair in pairs for key, value in pair.items()}
    algorithm, named_budget = split_logged_name(str(index["algorithm"]["name"]))
    budget = _integer(attributes["budget"], "budget", 1) if "budget" in attributes else named_budget
    dimension = _integer(scenario["dimension"], "dimension", 1)
    ours, problem = is_ours(index), read_description(index)
    shared = None if problem else _on_a_shared_suite(index)
    if problem:
        suite, function = str(index["suite"]), _integer(index["function_id"], "function_id", 1)
    elif shared:
        suite, function = shared.suite, shared.number
        problem = None if shared.has_optimum else shared.description(dimension)
    else:
        suite, function = _identify(index, attributes)
        problem = _foreign_problem(index, suite, function, dimension, "error" if ours else logged, shown)
    check_function(suite, function, shown)
    offsets = (
        [0.0] * len(runs)
        if ours or problem
        else _offsets(shared or _reserved_problem(suite, function), dimension, runs, logged, place, shown)
    )
    scale = Scale(logged_sign, (problem or UNDESCRIBED).least)
    records = _records(runs, offsets, scale, ours, shown)

    data_path = place.data_file(path, scenario["path"])
    data_shown = place.show(data_path)
    if not data_path.is_file():
        raise InputError(f"{shown}: its data file {data_shown} is missing")
    found_at = [_integer(run["best"]["evals"], "best.evals", 0) for run in runs]
    traced = functools.partial(
        traces_of, shown=data_shown, records=records, found_at=found_at, offsets=offsets, scale=scale
    )
    log = Log(shown, algorithm, suite, dimension, budget, function, records, None, read_setup(index), problem)
    log.is_on_shared_suite = bool(shared)
    if ours:  # our writer orders its writes so that the index can be trusted alone
        without_value = [_integer(run.get(WITHOUT_VALUE, 0), WITHOUT_VALUE, 0) for run in runs]
        rows = functools.partial(read_sections, data_path, data_shown, len(records))
        log.traces = lambda: traced(without_stand_ins(rows(), without_value))
        if len(index.get("attributes", ())) > len(COLUMNS):
            log.recordings = lambda: [recording_in(section, data_shown) for section in rows()]
        log.home = next((home for home in path.absolute().parents[2:3] if is_results_folder(home)), None)
        return log

    read = functools.partial(listed_and_missed, data_path, data_shown, len(records), scale)
    found, misses = read()
    traced(found)
    log.records = _told_apart(records, runs, [section.text for section in found]) + _misses(
        misses, records, shown
    )
    log.traces = lambda: traced(read()[0]) + [Trace.from_rows(np.empty(0), np.empty(0))] * misses
    if any(is_usable_name(name) for section in found for name in section.header.split()):
        log.recordings = lambda: [recording_in(each, data_shown) for each in read()[0]] + [None] * misses
    log.stated_settings, log.further_columns = _settings(index, attributes, runs)
    if shared and shared.clips:
        _infeasible_as_misses(log)
    return log


def _on_a_shared_suite(index: dict[str, Any]) -> BenchmarkProblem | None:
    """Return the built-in problem that has both the log's name and its id. A user's may have either."""
    problem = shared_problem(index["function_name"])
    return problem if problem and problem.id == index["function_id"] and not index["maximization"] else None


def _reserved_problem(suite: str, function: int) -> BenchmarkProblem | None:
    return known_problem(suite, function) if is_reserved(suite) else None


def _infeasible_as_misses(log: Log) -> None:
    """Put inf in place of the huge numbers with which `get_problem` answers at infeasible points."""
    read = log.traces
    assert read
    log.records = [
        record._replace(minimised=math.inf) if record.minimised >= INFEASIBLE else record
        for record in log.records
    ]
    log.traces = lambda: [
        Trace.from_rows(
            numbers.astype(float), np.where(errors < INFEASIBLE, errors, math.inf), log.problem.least
        )
        for numbers, errors, _ in read()
    ]


def _told_apart(records: list[RunRecord], runs: list[Any], texts: list[str]) -> list[RunRecord]:
    """Return the records of another logger's runs, each marked by its whole trace and its best point."""
    histories = [
        digest_of("ioh", f"{run['evals']} {run['best']} {text.split()}")
        for run, text in zip(runs, texts, strict=True)
    ]
    return [
        record._replace(mark=mark, history=history)
        for record, mark, history in zip(records, numbered_marks(histories), histories, strict=True)
    ]


def _misses(count: int, listed: list[RunRecord], shown: str) -> list[RunRecord]:
    """Return records for the misses: the runs that found no finite value.

    ioh leaves such a run out of the index, and may not log its last evaluation.
    """
    if not count:
        return []
    warn_caveat(
        f"{shown} leaves out {count} runs without a finite value. They count as misses, with the instance "
        "of its first run and the length of its longest"
    )
    instance = listed[0].instance if listed else None
    length = max((record.evaluations or 1 for record in listed), default=1)
    mark = digest_of("miss", repr(listed))
    return [RunRecord(instance, None, math.inf, length, mark=f"{mark}#{number}") for number in range(count)]


def _settings(
    index: dict[str, Any], attributes: dict[str, Any], runs: list[Any]
) -> tuple[dict[str, Counter[str]], dict[str, Counter[str]]]:
    """Return what the log says of the whole experiment, and what it says of each run."""
    stated = {"algorithm_info": index["algorithm"].get("info", "")} | attributes
    of_runs = {name for run in runs for name in run} - {*RUN_KEYS}
    return (
        {name: Counter([str(value)]) for name, value in stated.items() if name not in ("budget", "suite")},
        {name: Counter(str(run.get(name)) for run in runs) for name in of_runs},
    )


def _foreign_problem(
    index: dict[str, Any], suite: str, function: int, dimension: int, logged: Logged | None, shown: str
) -> Description | None:
    """Return the description of a problem that the log does not describe.

    Return None for a built-in problem, unless its optimum is unknown. A log of an unknown problem is taken to
    hold f, unless the user says that it holds errors.
    """
    is_maximised = bool(index["maximization"])
    if is_maximised and (is_reserved(suite) or logged == "error"):
        raise InputError(f"{shown}: a maximisation log cannot hold errors f − f*, which are minimised")
    if is_reserved(suite):
        known = known_problem(suite, function)
        return known.description(dimension) if known and not known.has_optimum else None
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
    """Return the log's suite and function. ioh cannot set a suite's name, so the function's name decides."""
    suite = reserved_key(str(attributes.get("suite", index.get("suite", "unknown_suite"))))
    number, name = _integer(index["function_id"], "function_id", 0), str(index["function_name"])
    if (match := re.fullmatch(r"(cec[0-9]{4}(?:-dense)?)_f([0-9]+)", name)) and is_reserved(match[1]):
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
    if is_reserved(suite) and is_ours(index) and number > FIRST_FREE_ID:  # a zip of mscbench 0.3
        number %= 1000
    known = SUITES[suite].by_id.get(number) if is_reserved(suite) else None
    return suite, known.number if known else number


def _offsets(
    ours: BenchmarkProblem | None,
    dimension: int,
    runs: list[Any],
    logged: Logged | None,
    place: Place,
    shown: str,
) -> list[float]:
    """Return the number to subtract from each run's logged values to get errors.

    A log does not say whether it holds f or the error, so its best points are evaluated to find out.
    """
    is_known, suite = ours is not None and dimension in ours.dimensions, ours and ours.suite

    @functools.cache
    def problem(instance: int) -> Any:
        assert ours
        return ours.load_uncompiled(dimension, instance if ours.has_instances else 1)

    is_confirmed = False
    for run in sorted(runs, key=lambda run: run["best"]["y"])[:3] if is_known else ():
        x, y = [float(v) for v in run["best"].get("x", ())], run["best"]["y"]
        if len(x) == dimension and np.isfinite(x).all() and run["instance"] <= MAX_LOGGED_INSTANCE:
            f, optimum = problem(run["instance"]).evaluate([x])[0], problem(run["instance"]).optimum
            if y >= INFEASIBLE and ours and ours.clips:  # from `get_problem`, which logs errors
                return [0.0] * len(runs)
            misses = {"error": abs(f - optimum - y), "f": abs(f - y)}
            found: Any = min(misses, key=misses.__getitem__)
            if misses[found] <= 1e-6 * max(1.0, abs(f)):
                if logged not in (None, found) and misses[logged] > 2 * misses[found] + 1e-6:
                    raise InputError(f"{shown}: its best point shows that it holds {found}, not {logged}")
                logged, is_confirmed = found, True
                break
    if logged is None and runs:
        reason = (
            f"its best points do not have their values on {suite}, as under a penalty for constraints"
            if is_known
            else "its problem is unknown"
        )
        raise InputError(
            f"{shown}: cannot tell whether it holds the error f − f* or f itself, since {reason}; "
            "say which with --logged error or --logged f"
        )
    if is_known and runs and not is_confirmed:
        warn_caveat(
            f"{place.name}: its best points have other values on our {suite}, so its problems may differ"
        )
    if logged != "f":
        return [0.0] * len(runs)
    if not is_known:
        raise InputError(f"{shown}: holds f itself, and the optimum of this problem is not known here")
    warn_caveat(f"{place.name} holds f itself; the optimum is subtracted to get errors")
    return [problem(run["instance"]).optimum for run in runs]


def _records(runs: list[Any], offsets: list[float], scale: Scale, ours: bool, shown: str) -> list[RunRecord]:
    instances = [_integer(run["instance"], "instance", 0) for run in runs]
    seeds: list[Any] = [run.get("seed") for run in runs]
    # A seed that is logged once for many runs identifies none of them.
    has_seeds = all(isinstance(s, int | float) and abs(s) < MAX_INTEGER and s == int(s) for s in seeds)
    has_seeds = has_seeds and (ours or len(set(zip(instances, seeds, strict=True))) == len(runs))
    records = []
    for number, run in enumerate(runs):
        error = scale.sign * float(run["best"]["y"]) - offsets[number]
        if not (error > -math.inf and error >= scale.least - ROUNDING):
            raise InputError(
                f"{shown}, run {number + 1}: {error!r} cannot be an error f − f*, or a best value"
            )
        seed = int(seeds[number]) if has_seeds else None
        evaluations = _integer(run["evals"], "evals", 1)
        # In our own logs, this hash only picks the runs whose traces are worth comparing.
        history = f"ours:{hash((evaluations, run['best']['evals'], error, *run['best'].get('x', ())))}"
        record = RunRecord(instances[number], seed, max(error, scale.least), evaluations, history=history)
        if ours:
            logged = record_in(run, scale.sign)
            record = logged._replace(
                instance=record.instance,
                seed=seed,
                minimised=record.minimised,
                evaluations=evaluations,
                history=history,
            )
        records.append(record._replace(point=run["best"].get("x", ())))
    return records
