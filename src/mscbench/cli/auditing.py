"""The command that audits solvers."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mscbench.cli.analysing import Format


def audit(
    solvers: Annotated[list[str], Argument(help="Names as for --algorithms, LABEL=NAME included.")],
    format: Format = "text",
    out: Annotated[Path | None, Option(help="A folder for a page with a picture of each check.")] = None,
    options: Annotated[
        list[str] | None, Option("--set", metavar="LABEL.OPTION=VALUE", help="A solver's option; repeat it.")
    ] = None,
    seed: Annotated[int, Option(help="Chooses the problems and the runs' seeds.")] = 0,
    jobs: Annotated[int | None, Option(help="Worker processes. Default: all cores.")] = None,
) -> None:
    """Check whether a solver's scores could owe something to a quirk of a benchmark."""
    from mscbench.analysis.printing.formats import check_format, render
    from mscbench.auditing import running
    from mscbench.auditing.page import write_page
    from mscbench.logs.destination import regenerated

    check_format(format := format.lower())
    with regenerated(out, "audit") if out else contextlib.nullcontext() as folder:
        found = running.audit(solvers, options or (), seed, jobs)
        if folder:
            write_page(found, folder)
    words = running.in_plain_words(found)
    print(render(running.table_of(found), format, words), end="")
    if format in ("text", "csv"):
        print(
            "",
            *words,
            *([out / "index.html"] if out else ()),
            sep="\n",
            file=sys.stdout if format == "text" else sys.stderr,
        )
