"""The function that audits solvers."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from mscbench.analysis.printing.formats import render
from mscbench.analysis.printing.long import LongTable
from mscbench.arguments.types import Algorithms, LabelledOptions, PathLike
from mscbench.auditing import running
from mscbench.auditing.page import write_page
from mscbench.logs.destination import regenerated
from mscbench.system.notebook import Summarised


@dataclass(frozen=True, eq=False)
class Audit(Summarised):
    """What `audit` returns.

    Attributes:
        checks: A row for each solver and check, with the `verdict` "pass" or "flag", `effect` and `p_value`.
        findings: What each flag means, in sentences, and then the units of the effects.
        page: The page with a picture of each check, if `out` was given.
    """

    checks: pl.DataFrame
    findings: list[str]
    page: Path | None

    def __str__(self) -> str:
        lines = [render(LongTable(self.checks, ["algorithm"]), "text"), *self.findings]
        if self.page:
            lines.append(str(self.page))
        return "\n".join(lines)


def audit(
    algorithms: Algorithms,
    *,
    out: PathLike | None = None,
    options: LabelledOptions | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
    run_timeout: float | None = None,
) -> Audit:
    """Check whether a solver's scores could be due to a quirk of a benchmark, as `mscbench audit` does.

    Args:
        algorithms: One solver or a list of them, as for `run`.
        out: A folder for a page with a picture of each check.
        options: The solvers' options, as for `run`.
        seed: Chooses the audit's problems and the seeds of its runs.
        jobs: The number of worker processes. By default there is one for each core.
        progress: Whether to show a progress bar.
        run_timeout: The seconds after which a run is ended and fails. By default there is no limit.

    Returns:
        The verdict of each check. A flag raises nothing.
    """
    page = None
    destination: contextlib.AbstractContextManager[Path | None] = contextlib.nullcontext()
    if out:
        page = Path(out, "index.html")
        destination = regenerated(Path(out), "audit")
    with destination as folder:  # so a folder that cannot be used is refused before the runs are made
        found = running.audit(algorithms, options or (), seed, jobs, progress, run_timeout)
        if folder:
            write_page(found, folder)
    return Audit(running.table_of(found).frame, running.in_plain_words(found), page)
