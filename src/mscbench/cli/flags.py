"""The flags that commands in several files share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Folder = Annotated[Path, Argument(help="A results folder.")]
Format = Annotated[str, Option("--format", help="text, csv, markdown or latex.")]
Jobs = Annotated[int | None, Option(help="Worker processes. Default: all cores.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
SolverOptions = Annotated[
    list[str] | None, Option("--set", metavar="LABEL.OPTION=VALUE", help="A solver's option; repeat it.")
]
AcceptEdit = Annotated[
    bool, Option("--accept-edit", help="Go on although your code has changed. The logs record it.")
]
RunTimeout = Annotated[float | None, Option(metavar="SECONDS", help="A run that takes longer fails.")]


def list_option(help: str) -> Any:
    """Return an option whose value is shown as LIST in the help."""
    return Option(help=help, metavar="LIST")
