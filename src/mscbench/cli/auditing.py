"""The command that audits solvers."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mscbench.cli.flags import Format, Jobs, RunTimeout, SolverOptions
from mscbench.cli.output import stream_beside_table


def audit(
    solvers: Annotated[list[str], Argument(help="Names as for --algorithms, LABEL=NAME included.")],
    format: Format = "text",
    out: Annotated[Path | None, Option(help="A folder for a page with a picture of each check.")] = None,
    options: SolverOptions = None,
    seed: Annotated[int, Option(help="Chooses the problems and the runs' seeds.")] = 0,
    jobs: Jobs = None,
    run_timeout: RunTimeout = None,
) -> None:
    """Check whether a solver's scores could owe something to a quirk of a benchmark."""
    from mscbench.analysis.printing.formats import check_format, render
    from mscbench.analysis.printing.long import LongTable
    from mscbench.commands.auditing import audit

    format = format.lower()
    check_format(format)
    found = audit(solvers, out=out, options=options, seed=seed, jobs=jobs, run_timeout=run_timeout)
    print(render(LongTable(found.checks, ["algorithm"]), format, found.findings), end="")
    if format in ("markdown", "latex"):  # these hold the findings as notes
        return
    lines = ["", *found.findings]
    if found.page:
        lines.append(str(found.page))
    print("\n".join(lines), file=stream_beside_table(format))
