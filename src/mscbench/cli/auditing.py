"""The command that audits solvers."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mscbench.cli.analysing import Format
from mscbench.cli.running import RunTimeout


def audit(
    solvers: Annotated[list[str], Argument(help="Names as for --algorithms, LABEL=NAME included.")],
    format: Format = "text",
    out: Annotated[Path | None, Option(help="A folder for a page with a picture of each check.")] = None,
    options: Annotated[
        list[str] | None, Option("--set", metavar="LABEL.OPTION=VALUE", help="A solver's option; repeat it.")
    ] = None,
    seed: Annotated[int, Option(help="Chooses the problems and the runs' seeds.")] = 0,
    jobs: Annotated[int | None, Option(help="Worker processes. Default: all cores.")] = None,
    run_timeout: RunTimeout = None,
) -> None:
    """Check whether a solver's scores could owe something to a quirk of a benchmark."""
    from mscbench.analysis.printing.formats import check_format, render
    from mscbench.analysis.printing.long import LongTable
    from mscbench.commands.auditing import audit

    check_format(format := format.lower())
    found = audit(solvers, out=out, options=options, seed=seed, jobs=jobs, run_timeout=run_timeout)
    print(render(LongTable(found.checks, ["algorithm"]), format, found.findings), end="")
    if format in ("text", "csv"):
        lines = ["", *found.findings, *([found.page] if found.page else ())]
        print(*lines, sep="\n", file=sys.stdout if format == "text" else sys.stderr)
