"""Reading any mix of sources."""

import dataclasses
import functools
import os
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mscbench.analysis.runs.findings import warn_of_findings
from mscbench.analysis.runs.results import Results
from mscbench.arguments import notation
from mscbench.arguments.paths import checked_path, one_by_one
from mscbench.arguments.types import Names, Numbers
from mscbench.errors import InputError, collecting_caveats, unknown, warn_caveat, whole_number
from mscbench.logs.cec_rules import NUMBERINGS
from mscbench.logs.readers import identity
from mscbench.logs.readers.log import Log, Logged, Request, settle_numbering
from mscbench.logs.readers.path_hints import sequel_called
from mscbench.logs.readers.shared_names import settle_shared_names
from mscbench.logs.readers.sources import Source, is_published, is_summary, read_source
from mscbench.logs.readers.tables.renaming import read_columns
from mscbench.logs.readers.text import one_warning_of_windows_text
from mscbench.suites.catalog import reserved_key

MIRROR_VARIABLE = "MSCBENCH_PAPER_MIRROR"


def load(
    *sources: Source,
    logged: Logged | None = None,
    suite: Names | None = None,
    dim: Numbers | None = None,
    mirror: str | None = None,
    columns: str | Mapping[str, str] | None = None,
    numbering: str | None = None,
    summary_runs: int | None = None,
) -> Results:
    """Read runs from any mix of sources.

    Args:
        *sources: Results folders, IOH or COCO folders and archives, competition files, tables of final
            errors, or "published:msc-paper", which is downloaded once. "summary:FILE" is a table of means and
            standard deviations. "LABEL=PATH" adds the label to the names of that source's algorithms.
        logged: "error" or "f": what a summary holds, by default errors. It also holds for other tools' IOH
            logs, where their best points cannot tell.
        suite: The suite of files that do not state theirs. To keep only some runs, use `Results.narrow`.
        dim: The dimension of files that do not state theirs.
        mirror: The address of a mirror for "published:msc-paper". By default it is the environment variable
            MSCBENCH_PAPER_MIRROR, if that is set.
        columns: What a table calls our columns, as {"algorithm": "optimizer"} or "algorithm=optimizer".
        numbering: "1-29" or "cec2017", for results on CEC2017 that leave open how their functions are
            numbered.
        summary_runs: The number of runs behind each mean, for summaries without a column `runs`.

    Returns:
        The loaded runs, each counted once. Pass them to any measure or figure.
    """
    sources = tuple(one_by_one(sources))
    for source in sources:
        checked_path(source)
    if not sources:
        raise InputError("name at least one source")
    if logged not in (None, "error", "f"):
        raise unknown("kind of logged value", logged, ("error", "f"))
    if numbering not in (None, *NUMBERINGS):
        raise unknown("numbering", numbering, NUMBERINGS)
    with collecting_caveats(also_on_failure=True) as caveats, one_warning_of_windows_text():
        scratch = functools.cache(lambda: tempfile.TemporaryDirectory(prefix="mscbench-"))
        request = Request(lambda: Path(scratch().name), logged, _one_suite(suite), _one_dimension(dim))
        request.mirror, request.numbering = mirror or os.environ.get(MIRROR_VARIABLE), numbering
        request.columns = read_columns(columns)
        request.summary_runs = None if summary_runs is None else whole_number("summary_runs", summary_runs, 1)
        results = Results(_read(sources, request), scratch, caveats)  # `scratch` keeps unpacked archives
        warn_of_findings(results, sources)
    return results


def _read(sources: Sequence[Source], request: Request) -> list[Log]:
    """Return the sources' logs under agreed names."""
    logs: list[Log] = []
    # Summaries come last, since the other sources describe the user's own problems.
    for number, source in sorted(enumerate(sources), key=lambda pair: is_summary(pair[1])):
        for log in read_source(source, dataclasses.replace(request, small_tables=Counter()), tuple(logs)):
            log.source = number
            logs.append(log)
    mapping, used_columns = request.columns, request.used_columns
    if unused := [f"{ours}={theirs}" for ours, theirs in mapping.items() if ours not in used_columns]:
        hint = "; errors are always minimised" if "direction" in mapping.keys() - used_columns else ""
        warn_caveat(f"--columns {','.join(unused)} applies to none of the sources{hint}")
    settle_numbering(logs, request.numbering)
    settle_shared_names(logs)
    logs = _in_the_others_cells(logs, sources)
    identity.keep_revisions_apart(logs)
    identity.check_one_setup_per_name(logs)
    identity.rename_namesakes(logs, sources)
    identity.number_functions(logs)
    identity.agree_on_problems(logs)
    identity.warn_of_mixed_settings(logs)
    return logs


def _one_suite(suite: Any) -> str | None:
    names = [] if suite is None else notation.items(suite)
    return (sequel_called(str(names[0])) or reserved_key(names[0])) if len(names) == 1 else None


def _one_dimension(dim: Any) -> int | None:
    numbers = [] if dim is None else notation.numbers("dim", dim)
    return numbers[0] if len(numbers) == 1 else None


def _in_the_others_cells(logs: list[Log], sources: Sequence[Source]) -> list[Log]:
    """Return the logs without the downloaded ones in cells that no other source has.

    Downloaded data is there to be compared with the user's. If the two share no cell, all logs are kept.
    """
    downloaded = {number for number, source in enumerate(sources) if is_published(source)}
    cells = {(log.suite, log.dimension) for log in logs if log.source not in downloaded}
    beside = [log for log in logs if (log.suite, log.dimension) in cells]
    return beside if any(log.source in downloaded for log in beside) else logs
