"""Reading IOH logs, whoever wrote them. Nothing in them is evaluated."""

import functools
import json
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mscbench.errors import InputError, warn_caveat
from mscbench.logs.names import split_logged_name
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.text import read_text
from mscbench.logs.readers.formats.ioh.traces import (
    LoggedScale,
    RunRows,
    listed_and_missed,
    read_sections,
    recording_in,
    traces_of,
    without_stand_ins,
)
from mscbench.logs.readers.log import MAX_INTEGER, Log, Trace, check_function, digest_of, numbered_marks
from mscbench.logs.readers.stated import Form, Numbering, Owner, Stated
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
from mscbench.objectives.recording import is_usable_name
from mscbench.suites.catalog import (
    SUITES,
    is_reserved,
    reserved_key,
    shared_problem,
)
from mscbench.suites.coco import BBOB_NAMES
from mscbench.suites.description import ROUNDING, Description
from mscbench.suites.interface import BenchmarkProblem


def read_ioh(path: Path, location: Location) -> list[Log | Stated]:
    """Return what an index says of its function at each dimension."""
    shown = location.show(path)
    text = read_text(path, shown, long_lines=True)
    try:
        index = _parse_json(text)
    except (ValueError, RecursionError) as error:
        index = recover_index(text.encode())
        if index is None:
            raise InputError(f"{shown}, line {getattr(error, 'lineno', 1)}: damaged JSON: {error}") from None
        warn_caveat(f"{shown} ends in an unfinished write; its whole runs are read")
    try:
        return [_read_scenario(index, scenario, path, location) for scenario in index["scenarios"]]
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


@dataclass
class _Scenario:
    """The runs that an index lists for one dimension."""

    index: dict[str, Any]
    runs: list[Any]
    dimension: int
    data_file: str  # as the index names it
    path: Path  # of the index
    location: Location
    logged_sign: int  # turns the logged numbers into minimised ones

    @property
    def shown(self) -> str:
        return self.location.show(self.path)

    @property
    def attributes(self) -> dict[str, Any]:
        pairs = self.index.get("experiment_attributes", [])
        return {key.lower(): value for pair in pairs for key, value in pair.items()}

    @property
    def algorithm(self) -> str:
        return split_logged_name(str(self.index["algorithm"]["name"]))[0]

    @property
    def budget(self) -> int | None:
        if "budget" in self.attributes:
            return _integer(self.attributes["budget"], "budget", 1)
        return split_logged_name(str(self.index["algorithm"]["name"]))[1]

    @functools.cached_property
    def data_path(self) -> Path:
        path = self.location.data_file(self.path, self.data_file)
        if not path.is_file():
            raise InputError(f"{self.shown}: its data file {self.location.show(path)} is missing")
        return path

    def tracer(self, records: list[RunRecord], scale: LoggedScale) -> Callable[[list[RunRows]], list[Trace]]:
        """Return a function that makes the runs' traces from their rows, and checks them by the index."""
        found_at = [_integer(run["best"]["evals"], "best.evals", 0) for run in self.runs]
        shown = self.location.show(self.data_path)
        return functools.partial(traces_of, shown=shown, records=records, found_at=found_at, scale=scale)


def _read_scenario(
    index: dict[str, Any], listed: dict[str, Any], path: Path, location: Location
) -> Log | Stated:
    for number, run in enumerate(listed["runs"], 1):
        for name, value in (("instance", run["instance"]), ("best.y", run["best"]["y"])):
            if not isinstance(value, int | float):
                raise InputError(f"{location.show(path)}, run {number}: {name} is {value!r}, not a number")
    logged_sign = 1
    if index["maximization"]:
        logged_sign = -1
    # Our zip for IOHanalyzer may give a function another id, or its values another sign.
    index = index | index.get(AS_STORED, {})
    dimension = _integer(listed["dimension"], "dimension", 1)
    scenario = _Scenario(index, listed["runs"], dimension, listed["path"], path, location, logged_sign)
    if is_ours(index):
        return _our_log(scenario)
    return _other_tools_log(scenario)


def _our_log(scenario: _Scenario) -> Log:
    """Return a log that we wrote. It states its problem, and holds errors wherever the optimum is known."""
    index = scenario.index
    problem = read_description(index)
    shared = None
    if problem:
        suite = str(index["suite"])
        function = _integer(index["function_id"], "function_id", 1)
    else:
        shared = _on_a_shared_suite(index)
        suite, function = _identify(scenario)
    check_function(suite, function, scenario.shown)
    log = Log(scenario.shown, scenario.algorithm, suite, scenario.dimension, scenario.budget, function, [])
    log.setup = read_setup(index)
    log.is_on_shared_suite = bool(shared)
    log.stated_problem = problem
    if not problem and index["maximization"]:
        raise InputError(f"{log.origin}: a maximisation log cannot hold errors f − f*, which are minimised")
    if not (problem or log.is_built_in):
        log.stated_problem = Description(str(index["function_name"]))
    scale = LoggedScale(scenario.logged_sign, log.problem.least)
    log.records = _our_records(scenario, scale)

    # Our writer orders its writes so that the index can be trusted alone.
    traced = scenario.tracer(log.records, scale)
    data_shown = scenario.location.show(scenario.data_path)
    rows = functools.partial(read_sections, scenario.data_path, data_shown, len(log.records))
    without_value = [_integer(run.get(WITHOUT_VALUE, 0), WITHOUT_VALUE, 0) for run in scenario.runs]
    log.traces = lambda: traced(without_stand_ins(rows(), without_value))
    if len(index.get("attributes", ())) > len(COLUMNS):
        log.recordings = lambda: [recording_in(section, data_shown) for section in rows()]
    log.home = next(filter(is_results_folder, scenario.path.absolute().parents[2:3]), None)
    return log


def _other_tools_log(scenario: _Scenario) -> Stated:
    """Return what another logger's files say. They do not say whether they hold f or the error."""
    index = scenario.index
    suite, function = _identify(scenario)
    stated = Stated(
        form=Form.LOG,
        origin=scenario.shown,
        algorithm=scenario.algorithm,
        suite=suite,
        function=function,
        dimension=scenario.dimension,
        budget=scenario.budget,
        numbering=Numbering.OFFICIAL,
        owner=Owner.USER,
        problem=Description(
            str(index["function_name"]), maximize=bool(index["maximization"]), has_optimum=False
        ),
        source_name=scenario.location.name,
    )
    if _on_a_shared_suite(index):
        stated.owner = Owner.BUILT_IN
    scale = LoggedScale(scenario.logged_sign, -math.inf)
    records = _records(scenario, scale, _seeds(scenario.runs, must_differ=True))
    traced = scenario.tracer(records, scale)
    data_shown = scenario.location.show(scenario.data_path)
    read = functools.partial(listed_and_missed, scenario.data_path, data_shown, len(records), scale)
    found, misses = read()
    traced(found)  # refuses rows that disagree with the index

    every_run = _told_apart(records, scenario.runs, [section.text for section in found])
    every_run += _misses(misses, records, scenario.shown)
    stated.records = [
        run._replace(minimised=scale.sign * run.minimised, point=_numbers_in(run.point)) for run in every_run
    ]
    stated.traces = lambda: traced(read()[0]) + [Trace.from_rows(np.empty(0), np.empty(0))] * misses
    if any(is_usable_name(name) for section in found for name in section.header.split()):
        stated.recordings = lambda: [recording_in(each, data_shown) for each in read()[0]] + [None] * misses
    stated.stated_settings, stated.further_columns = _settings(index, scenario.attributes, scenario.runs)
    return stated


def _numbers_in(point: Sequence[Any]) -> list[float]:
    """Return a logged point, or none if it holds anything but numbers."""
    if all(isinstance(coordinate, int | float) for coordinate in point):
        return [float(coordinate) for coordinate in point]
    return []


def _on_a_shared_suite(index: dict[str, Any]) -> BenchmarkProblem | None:
    """Return the built-in problem that has both the log's name and its id. A user's may have either."""
    problem = shared_problem(index["function_name"])
    if problem and problem.id == index["function_id"] and not index["maximization"]:
        return problem
    return None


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
    instance = next((record.instance for record in listed), None)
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


def _integer(value: Any, name: str, least: int) -> int:
    try:
        number = value
        if not isinstance(value, int):
            number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not (least <= number < MAX_INTEGER and number == int(number)):
        raise ValueError(f"{name} is {value!r}, not a whole number from {least}")
    return int(number)


def _identify(scenario: _Scenario) -> tuple[str, int]:
    """Return the log's suite and function. ioh cannot set a suite's name, so the function's name decides."""
    index = scenario.index
    shared = _on_a_shared_suite(index)
    if shared:
        return shared.suite, shared.number
    suite = reserved_key(str(scenario.attributes.get("suite", index.get("suite", "unknown_suite"))))
    number = _integer(index["function_id"], "function_id", 0)
    name = str(index["function_name"])
    our_name = re.fullmatch(r"(cec[0-9]{4}(?:-dense)?)_f([0-9]+)", name)
    if our_name and is_reserved(our_name[1]):
        return our_name[1], int(our_name[2])
    if name.startswith("CEC2022"):  # ioh's own differs from the organisers' on three functions
        return "ioh-cec2022", number % 100
    is_named_as_in_bbob = 1 <= number <= len(BBOB_NAMES) and BBOB_NAMES[number - 1] == name
    if suite == "unknown_suite" and is_named_as_in_bbob and not index["maximization"]:
        return "bbob", number
    if not is_reserved(suite):
        return suite, number
    if is_ours(index) and number > FIRST_FREE_ID:  # a zip of mscbench 0.3
        number %= 1000
    if number in SUITES[suite].by_id:
        return suite, SUITES[suite].by_id[number].number
    return suite, number


def _seeds(runs: list[Any], must_differ: bool) -> list[int | None]:
    """Return each run's seed, if all have one. A seed that is logged once for many runs identifies none."""
    seeds: list[Any] = [run.get("seed") for run in runs]
    are_whole = all(isinstance(s, int | float) and abs(s) < MAX_INTEGER and s == int(s) for s in seeds)
    if not are_whole:
        return [None] * len(runs)
    if must_differ and len({(run["instance"], run["seed"]) for run in runs}) < len(runs):
        return [None] * len(runs)
    return [int(seed) for seed in seeds]


def _records(scenario: _Scenario, scale: LoggedScale, seeds: list[int | None]) -> list[RunRecord]:
    """Return what every logger's index says of each run."""
    records = []
    for number, (run, seed) in enumerate(zip(scenario.runs, seeds, strict=True), 1):
        best = scale.sign * float(run["best"]["y"])
        if not (best > -math.inf and best >= scale.least - ROUNDING):
            raise InputError(
                f"{scenario.shown}, run {number}: {best!r} cannot be an error f − f*, or a best value"
            )
        record = RunRecord(
            instance=_integer(run["instance"], "instance", 0),
            seed=seed,
            minimised=max(best, scale.least),
            evaluations=_integer(run["evals"], "evals", 1),
            point=run["best"].get("x", ()),
        )
        records.append(record)
    return records


def _our_records(scenario: _Scenario, scale: LoggedScale) -> list[RunRecord]:
    """Return the records with all that our writer adds to a run."""
    plain = _records(scenario, scale, _seeds(scenario.runs, must_differ=False))
    records = []
    for run, record in zip(scenario.runs, plain, strict=True):
        # This hash only picks the runs whose traces are worth comparing.
        history = hash((record.evaluations, run["best"]["evals"], record.minimised, *record.point))
        records.append(
            record_in(run, scale.sign)._replace(
                instance=record.instance,
                seed=record.seed,
                minimised=record.minimised,
                evaluations=record.evaluations,
                history=f"ours:{history}",
                point=record.point,
            )
        )
    return records
