"""Reading COCO data, in the old format and the current one."""

import functools
import itertools
import json
import re
import urllib.parse
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError, require, warn_caveat
from mscbench.logs.names import split_logged_name
from mscbench.logs.readers.files.location import Location
from mscbench.logs.readers.files.text import filled_lines, read_text
from mscbench.logs.readers.formats.data_files import number_columns, sections
from mscbench.logs.readers.log import (
    Log,
    Trace,
    check_function,
    digest_of,
    numbered_marks,
    problem_in_a_table,
)
from mscbench.logs.store.record import RunRecord
from mscbench.suites.catalog import SUITES, built_in_description, is_reserved, reserved_key, suite_key
from mscbench.suites.coco import CONSTRAINED
from mscbench.suites.description import TARGET_ERROR, UNDESCRIBED, Description

# In both formats the third column is the best error so far.
COLUMNS = (0, 2)

NO_VALUE = 1.2345e300  # in our export, the error of a run that found no finite value: cocopp needs a number

_ROUND_TARGETS = [float(f"1e{exponent}") for exponent in range(-8, 9)]
_FIELD = re.compile(r"\b(\w++)\s*+=\s*+(?:'(.{0,1000}?)'(?=\s*+,\s*+\w++\s*+=|\s*+$)|([^,]*))")
_RUN = re.compile(r"([0-9]{1,9})(?:\s*:\s*([0-9]{1,15})\s*\|\s*\S+)?")
# The comment in which our export describes its runs. A comment without a label is from mscbench 0.1.
_OUR_COMMENT = re.compile(
    r"% mscbench(?: budget (?P<budget>[0-9]{1,16}) seeds(?P<seeds>(?: -?[0-9]{1,18})++))?"
    r"(?: label (?P<label>\S+))?(?: suite (?P<suite>\S+))?(?: facts (?P<facts>\S+))?"
)
MAX_HEADER = 10_000
MAX_LINES = 10_000  # an .info file has three for each dimension


def read_coco(path: Path, location: Location) -> list[Log]:
    """Return the logs that an .info file lists. Each dimension has a header, a comment and a line of runs."""
    shown, logs = location.show(path), []
    text = read_text(path, shown)
    header: dict[str, str] = {}
    comment = ""
    for count, (number, raw) in enumerate(filled_lines(text)):
        line, where = raw.strip(), f"{shown}, line {number}"
        require(count < MAX_LINES, f"{shown}: over the limit of {MAX_LINES} lines")
        if line.startswith("%"):
            comment = line
        elif re.search(r"\b(funcId|function|suite|algorithm)\s*+=", line):
            require(
                len(line) <= MAX_HEADER, f"{where}: over the limit of {MAX_HEADER} characters in a header"
            )
            header, comment = {key: quoted or bare.strip() for key, quoted, bare in _FIELD.findall(line)}, ""
            _check_kind(header, path, "\n% mscbench " in text, where)
        else:
            logs.append(_read_entry(header, comment, line, path, location, where))
    return logs


def _check_kind(header: dict[str, str], path: Path, is_ours: bool, where: str) -> None:
    if "maximization" in header or path.name.startswith("IOHprofiler"):
        raise InputError(
            f"{where}: IOH's format from before version 0.3.3 is not read; log with a current ioh"
        )
    suite = header.get("suite", "bbob-biobj" if "indicator" in header else "bbob")
    if not (is_reserved(suite_key(suite)) or is_ours):
        raise InputError(
            f"{where}: the suite {suite!r} is not read; choose data of "
            f"{', '.join(filter(is_reserved, SUITES))}"
        )


def _read_entry(
    header: dict[str, str], comment: str, line: str, path: Path, location: Location, where: str
) -> Log:
    if not all(re.fullmatch(r"[0-9]{1,6}", header.get(key, "")) for key in ("funcId", "DIM")):
        raise InputError(f"{where}: no header with funcId and DIM comes before this line")
    function, dimension = int(header["funcId"]), int(header["DIM"])
    ours = match.groupdict() if (match := _OUR_COMMENT.fullmatch(comment)) else {}
    # Old data names no suite.
    suite = reserved_key(header.get("suite", "bbob-noisy" if function > 100 else "bbob"))
    suite = urllib.parse.unquote(ours.get("suite") or suite)
    check_function(suite, function, where)
    require(dimension > 0, f"{where}: DIM is 0")
    entries = [entry.strip() for entry in line.split(",") if entry.strip()]
    files = [location.data_file(path, entry) for entry in entries if entry.endswith(".dat")]
    runs = []
    for entry in entries:
        if match := _RUN.fullmatch(entry):
            runs.append(match)
        elif not entry.endswith(".dat"):
            raise InputError(f"{where}: expected instance:evaluations|error, found {entry[:60]!r}")
    finished = [position for position, run in enumerate(runs) if run[2]]
    if len(finished) < len(runs):
        warn_caveat(f"{where}: a run that COCO did not finish is left out")

    problem, violations, is_built_in = _our_facts(ours.get("facts"), len(runs), where)
    known = built_in_description(suite, function, dimension) if is_built_in else None
    require(bool(known) == is_built_in, f"{where}: {suite} has no function {function}")
    unit = (known or problem or UNDESCRIBED).precision / TARGET_ERROR  # our export scales the errors by it
    read = functools.partial(
        _read_runs, files, location, len(runs), finished, where, suite == CONSTRAINED, unit
    )
    tables = [run.everything for run in read()]
    seeds: list[int | None] = [None] * len(runs)
    if len(listed_seeds := (ours.get("seeds") or "").split()) == len(runs):
        seeds = list(map(int, listed_seeds))
    algorithm = split_logged_name(header.get("algId") or path.parent.name)[0]
    histories = [digest_of("coco", table.tobytes()) for table in tables]
    marks = numbered_marks(f"{runs[i][1]} {history}" for i, history in zip(finished, histories, strict=True))
    records = []
    for i, table, mark, history in zip(finished, tables, marks, histories, strict=True):
        # cocopp counts to the last row of the data, whatever the index says.
        error, evaluations = float(Trace.from_rows(*table).errors[-1]), int(table[0].max())
        records.append(
            RunRecord(
                int(runs[i][1]),
                seeds[i],
                error,
                evaluations,
                violation=violations[i],
                mark=mark,
                history=history,
            )
        )
    return Log(
        location.show(path),
        urllib.parse.unquote(ours["label"]) if ours.get("label") else algorithm,
        suite,
        dimension,
        int(ours["budget"]) if ours.get("budget") else None,
        function,
        records,
        lambda: [run.trace() for run in read()],
        stated_problem=problem,
        is_on_shared_suite=is_built_in,
        is_coarse=True,
        is_published=not ours,
        stated_settings={} if ours else {"the comment": Counter([comment.lstrip("% ")])},
    )


def _our_facts(
    text: str | None, runs: int, where: str
) -> tuple[Description | None, list[float | None], bool]:
    """Return what our export adds: a user's problem, each run's violation, and that the suite is built in."""
    try:
        facts = dict(json.loads(urllib.parse.unquote(text or "{}")))
        violations = [
            None if each is None else float(each) for each in facts.get("violations", [None] * runs)
        ]
        problem = None
        if "name" in facts:
            problem = problem_in_a_table(facts["name"], "error", facts["precision"])
            problem = problem._replace(group=facts["class"])
        if len(violations) != runs or (problem and not (problem.name + problem.group).isprintable()):
            raise ValueError
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(f"{where}: the comment that mscbench wrote above this line is damaged") from None
    return problem, violations, facts.get("built_in") is True


class _Rows(NamedTuple):
    """The rows of one run in COCO's two data files.

    The .dat file has a row for each target reached. The .tdat file has rows at set evaluations, and in old
    data it alone has the last evaluation.
    """

    by_target: Floats
    everything: Floats

    def trace(self) -> Trace:
        # In some published archives the two files disagree. cocopp times its targets by the .dat.
        return Trace.from_rows(*self.everything)._replace(timing=Trace.from_rows(*self.by_target))


def _read_runs(
    files: list[Path],
    location: Location,
    count: int,
    wanted: list[int],
    where: str,
    counts_constraints: bool,
    unit: float,
) -> list[_Rows]:
    by_target = [table for file in files for table in _tables(file, location, count, counts_constraints)]
    timed = [file.with_suffix(".tdat") for file in files]
    by_time = [table for file in timed for table in _tables(file, location, count, counts_constraints)]
    for found, kind in ((by_target, ".dat"), (by_time, ".tdat")):
        if not max(wanted, default=-1) < len(found) <= count:
            raise InputError(f"{where}: lists {count} runs, but its {kind} file holds {len(found)}")
    for _, errors in by_time:
        # Rounded to ten digits, a value just above a target reads as the target. Only .dat can confirm a hit.
        on_target = np.isin(errors, _ROUND_TARGETS)
        errors[on_target] = np.nextafter(errors[on_target], np.inf)
    for _, errors in (*by_target, *by_time):
        errors[errors == NO_VALUE] = np.inf
        errors *= unit
    return [_Rows(by_target[i], np.hstack([by_target[i], by_time[i]])) for i in wanted]


def _tables(path: Path, location: Location, runs: int, counts_constraints: bool) -> list[Floats]:
    shown = location.show(path)
    # COCO may write a header without rows, so allow more sections than runs, up to a limit.
    parts = itertools.islice(sections(read_text(path, shown, any_code_page=True), "%.*"), 10 * runs + 1000)
    tables = []
    for _, first, text in parts:
        tables.append(number_columns(text, first, COLUMNS, shown))
        if counts_constraints:
            tables[-1][0] += number_columns(text, first, (0, 1), shown)[1]
    return [table for table in tables if table.size]
