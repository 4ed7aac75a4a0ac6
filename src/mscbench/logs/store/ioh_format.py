"""The IOH format as mscbench writes it: an index (.json) with one run per line, and the traces (.dat).

A run exists once its line in the index is whole. That line is written last, after the trace is on the disk.
"""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from mscbench.errors import InputError
from mscbench.logs.names import logged_name, split_logged_name, uploadable_name
from mscbench.logs.store.record import Run, RunRecord, Series, Setup, Trial
from mscbench.logs.store.trace_rows import COLUMNS, WITHOUT_VALUE, first_value, header_line, read_rows
from mscbench.suites.catalog import SUITES, built_in_description
from mscbench.suites.description import Description

IOH_VERSION = "0.4.2"
INDEX_END = b"]}]}\n"
ERROR_MARK = {"measure": "error"}
VALUE_MARK = {"measure": "objective_value"}
# The key under which an export keeps the original values of the fields that it changed for IOHanalyzer.
AS_STORED = "as_stored"
FIRST_FREE_ID = 3000  # an export moves the ids that two suites share above this
RUN_KEYS = ("instance", "evals", "best", "seed", WITHOUT_VALUE)
# A record's fields that are logged only where they apply.
_FIELDS = ("value", "optimum", "violation", "cpu_seconds", "wall_seconds")


def file_names(function_id: int, function_name: str, dimension: int) -> tuple[str, str]:
    stem = f"f{function_id}_{function_name}"
    return f"IOHprofiler_{stem}.json", f"data_{stem}/IOHprofiler_f{function_id}_DIM{dimension}.dat"


def _logged_id(series: Series, problem: Description) -> int:
    return SUITES[series.suite].problem(series.function).id if problem.is_built_in else series.function


def series_file_names(series: Series, problem: Description) -> tuple[str, str]:
    """Return the paths of a series' index and trace file, relative to their log folder."""
    name = problem.name if problem.is_built_in else uploadable_name(problem.name, in_archive=True)
    return file_names(_logged_id(series, problem), name, series.dimension)


def index_header(run: Run) -> dict[str, Any]:
    series, problem, parameters = run.series, run.problem, run.setup.solver.parameters
    engine = parameters.get("engine")
    return {
        "version": IOH_VERSION,
        "suite": series.suite,
        "function_id": _logged_id(series, problem),
        "function_name": problem.name,
        "maximization": problem.logged_sign < 0,
        **({} if problem.is_built_in else {"problem": problem.stored()}),
        "precision": "%.17g",
        "algorithm": {
            "name": logged_name(series.algorithm, series.budget, problem.official_budget),
            "info": json.dumps({"parameters": parameters, "versions": json.loads(run.setup.versions)}),
        },
        # iohinspector passes these through `eval`, so no text of a user's goes here.
        "experiment_attributes": [
            {"budget": str(series.budget)},
            {"engine": engine if engine in ("compiled", "pycma") else "none"},
            ERROR_MARK if problem.has_optimum else VALUE_MARK,
        ],
        "run_attributes": ["seed", *_further_numbers(run.record)],
        "attributes": [*COLUMNS, *run.recorded_names],
        "scenarios": [
            {"dimension": series.dimension, "path": series_file_names(series, problem)[1], "runs": []}
        ],
    }


def _further_numbers(record: RunRecord) -> dict[str, float | None]:
    """Return what a run's entry holds beside IOH's own fields. A number that is not finite is null."""
    numbers = {**record.details, **{name: getattr(record, name) for name in _FIELDS}}
    return {
        name: number if math.isfinite(number) else None
        for name, number in numbers.items()
        if number is not None
    }


def record_in(entry: dict[str, Any], logged_sign: int) -> RunRecord:
    """Return the record in an entry of one of our indexes."""
    numbers = {
        name: math.inf if number is None else float(number)
        for name, number in entry.items()
        if name not in RUN_KEYS
    }
    fields: dict[str, Any] = {name: numbers.pop(name, None) for name in _FIELDS}
    minimised = logged_sign * entry["best"]["y"]
    return RunRecord(
        entry["instance"], entry.get("seed"), minimised, entry["evals"], details=numbers, **fields
    )


def is_ours(index: dict[str, Any]) -> bool:
    """Whether mscbench wrote the index."""
    pairs = index.get("experiment_attributes", [])
    return ERROR_MARK in pairs or VALUE_MARK in pairs


def read_description(index: dict[str, Any]) -> Description | None:
    """Return the description of a user's problem in one of our indexes; None if there is none."""
    if "problem" not in index or not is_ours(index):
        return None
    problem = Description(**index["problem"], is_built_in=False)
    kinds = (str, str, bool, bool, float | None, list | None, str, int | None, float, list | None)
    if not all(map(isinstance, problem, kinds)) or not (
        problem.name.isprintable() and problem.group.isprintable() and 0 < problem.precision < math.inf
    ):
        raise ValueError("its problem is not described as mscbench does it")
    return problem


def index_entry(run: Run) -> dict[str, Any]:
    (found_at, best), without_value = run.improvements[-1], first_value(run)[0] - 1
    return {
        "instance": run.trial.instance,
        "evals": run.evaluations,
        "best": {"evals": found_at, "y": run.problem.logged_sign * best, "x": run.best_x},
        "seed": run.trial.seed,
        **_further_numbers(run.record),
        **({WITHOUT_VALUE: without_value} if without_value else {}),
    }


def index_lines(entries: Iterable[dict[str, Any]]) -> bytes:
    """Return the entries as lines of an index.

    A miss has an infinite value, for which JSON has no word. It is written as 1e999, which JSON readers take
    for infinity.
    """
    return "".join(f",{json.dumps(entry)}\n" for entry in entries).replace("Infinity", "1e999").encode()


def index_bytes(header: dict[str, Any], entries: list[dict[str, Any]]) -> bytes:
    before_the_runs = {name: value for name, value in header.items() if name != "scenarios"}
    opening = json.dumps(before_the_runs | {"scenarios": [header["scenarios"][0] | {"runs": []}]}).encode()
    return opening.removesuffix(INDEX_END.strip()) + b"\n" + index_lines(entries)[1:] + INDEX_END


def recover_index(data: bytes) -> dict[str, Any] | None:
    """Return one of our indexes whose last append was cut short, with its whole runs; else None."""
    opening, *lines = data.split(b"\n")
    try:
        index: dict[str, Any] = json.loads(opening + INDEX_END)
        if not is_ours(index):
            return None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    for number, line in enumerate(lines):
        try:
            index["scenarios"][0]["runs"].append(json.loads(line.removeprefix(b",")))
        except (LookupError, TypeError, AttributeError, RecursionError):
            return None
        except ValueError:
            is_torn_end = number > 0 and not b"".join(lines[number + 1 :]).strip(b"\0")
            return index if is_torn_end else None
    return index


def read_setup(index: dict[str, Any]) -> Setup | None:
    try:
        info = json.loads(index["algorithm"]["info"])
        return Setup.of(dict(info["parameters"]), dict(info["versions"]))
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


class StoredLog(NamedTuple):
    """One index of a results folder."""

    path: Path
    series: Series
    setup: Setup
    content: dict[str, Any]
    trials: list[Trial]
    can_append: bool
    problem: Description

    @property
    def entries(self) -> list[dict[str, Any]]:
        return list(self.content["scenarios"][0]["runs"])

    @property
    def recorded_names(self) -> tuple[str, ...]:
        return tuple(map(str, self.content.get("attributes", ())))[len(COLUMNS) :]

    @property
    def trace_path(self) -> Path:
        return self.path.parent / series_file_names(self.series, self.problem)[1]

    def trace_ends(self, data: bytes) -> list[int]:
        """Return the offset in the trace file's `data` at which each indexed run ends."""
        header = header_line(self.recorded_names)
        if data.startswith(header.replace(b"\n", b"\r\n")):
            raise InputError(
                f"{self.trace_path} has been given Windows' line ends, as git does with core.autocrlf; "
                "copy the folder again without converting them"
            )
        ends = [0]
        for number, entry in enumerate(self.entries, 1):
            last_row = data.find(b"\n%d " % entry["evals"], ends[-1])
            end = data.find(b"\n", last_row + 1) + 1
            if last_row < 0 or not end or data.rfind(header, ends[-1], end) != ends[-1]:
                line = data.count(b"\n", 0, ends[-1]) + 1
                raise InputError(
                    f"{self.trace_path}, line {line}: run {number} is missing or damaged; restore the file, "
                    f"or delete {self.path.name} beside its folder to run this function again"
                )
            ends.append(end)
        return ends[1:]

    def runs(self) -> list[Run]:
        data, runs, start = self.trace_path.read_bytes(), [], 0
        names, sign = self.recorded_names, self.problem.logged_sign
        for entry, end in zip(self.entries, self.trace_ends(data), strict=True):
            try:
                text = data[start + len(header_line(names)) : end]
                improvements, recording = read_rows(text, names, sign, entry.get(WITHOUT_VALUE, 0))
            except ValueError as error:
                line = data.count(b"\n", 0, start) + 1
                raise InputError(f"{self.trace_path}, run from line {line}: {error}") from None
            record, best_x = record_in(entry, sign), entry["best"]["x"]
            runs.append(
                Run(self.series, self.setup, self.problem, record, improvements, best_x, recording=recording)
            )
            start = end
        return runs


def read_stored_log(path: Path) -> StoredLog:
    data = path.read_bytes()
    try:
        index, is_whole = json.loads(data), True
    except ValueError as error:
        index, is_whole = recover_index(data), False
        if index is None:
            raise InputError(f"{path}: damaged JSON: {error}") from None
    try:
        (scenario,) = index["scenarios"]
        attributes = {key: value for pair in index["experiment_attributes"] for key, value in pair.items()}
        problem = read_description(index)
        series = Series(
            split_logged_name(index["algorithm"]["name"])[0],
            index["suite"] if problem else SUITES[index["suite"]].name,
            scenario["dimension"],
            int(attributes["budget"]),
            index["function_id"] if problem else SUITES[index["suite"]].by_id[index["function_id"]].number,
        )
        trials = [Trial(entry["instance"], entry["seed"]) for entry in scenario["runs"]]
        setup = read_setup(index)
        problem = problem or built_in_description(series.suite, series.function, series.dimension)
    except (ValueError, KeyError, TypeError, AttributeError):
        setup = problem = None
    if setup is None or problem is None:
        raise InputError(f"{path}: not a log that mscbench wrote; move it out of the results folder")
    return StoredLog(
        path, series, setup, index, trials, is_whole and data.endswith(b"}\n" + INDEX_END), problem
    )
