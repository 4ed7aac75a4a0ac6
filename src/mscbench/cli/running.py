"""The commands that make and look after a results folder."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from mscbench.adapters.solvers.libraries.catalog import LIBRARIES
from mscbench.cli.analysing import Format, report
from mscbench.errors import InputError, warn_caveat

if TYPE_CHECKING:
    from mscbench.logs.store.record import Failure

FAILURES_SHOWN = 10

AcceptEdit = Annotated[
    bool, Option("--accept-edit", help="Go on although your code has changed. The logs record it.")
]
RunTimeout = Annotated[float | None, Option(metavar="SECONDS", help="A run that takes longer fails.")]


def listing(help: str) -> Any:
    """Return an option whose value is shown as LIST in the help."""
    return Option(help=help, metavar="LIST")


def run(
    experiment: Annotated[Path | None, Argument(help="A TOML file of settings; flags override it.")] = None,
    preset: Annotated[str | None, Option(help="Such as paper or cec2026; `mscbench list` has all.")] = None,
    out: Annotated[Path | None, Option(help="The results folder, new or to be extended.")] = None,
    suite: Annotated[list[str] | None, listing("Such as cec2017, bbob or FILE.py:NAME.")] = None,
    dim: Annotated[list[str] | None, listing("Dimensions, such as 5,10.")] = None,
    functions: Annotated[list[str] | None, listing("Such as 1-4,8, a class or a name. Default: all.")] = None,
    algorithms: Annotated[
        list[str] | None,
        listing(
            "[LABEL=]NAME, FILE.py:NAME, MODULE:NAME, LIBRARY:NAME or program:COMMAND. Default: all seven."
        ),
    ] = None,
    runs: Annotated[int | None, Option(help="Per function and instance. Default: 51, and 1 on BBOB.")] = None,
    budget: Annotated[list[str] | None, listing("Such as 5e4,1e6 or 1e3D. Default: official.")] = None,
    instances: Annotated[list[str] | None, listing("On BBOB. Default: 1-5,101-110.")] = None,
    options: Annotated[
        list[str] | None, Option("--set", metavar="LABEL.OPTION=VALUE", help="A solver's option; repeat it.")
    ] = None,
    grid: Annotated[
        list[str] | None, Option(metavar="LABEL.OPTION=LIST", help="Run each of these values; repeat it.")
    ] = None,
    engine: Annotated[str | None, Option(help="The CMA-ES: compiled (default) or pycma.")] = None,
    full_budget: Annotated[bool, Option("--full-budget", help="Go on below an error of 1e-8.")] = False,
    jobs: Annotated[int | None, Option(help="Worker processes. Default: all cores.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    shard: Annotated[str | None, Option(metavar="K/N", help="Run the K-th of N parts, from 1.")] = None,
    accept_edit: AcceptEdit = False,
    run_timeout: RunTimeout = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only count the runs and estimate the time.")] = False,
) -> None:
    """Run an experiment, or what a folder still lacks of it."""
    from mscbench.experiments import campaign
    from mscbench.experiments.progress import duration_text

    try:
        done = campaign.run(
            experiment,
            preset=preset,
            out=out,
            suite=suite,
            dim=dim,
            functions=functions,
            algorithms=algorithms,
            runs=runs,
            budget=budget,
            instances=instances,
            options=options,
            grid=grid,
            engine=engine,
            full_budget=full_budget or None,
            jobs=jobs,
            scheduler=scheduler,
            shard=shard,
            dry_run=dry_run,
            accept_edit=accept_edit or None,
            run_timeout=run_timeout,
        )
    except campaign.Interrupted as stop:
        print(f"{stop}; the same command goes on from here", file=sys.stderr)
        raise typer.Exit(128 + stop.signal_number) from None
    except OSError as error:
        raise OSError(f"{error}; the stored runs are safe, and the same command goes on from here") from None
    if dry_run:
        print(f"runs: {done.planned}" + (f" ({done.skipped} more are done)" if done.skipped else ""))
        print(f"evaluations: {done.evaluations} ({done.evaluations:.2g}) at most")
        wall, cpu = duration_text(done.cpu_seconds / done.jobs), duration_text(done.cpu_seconds)
        print(f"estimated time: {wall} on {done.jobs} cores ({cpu} of CPU time)")
        return
    if done.out and done.done + done.skipped:
        _print_class_table(done.out)
    if done.failures:
        _print_failures(done.failures, sys.stderr)
        raise typer.Exit(1)


def demo(
    out: Annotated[Path, Option(help="The folder for the results and the report.")] = Path("demo"),
    jobs: Annotated[int | None, Option(help="Worker processes. Default: all cores.")] = None,
) -> None:
    """Run eight solvers on CEC2020 for about two minutes, and write their report."""
    run(preset="demo", out=out / "results", jobs=jobs)
    report([str(out / "results")], out / "report")


def _print_class_table(folder: Path) -> None:
    from mscbench.analysis.printing.formats import render
    from mscbench.analysis.runs.loading import load
    from mscbench.analysis.tables import make_table

    try:
        print(render(make_table(load(folder), "class"), "text", terminal=sys.stdout.isatty()), end="")
    except InputError as error:
        warn_caveat(f"no table: {error}")


def _print_failures(failures: Sequence["Failure"], file: Any) -> None:
    print(f"{len(failures)} runs failed; running the command again retries them", file=file)
    counts = Counter((failure.series.algorithm, failure.cause) for failure in failures)
    examples = {
        (failure.series.algorithm, failure.cause): failure for failure in sorted(failures, reverse=True)
    }
    for cause, count in counts.most_common(FAILURES_SHOWN):
        print(f"  {examples[cause]}" + (f" (and {count - 1} more like it)" if count > 1 else ""), file=file)
    if len(counts) > FAILURES_SHOWN:
        print("  the folder's failed.log lists them all", file=file)


def status(folder: Annotated[Path, Argument(help="A results folder.")], format: Format = "text") -> None:
    """Count a folder's done, missing and failed runs, also while it is being written."""
    from mscbench.commands.folders import status

    found = status(folder)
    file = _print_with_totals(found.counts, found.totals, format)
    if found.failures:
        _print_failures(found.failures, file)


def _print_with_totals(frame: Any, totals: str, format: str) -> Any:
    """Print a table and its totals, and return the stream that got the totals.

    That stream is standard output for the text format, and standard error for any other.
    """
    from mscbench.analysis.printing.formats import render
    from mscbench.analysis.printing.long import LongTable

    print(render(LongTable(frame), format.lower()), end="")
    file = sys.stdout if format.lower() == "text" else sys.stderr
    print(totals, file=file)
    return file


def verify(
    folder: Annotated[Path, Argument(help="A results folder.")],
    runs: Annotated[int, Option(help="For each algorithm, suite and dimension.")] = 1,
    trust_code: Annotated[
        bool, Option("--trust-code", help="Also run the code that the folder holds.")
    ] = False,
    jobs: Annotated[int | None, Option(help="Worker processes. Default: all cores.")] = None,
    format: Format = "text",
) -> None:
    """Repeat stored runs, and say which agree. The exit status is 1 if one differs."""
    from mscbench.analysis.printing.formats import check_format
    from mscbench.commands.folders import verify

    check_format(format.lower())
    found = verify(folder, runs=runs, trust_code=trust_code, jobs=jobs)
    _print_with_totals(found.runs, found.totals, format)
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


def list_choices(
    library: Annotated[str | None, Option(help=f"Only the optimisers of {', '.join(LIBRARIES)}.")] = None,
) -> None:
    """List the suites, the solvers with their options, and the presets."""
    from mscbench.commands.listing import choices

    print(choices(library))


def clients() -> None:
    """Print the folder with the header for C and C++, and the functions for Octave and MATLAB."""
    from mscbench.commands.clients import clients

    print(clients())
