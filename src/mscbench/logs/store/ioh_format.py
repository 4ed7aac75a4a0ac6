"""Our spelling of the IOH format: an index (.json) with one run per line, and the traces (.dat).

A run exists once its line in the index is whole. That is written last, after its trace is on the disk.
"""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from mscbench.errors import InputError
from mscbench.logs.names import logged_name, split_logged_name
from mscbench.logs.store.record import Run, Series, Setup, Trial
from mscbench.suites.catalog import SUITES

IOH_VERSION = "0.4.2"
TRACE_HEADER = b"evaluations raw_y\n"
INDEX_END = b"]}]}\n"
ERROR_MARK = {"measure": "error"}
RUN_KEYS = ("instance", "evals", "best", "seed")


def file_names(function_id: int, function_name: str, dimension: int) -> tuple[str, str]:
    stem = f"f{function_id}_{function_name}"
    return f"IOHprofiler_{stem}.json", f"data_{stem}/IOHprofiler_f{function_id}_DIM{dimension}.dat"


def series_file_names(series: Series) -> tuple[str, str]:
    problem = SUITES[series.suite].problem(series.function)
    return file_names(problem.id, problem.name, series.dimension)


def index_header(series: Series, setup: Setup, detail_names: Iterable[str]) -> dict[str, Any]:
    problem, parameters = SUITES[series.suite].problem(series.function), json.loads(setup.parameters)
    engine = parameters.get("engine")
    return {
        "version": IOH_VERSION,
        "suite": series.suite,
        "function_id": problem.id,
        "function_name": problem.name,
        "maximization": False,
        "precision": "%.17g",
        "algorithm": {
            "name": logged_name(*series[:4]),
            "info": json.dumps({"parameters": parameters, "versions": json.loads(setup.versions)}),
        },
        # iohinspector passes these through `eval`, so no text of a user's goes here.
        "experiment_attributes": [
            {"budget": str(series.budget)},
            {"engine": engine if engine in ("compiled", "pycma") else "none"},
            ERROR_MARK,
        ],
        "run_attributes": ["seed", *detail_names],
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": series.dimension, "path": series_file_names(series)[1], "runs": []}],
    }


def index_entry(run: Run) -> dict[str, Any]:
    found_at, error = run.improvements[-1]
    return {
        "instance": run.trial.instance,
        "evals": run.evaluations,
        "best": {"evals": found_at, "y": error, "x": run.best_x},
        "seed": run.trial.seed,
        **{name: value if math.isfinite(value) else None for name, value in run.details.items()},
    }


def index_lines(entries: Iterable[dict[str, Any]]) -> bytes:
    return "".join(f",{json.dumps(entry, allow_nan=False)}\n" for entry in entries).encode()


def index_bytes(header: dict[str, Any], entries: list[dict[str, Any]]) -> bytes:
    opening = json.dumps(header | {"scenarios": [header["scenarios"][0] | {"runs": []}]}).encode()
    return opening.removesuffix(INDEX_END.strip()) + b"\n" + index_lines(entries)[1:] + INDEX_END


def trace_bytes(improvements: list[tuple[int, float]], evaluations: int) -> bytes:
    """Each improvement at full precision, then the best error at the run's last evaluation."""
    found_at, error = improvements[-1]
    rows = improvements if found_at == evaluations else [*improvements, (evaluations, error)]
    return TRACE_HEADER + "".join([f"{number} {value!r}\n" for number, value in rows]).encode()


def recover_index(data: bytes) -> dict[str, Any] | None:
    """The whole runs of one of our indexes whose last append was cut short; None if it is not that."""
    opening, *lines = data.split(b"\n")
    try:
        index: dict[str, Any] = json.loads(opening + INDEX_END)
        if ERROR_MARK not in index["experiment_attributes"]:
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

    @property
    def entries(self) -> list[dict[str, Any]]:
        return list(self.content["scenarios"][0]["runs"])

    @property
    def trace_path(self) -> Path:
        return self.path.parent / series_file_names(self.series)[1]

    def trace_ends(self, data: bytes) -> list[int]:
        """Where in the trace file each indexed run ends."""
        ends = [0]
        for number, entry in enumerate(self.entries, 1):
            last_row = data.find(b"\n%d " % entry["evals"], ends[-1])
            end = data.find(b"\n", last_row + 1) + 1
            if last_row < 0 or not end or data.rfind(TRACE_HEADER, ends[-1], end) != ends[-1]:
                line = data.count(b"\n", 0, ends[-1]) + 1
                raise InputError(
                    f"{self.trace_path}, line {line}: run {number} is missing or damaged; restore the file, "
                    f"or delete {self.path.name} beside its folder to run this function again"
                )
            ends.append(end)
        return ends[1:]

    def runs(self) -> list[Run]:
        data, runs, start = self.trace_path.read_bytes(), [], 0
        for entry, trial, end in zip(self.entries, self.trials, self.trace_ends(data), strict=True):
            try:
                cells = data[start + len(TRACE_HEADER) : end].split()
                rows = list(zip(map(int, cells[::2]), map(float, cells[1::2]), strict=True))
            except ValueError as error:
                line = data.count(b"\n", 0, start) + 1
                raise InputError(f"{self.trace_path}, run from line {line}: {error}") from None
            improvements = [row for row in rows if row[0] <= entry["best"]["evals"]]
            details = {k: math.inf if v is None else v for k, v in entry.items() if k not in RUN_KEYS}
            runs.append(
                Run(self.series, trial, self.setup, entry["evals"], improvements, entry["best"]["x"], details)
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
        series = Series(
            split_logged_name(index["algorithm"]["name"])[0],
            SUITES[index["suite"]].name,
            scenario["dimension"],
            int(attributes["budget"]),
            index["function_id"] % 100,
        )
        trials = [Trial(entry["instance"], entry["seed"]) for entry in scenario["runs"]]
        setup = read_setup(index)
    except (ValueError, KeyError, TypeError, AttributeError):
        setup = None
    if setup is None:
        raise InputError(f"{path}: not a log that mscbench wrote; move it out of the results folder")
    return StoredLog(path, series, setup, index, trials, is_whole and data.endswith(b"}\n" + INDEX_END))
