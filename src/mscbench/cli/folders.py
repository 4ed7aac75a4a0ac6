"""The commands that look after a results folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from mscbench.cli.flags import Folder, Format, Jobs, list_option
from mscbench.cli.output import print_failures, stream_beside_table

if TYPE_CHECKING:
    import polars as pl


def status(folder: Folder, format: Format = "text") -> None:
    """Count a folder's done, missing and failed runs, also while it is being written."""
    from mscbench.commands.folders import status

    found = status(folder)
    _print_with_totals(found.counts, found.totals, format.lower())
    if found.failures:
        print_failures(found.failures, stream_beside_table(format.lower()))


def verify(
    folder: Folder,
    runs: Annotated[int, Option(help="For each algorithm, suite and dimension.")] = 1,
    trust_code: Annotated[
        bool, Option("--trust-code", help="Also run the code that the folder holds.")
    ] = False,
    jobs: Jobs = None,
    format: Format = "text",
) -> None:
    """Repeat stored runs, and say which agree. The exit status is 1 if one differs."""
    from mscbench.analysis.printing.formats import check_format
    from mscbench.commands.folders import verify

    check_format(format.lower())
    found = verify(folder, runs=runs, trust_code=trust_code, jobs=jobs)
    _print_with_totals(found.runs, found.totals, format.lower())
    if found.differ:
        raise typer.Exit(1)


def merge(
    folders: Annotated[list[Path], Argument(help="Results folders.")],
    out: Annotated[Path, Option(help="The results folder to add them to.")],
    accept_edit: Annotated[
        bool, Option("--accept-edit", help="Go on although your code read other numbers. Tables mention it.")
    ] = False,
) -> None:
    """Join results folders, dropping duplicates and refusing conflicts."""
    from mscbench.commands.folders import merge

    print(merge(*folders, out=out, accept_edit=accept_edit))


def remove(
    folder: Folder,
    algorithms: Annotated[list[str] | None, list_option("The labels of the algorithms.")] = None,
    suite: Annotated[list[str] | None, list_option("Only the runs on these suites.")] = None,
    dim: Annotated[list[str] | None, list_option("Only those at these dimensions.")] = None,
    functions: Annotated[list[str] | None, list_option("Only those on these functions or classes.")] = None,
) -> None:
    """Move some runs out of a results folder, into a new one beside it."""
    from mscbench.commands.revising import remove

    labels = None
    if algorithms:
        labels = ",".join(algorithms)
    print(remove(folder, algorithms=labels, suite=suite, dim=dim, functions=functions))


def rename(
    folder: Folder,
    old: Annotated[str, Argument(help="An algorithm's label.")],
    new: Annotated[str, Argument(help="Its new label, under which it then resumes.")],
) -> None:
    """Give an algorithm in a results folder another label."""
    from mscbench.commands.revising import rename

    print(f"{rename(folder, old, new)} runs of {old} are now those of {new}")


def _print_with_totals(frame: "pl.DataFrame", totals: str, format: str) -> None:
    from mscbench.analysis.printing.formats import render
    from mscbench.analysis.printing.long import LongTable

    print(render(LongTable(frame), format), end="")
    print(totals, file=stream_beside_table(format))
