"""Writing a zip for IOHanalyzer. It holds log folders side by side, and whole runs only."""

import functools
import math
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.destination import staged
from mscbench.logs.exports.selection import Selection, failures_among
from mscbench.logs.names import logged_name, uploadable_name
from mscbench.logs.store.failure_file import FAILURE_FILE, failure_lines
from mscbench.logs.store.ioh_format import (
    AS_STORED,
    FIRST_FREE_ID,
    StoredLog,
    index_bytes,
    index_entry,
    index_header,
    series_file_names,
)
from mscbench.logs.store.record import Failure, Run, RunRecord, Series, Setup, Trial
from mscbench.logs.store.trace_rows import first_value, stand_in_above, trace_bytes
from mscbench.suites.catalog import SUITES, built_in_description
from mscbench.suites.description import Description

UPLOAD_LIMIT = 500 * 2**20
FIRST_CEC_ID = 1400


class FailedLog(NamedTuple):
    """A series' failed runs as runs that never found a value, so that IOHanalyzer counts them as misses."""

    series: Series
    setup: Setup
    problem: Description
    trials: list[Trial]

    @property
    def content(self) -> dict[str, Any]:
        return index_header(self.runs()[0])

    def runs(self) -> list[Run]:
        records = [RunRecord(*trial, math.inf, self.series.budget) for trial in self.trials]
        return [Run(self.series, self.setup, self.problem, record, [(1, math.inf)], []) for record in records]


_Log = StoredLog | FailedLog


def export_iohanalyzer(selection: Selection, out: Path) -> None:
    """Write the runs as a zip that IOHanalyzer takes as one upload."""
    require(not out.is_dir(), f"{out} is a folder; name the zip to make, such as upload.zip")
    rows = selection.runs.select(Series._fields).unique(maintain_order=True).rows()
    series = [Series(*row) for row in rows]
    built_in = set(selection.runs.filter("is_built_in")["suite"])
    id_offsets = _id_offsets(series, built_in)
    failures = failures_among(selection.runs)
    has_both_directions = selection.runs["sign"].n_unique() > 1
    if has_both_directions:
        _warn_of_negated_problems(selection)
    with staged(out) as path:
        stored = list(selection.folder.logs())
        chosen = set(series)
        logs: list[_Log] = [log for log in stored if log.series in chosen]
        logs += _failed_logs(failures, stored, built_in)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            _Upload(archive, logs, id_offsets, minimises_all=has_both_directions).write()
            if failures:
                archive.writestr(FAILURE_FILE, failure_lines(failures))
        _check_size(path)


def _warn_of_negated_problems(selection: Selection) -> None:
    maximised = selection.runs.filter(selection.runs["sign"] < 0)
    names = listed(maximised["name"].unique(maintain_order=True))
    warn_caveat(
        f"IOHanalyzer takes one direction in an upload, so these maximised ones are given as −f: {names}"
    )


def _check_size(path: Path) -> None:
    size = path.stat().st_size
    if size > UPLOAD_LIMIT:
        raise InputError(
            f"the zip would have {size / 2**20:.0f} MiB and IOHanalyzer takes {UPLOAD_LIMIT // 2**20}; "
            "export it in parts with --suite, --dim, --functions or --algorithms"
        )


def _failed_logs(failures: list[Failure], stored: list[StoredLog], built_in: set[str]) -> list[FailedLog]:
    """Return a log for each series with failed runs, unless no log describes its problem."""
    setups = {log.series.algorithm: log.setup for log in stored}
    problems = {log.series.problem_at_dimension: log.problem for log in stored}
    trials: dict[Series, list[Trial]] = {}
    for failure in failures:
        trials.setdefault(failure.series, []).append(failure.trial)
    logs = []
    for series, failed in trials.items():
        if series.suite in built_in:
            problem = built_in_description(*series.problem_at_dimension)
        else:
            problem = problems.get(series.problem_at_dimension)
        if problem:
            setup = setups.get(series.algorithm, Setup.of({}, {}))
            logs.append(FailedLog(series, setup, problem, failed))
    return logs


def _id_offsets(series: list[Series], built_in: set[str]) -> dict[str, int]:
    """Return the number to add to each suite's function ids, so that no two suites share an id.

    IOHanalyzer refuses one id in two suites, and COCO's suites and users' own count from 1. The first of
    those keeps its ids, and that is bbob if it is present.
    """
    offsets = dict.fromkeys((each.suite for each in series), 0)
    counting_from_one = [suite for suite in offsets if suite not in built_in or not _has_cec_ids(suite)]
    counting_from_one.sort(key=lambda suite: suite != "bbob")
    next_offset = FIRST_FREE_ID
    for position, suite in enumerate(counting_from_one):
        last_id = max(each.function for each in series if each.suite == suite)
        if position == 0 and last_id <= FIRST_CEC_ID:
            continue
        warn_caveat(
            f"IOHanalyzer takes no id twice, so the functions of {suite} count from {next_offset + 1}"
        )
        offsets[suite] = next_offset
        next_offset += 1000 * (last_id // 1000 + 1)
    return offsets


def _has_cec_ids(suite: str) -> bool:
    return SUITES[suite].problems[0].id >= FIRST_CEC_ID


class _Upload:
    """Writes logs into the zip, each in a folder of its own. `minimises_all` gives a maximised f as −f."""

    def __init__(
        self, archive: zipfile.ZipFile, logs: list[_Log], id_offsets: dict[str, int], minimises_all: bool
    ) -> None:
        self._archive = archive
        self._logs = logs
        self._id_offsets = id_offsets
        self._minimises_all = minimises_all
        self._first_budgets: dict[tuple[str, int, int], int] = {}  # by name, function id and dimension

    def write(self) -> None:
        written: dict[Series, set[Trial]] = {}  # a results folder may hold a copy of a log
        for number, log in enumerate(self._logs, 1):
            series = log.series
            index = self._index_of(log)
            done = written.setdefault(series, set())
            runs = {run.trial: run for run in log.runs() if run.trial not in done}
            done.update(runs)
            if runs:
                label = uploadable_name(series.algorithm, in_archive=True)
                suite = uploadable_name(series.suite, in_archive=True)
                self._write_log(f"{label}_{suite}_D{series.dimension}_{number}", index, list(runs.values()))

    def _index_of(self, log: _Log) -> dict[str, Any]:
        """Return the log's index, with an id and a name that IOHanalyzer pools with no other log's."""
        series = log.series
        index = dict(log.content)
        stored_id = index["function_id"]
        new_id = stored_id + self._id_offsets[series.suite]
        if new_id != stored_id:
            index["function_id"] = new_id
            index[AS_STORED] = {"function_id": stored_id}
        # A default budget is not part of the name, and a user's suite can have had two different defaults.
        key = (index["algorithm"]["name"], new_id, series.dimension)
        if self._first_budgets.setdefault(key, series.budget) != series.budget:
            name = logged_name(series.algorithm, series.budget, official=None)
            index["algorithm"] = index["algorithm"] | {"name": name}
        trace_name = series_file_names(series, log.problem).dat.replace(f"_f{stored_id}_", f"_f{new_id}_")
        index["scenarios"] = [index["scenarios"][0] | {"path": trace_name}]
        return index

    def _write_log(self, home: str, index: dict[str, Any], runs: list[Run]) -> None:
        if self._minimises_all and index["maximization"]:
            index = _as_minimised(index)
            runs = [run._replace(problem=run.problem._replace(maximize=False)) for run in runs]
        trace_name = index["scenarios"][0]["path"]
        stem = trace_name.partition("/")[0].removeprefix("data_")
        entries = [index_entry(run) for run in runs]
        self._archive.writestr(f"{home}/IOHprofiler_{stem}.json", index_bytes(index, entries))
        stand_in = math.inf
        if any(run.improvements[0][1] == math.inf for run in runs):
            stand_in = self._stand_in
        traces = [trace_bytes(run, stand_in, for_upload=True) for run in runs]
        self._archive.writestr(f"{home}/{trace_name}", b"".join(traces))

    @functools.cached_property
    def _stand_in(self) -> float:
        """The number that stands in for inf in the zip. The nearer to the values, the better the scale."""
        first_values = (first_value(run)[1] for log in self._logs for run in log.runs())
        return stand_in_above(max(first_values))


def _as_minimised(index: dict[str, Any]) -> dict[str, Any]:
    """Return a maximised problem's index for the values −f. The original fields go under AS_STORED."""
    as_stored = index.get(AS_STORED, {}) | {"maximization": True, "problem": index["problem"]}
    problem = index["problem"] | {"maximize": False, "digest": ""}
    return index | {"maximization": False, "problem": problem, AS_STORED: as_stored}
