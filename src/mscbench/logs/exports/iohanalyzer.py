"""Writing a zip for IOHanalyzer. It holds log folders side by side, and whole runs only."""

import functools
import math
import zipfile
from collections.abc import Callable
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


def export_iohanalyzer(selection: Selection, out: Path) -> None:
    require(not out.is_dir(), f"{out} is a folder; name the zip to make, such as upload.zip")
    series = [
        Series(*row) for row in selection.runs.select(Series._fields).unique(maintain_order=True).rows()
    ]
    built_in = set(selection.runs.filter("is_built_in")["suite"])
    offsets = _id_offsets(series, built_in)
    signs = selection.runs["sign"]
    failures = failures_among(selection.runs)
    if is_mixed := signs.n_unique() > 1:
        names = selection.runs.filter(signs < 0)["name"].unique(maintain_order=True)
        warn_caveat(
            f"IOHanalyzer takes one direction in an upload, so these maximised ones are given as −f: "
            f"{listed(names)}"
        )
    with staged(out) as path:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            written: dict[Series, set[Trial]] = {each: set() for each in series}
            budgets: dict[tuple[str, int, int], int] = {}
            stored = list(selection.folder.logs())
            logs: list[StoredLog | FailedLog] = [log for log in stored if log.series in written]
            logs += _failed_logs(failures, stored, built_in)
            stand_in = functools.cache(lambda: _stand_in(logs))
            for number, log in enumerate(logs, 1):
                label, suite = (uploadable_name(name, in_archive=True) for name in log.series[:2])
                index = _kept_apart(log, offsets[log.series.suite], budgets)
                # A folder may hold a copy of a log.
                runs = {run.trial: run for run in log.runs() if run.trial not in written[log.series]}
                written[log.series].update(runs)
                if runs:
                    home = f"{label}_{suite}_D{log.series.dimension}_{number}"
                    _add_log(archive, home, list(runs.values()), index, stand_in, is_mixed)
            if failures:
                archive.writestr(FAILURE_FILE, failure_lines(failures))
        if (size := path.stat().st_size) > UPLOAD_LIMIT:
            raise InputError(
                f"the zip would have {size / 2**20:.0f} MiB and IOHanalyzer takes {UPLOAD_LIMIT >> 20}; "
                "export it in parts with --suite, --dim, --functions or --algorithms"
            )


def _failed_logs(failures: list[Failure], stored: list[StoredLog], built_in: set[str]) -> list[FailedLog]:
    """Return a log for each series with failed runs, unless no log describes its problem."""
    setups = {log.series.algorithm: log.setup for log in stored}
    problems = {(log.series.suite, log.series.function, log.series.dimension): log.problem for log in stored}
    trials: dict[Series, list[Trial]] = {}
    for failure in failures:
        trials.setdefault(failure.series, []).append(failure.trial)
    logs = []
    for series, failed in trials.items():
        key = (series.suite, series.function, series.dimension)
        problem = built_in_description(*key) if series.suite in built_in else problems.get(key)
        if problem:
            logs.append(FailedLog(series, setups.get(series.algorithm, Setup.of({}, {})), problem, failed))
    return logs


def _id_offsets(series: list[Series], built_in: set[str]) -> dict[str, int]:
    """Return the number to add to each suite's function ids, so that no two suites share an id.

    IOHanalyzer refuses one id in two suites, and COCO's suites and users' own count from 1.
    """
    offsets = dict.fromkeys((each.suite for each in series), 0)
    from_one = [
        suite for suite in offsets if suite not in built_in or SUITES[suite].problems[0].id < FIRST_CEC_ID
    ]
    last = {suite: max(each.function for each in series if each.suite == suite) for suite in from_one}
    taken = FIRST_FREE_ID
    for position, suite in enumerate(sorted(from_one, key=lambda suite: suite != "bbob")):
        if position or last[suite] > FIRST_CEC_ID:
            offsets[suite], taken = taken, taken + 1000 * (last[suite] // 1000 + 1)
            warn_caveat(
                f"IOHanalyzer takes no id twice, so the functions of {suite} count from {offsets[suite] + 1}"
            )
    return offsets


def _kept_apart(
    log: StoredLog | FailedLog, offset: int, budgets: dict[tuple[str, int, int], int]
) -> dict[str, Any]:
    """Return the log's index, with an id and a name that IOHanalyzer pools with no other suite or budget."""
    series, name, number = log.series, log.content["algorithm"]["name"], log.content["function_id"] + offset
    # A default budget is not part of the name, and a user's suite can have had two different defaults.
    if budgets.setdefault((name, number, series.dimension), series.budget) != series.budget:
        name = logged_name(series.algorithm, series.budget, None)
    trace_name = series_file_names(series, log.problem)[1].replace(f"_f{number - offset}_", f"_f{number}_")
    return log.content | {
        "function_id": number,
        **({AS_STORED: {"function_id": number - offset}} if offset else {}),
        "algorithm": log.content["algorithm"] | {"name": name},
        "scenarios": [log.content["scenarios"][0] | {"path": trace_name}],
    }


def _stand_in(logs: list[StoredLog | FailedLog]) -> float:
    """Return the number that stands in for inf in the zip. The nearer to the values, the better the scale."""
    return stand_in_above(max(first_value(run)[1] for log in logs for run in log.runs()))


def _add_log(
    archive: zipfile.ZipFile,
    home: str,
    runs: list[Run],
    index: dict[str, Any],
    stand_in: Callable[[], float],
    negates: bool,
) -> None:
    """Add the runs of one log to the zip. With `negates`, a maximised problem's values are given as −f."""
    if negates and index["maximization"]:
        problem = index["problem"] | {"maximize": False, "digest": ""}
        as_stored = index.get(AS_STORED, {}) | {"maximization": True, "problem": index["problem"]}
        index = index | {"maximization": False, "problem": problem, AS_STORED: as_stored}
        runs = [run._replace(problem=run.problem._replace(maximize=False)) for run in runs]
    trace_name = index["scenarios"][0]["path"]
    index_name = f"IOHprofiler_{trace_name.partition('/')[0].removeprefix('data_')}.json"
    archive.writestr(f"{home}/{index_name}", index_bytes(index, list(map(index_entry, runs))))
    needed = stand_in() if any(run.improvements[0][1] == math.inf for run in runs) else math.inf
    traces = (trace_bytes(run, needed, for_upload=True) for run in runs)
    archive.writestr(f"{home}/{trace_name}", b"".join(traces))
