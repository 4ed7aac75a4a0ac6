"""`mscbench compare`: passing the user's runs and published ones through cocopp.

cocopp sees only data that our reader has checked and our writer has written again. So it finds no pickle to
load, no name to put into HTML unescaped, and none of the user's folders to write into.
"""

import collections
import functools
import html
import json
import math
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from mscbench.analysis.coco.child import MAX_DIMENSIONS, OUTPUT, PROGRESS, REFERENCE_FILE, SUMMARY_TARGETS
from mscbench.analysis.measures.over_time.running_time import ERT_TARGETS, ert, ert_column
from mscbench.analysis.printing.formats import render
from mscbench.analysis.printing.long import LongTable
from mscbench.analysis.runs.choosing.functions import on_common_functions
from mscbench.analysis.runs.frame.columns import CELL, FUNCTION, cell_name, in_order
from mscbench.analysis.runs.frame.failures import failure_note, with_failed_counts
from mscbench.analysis.runs.loading import load
from mscbench.analysis.runs.results import Results, frame_of, restricted, traces_of
from mscbench.errors import InputError, as_ranges, warn_caveat
from mscbench.logs.destination import regenerated
from mscbench.logs.exports.coco import with_known_optima, write_entries
from mscbench.logs.names import budget_text, distinct_safe_names, safe_name
from mscbench.logs.readers.files.coco_archive import ARCHIVE_URL, fetch_entry, is_entry_name
from mscbench.logs.readers.sources import split_label
from mscbench.suites.catalog import SUITES
from mscbench.suites.coco import COCO_NAMES, STANDARD_DIMENSIONS
from mscbench.system.children import start_python

PROGRESS_EVERY_SECONDS = 5

Say = Callable[[str], None]


def compare(
    ours: str,
    published: Sequence[str],
    out: Path,
    narrowing: dict[str, Any],
    quick: bool,
    archive: str | None,
    say: Say,
) -> tuple[LongTable, list[Path]]:
    """Write cocopp's pages and ert.csv to `out`. Return a short ERT table, and each suite's index page."""
    with regenerated(out, "compare") as folder:
        own = load(ours).narrow(**narrowing)
        results = _beside(own, ours, [_located(source, archive or ARCHIVE_URL, say) for source in published])
        runs = with_known_optima(frame_of(results))
        results, homes = restricted(results, runs), distinct_safe_names(runs["suite"].unique())
        _say_what_differs(runs)
        references, pages = [], []
        for (suite,), part in runs.group_by("suite", maintain_order=True):
            if shown := _in_cocopps_dimensions(part):
                references += _post_process(
                    results, part.filter(pl.col("dimension").is_in(shown)), folder / homes[suite], quick, say
                )
                pages.append(out / homes[suite] / "index.html")
        times = ert(results, sorted({*ERT_TARGETS, *SUMMARY_TARGETS}, reverse=True))
        (folder / "ert.csv").write_text(render(LongTable(times), "csv"), encoding="utf-8")
    summary = with_failed_counts(_summary(times, references), runs)
    return LongTable(summary, CELL, failures=failure_note(runs)), pages


def _located(source: str, url: str, say: Say) -> str:
    """Return a source as `load` takes it. An entry of COCO's archive is fetched first."""
    label, path = split_label(source)
    name = source.partition("=")[2] if label else source
    if is_entry_name(name):
        say(f"looking for {name} in {url}")
        path = fetch_entry(name, url)
    return f"{label}={path}" if label else str(path)


def _beside(own: Results, ours: str, published: list[str]) -> Results:
    """Return the user's chosen runs together with the published ones on the same functions and cells."""
    if not published:
        return own
    both, ours_chosen = load(ours, *published), frame_of(own)
    theirs = frame_of(both).filter(pl.col("source") > 0)
    shared = theirs.join(ours_chosen, on=FUNCTION, how="semi")
    for number, source in enumerate(published, 1):
        if number not in shared["source"]:
            raise InputError(f"{source} has no further runs on any suite, dimension and function of {ours}")
    kept = frame_of(both).filter(source=0).join(ours_chosen, on=[*FUNCTION, "algorithm"], how="semi")
    return restricted(both, pl.concat([kept, shared]))


def _say_what_differs(runs: pl.DataFrame) -> None:
    on_common_functions(runs, CELL)
    for cell, part in runs.group_by(CELL, maintain_order=True):
        budgets = part.select("algorithm", "budget", "has_stated_budget").unique(maintain_order=True).rows()
        if len({budget for _, budget, _ in budgets}) > 1:
            listed = (
                f"{name} {budget_text(b)}" + ("" if stated else " (its longest run)")
                for name, b, stated in budgets
            )
            warn_caveat(
                f"{cell_name(*cell)}: the budgets differ, and every run is used whole: {', '.join(listed)}"
            )


def _in_cocopps_dimensions(runs: pl.DataFrame) -> list[int]:
    suite, present = runs["suite"][0], runs["dimension"].unique().sort().to_list()
    standard = SUITES[suite].budgets or STANDARD_DIMENSIONS if suite in COCO_NAMES else present
    shown = [dimension for dimension in present if dimension in standard][:MAX_DIMENSIONS]
    if left_out := set(present) - set(shown):
        warn_caveat(
            f"cocopp draws six dimensions, and on its own suites the standard ones: "
            f"{suite} D={as_ranges(left_out)} is in ert.csv only"
        )
    return shown


def _functions_to_teach(runs: pl.DataFrame) -> list[tuple[int, str, str]]:
    """Return each function's number, title and class, or nothing for a suite that cocopp knows.

    Users' names are made safe, since cocopp puts them into HTML, LaTeX and file names as they are.
    """
    suite = runs["suite"][0]
    if suite in COCO_NAMES:
        return []
    if runs["is_built_in"][0]:
        return [(problem.number, problem.title, problem.group) for problem in SUITES[suite].problems]
    classes = distinct_safe_names(runs["class"].unique())
    met = {f: (name, kind) for f, name, kind in runs.select("function", "name", "class").unique().rows()}
    # cocopp's list of names needs a line for every function number, even one without runs.
    lacking = (None, runs["class"][0])
    everything = {f: met.get(f, lacking) for f in range(1, max(met) + 1)}
    return [(f, safe_name(name or f"f{f}"), classes[kind]) for f, (name, kind) in everything.items()]


def _post_process(results: Results, runs: pl.DataFrame, target: Path, quick: bool, say: Say) -> list[Any]:
    """Run cocopp on one suite; return the reference algorithm's ERTs, if the suite has one."""
    suite = runs["suite"][0]
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        entries = write_entries(functools.partial(traces_of, results), runs, Path(scratch, "data"))
        say(f"{suite}: running cocopp on {', '.join(entry.name for entry in entries)}; this takes minutes")
        request = {
            "suite": safe_name(suite),
            "functions": _functions_to_teach(runs),
            "quick": quick,
            "dimensions": runs["dimension"].unique().sort().to_list(),
            "folders": [str(Path("data", entry.folder.name)) for entry in entries],
        }
        _run_child(request, scratch, lambda text: say(f"{suite}: {text}"))
        _state_failures(Path(scratch, OUTPUT), runs)
        Path(scratch, OUTPUT).rename(target)
        return list(json.loads(Path(scratch, REFERENCE_FILE).read_text()))


def _state_failures(folder: Path, runs: pl.DataFrame) -> None:
    """Say at the top of each of cocopp's pages how many runs failed. Its data has them as misses."""
    note = failure_note(runs)
    if not note:
        return
    paragraph = f"<p><b>{html.escape(note)}.</b></p>".encode("ascii", "xmlcharrefreplace")
    for page in folder.rglob("*.html"):
        page.write_bytes(page.read_bytes().replace(b"<BODY>", b"<BODY>" + paragraph, 1))


def _run_child(request: dict[str, Any], folder: str, say: Say) -> None:
    last_lines: collections.deque[str] = collections.deque(maxlen=3)
    said_at = time.monotonic()
    with start_python(
        "mscbench.analysis.coco.child",
        [json.dumps(request)],
        {"MPLBACKEND": "Agg"},
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as child:
        assert child.process.stdout
        for line in filter(None, map(str.strip, child.process.stdout)):
            if not line.startswith(PROGRESS):
                last_lines.append(line)
            elif time.monotonic() - said_at > PROGRESS_EVERY_SECONDS:
                say(line.removeprefix(PROGRESS))
                said_at = time.monotonic()
        status = child.end(grace=None)
    if status:
        raise ChildProcessError(f"cocopp failed: {' | '.join(last_lines)}")


def _summary(times: pl.DataFrame, best_2009: list[Any]) -> pl.DataFrame:
    """Return a table of the functions solved to each target, and the ERT's ratio to a baseline.

    The ratio is a geometric mean over the solved functions. The baseline is best-2009 on BBOB, and elsewhere
    the best of the compared algorithms on each function.
    """
    reference = {("bbob", dimension, function): erts for dimension, function, erts in best_2009}
    columns = [ert_column(target) for target in SUMMARY_TARGETS]
    best = {row[:3]: row[3:] for row in times.group_by(FUNCTION).agg(pl.col(columns).min()).rows()}
    rows = []
    for key, part in times.group_by(*CELL, "algorithm", "budget", maintain_order=True):
        functions = part.select(FUNCTION).rows()
        row = dict(zip([*CELL, "algorithm", "budget"], key, strict=True))
        row["baseline"] = "best-2009" if functions[0] in reference else "best here"
        for number, target in enumerate(SUMMARY_TARGETS):
            pairs = [
                (e, reference.get(f, best[f])[number])
                for f, e in zip(functions, part[columns[number]], strict=True)
                if e < math.inf
            ]
            logs = [math.log(ours / base) for ours, base in pairs if base < math.inf]
            row[f"solved_{target:.0e}"] = f"{len(pairs)}/{len(functions)}"
            row[f"ratio_{target:.0e}"] = math.exp(sum(logs) / len(logs)) if logs else None
        rows.append(row)
    return in_order(pl.DataFrame(rows, infer_schema_length=None), [*CELL, "algorithm", "budget"])
