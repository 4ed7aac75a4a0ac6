"""The commands that read results."""

import pkgutil
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mscbench.arguments.table_kinds import KINDS
from mscbench.errors import collecting_caveats, unknown
from mscbench.logs.exports.catalog import EXPORTS

Sources = Annotated[
    list[str],
    Argument(help="[LABEL=]PATH: results, IOH, COCO or CEC files, tables, or published:msc-paper."),
]
Suites = Annotated[
    str | None,
    Option("--suite", metavar="LIST", help="Only these suites. Also the suite of files that state none."),
]
Dimensions = Annotated[str | None, Option("--dim", metavar="LIST", help="Only these dimensions.")]
Functions = Annotated[str | None, Option("--functions", metavar="LIST", help="Only these functions.")]
Algorithms = Annotated[str | None, Option("--algorithms", metavar="LIST", help="Only these algorithms.")]
Budget = Annotated[str | None, Option("--budget", help="Such as 1e6 or 1e3D. Default for sums: official.")]
Reference = Annotated[
    str | None, Option("--reference", help="Whom the tests compare with. Default: your own solver.")
]
Logged = Annotated[str | None, Option("--logged", help="error or f: what IOH logs of unknown problems hold.")]
Format = Annotated[str, Option("--format", help="text, csv, markdown or latex.")]


Mirror = Annotated[str | None, Option("--mirror", metavar="URL", help="A mirror for published:msc-paper.")]


Columns = Annotated[
    str | None, Option("--columns", metavar="OURS=THEIRS,...", help="Such as algorithm=optimizer,value=loss.")
]
Numbering = Annotated[
    str | None, Option("--numbering", help="1-29 or cec2017: how results number CEC2017's functions.")
]
Tolerance = Annotated[
    float | None,
    Option(
        "--tolerance", help="Errors this close are equal in tests and ranks. Default: the precision, 1e-8."
    ),
]


def _load(
    sources: list[str], suite: Any, dim: Any, *narrowing: Any, tolerance: float | None = None, **reading: Any
) -> Any:
    from mscbench.analysis.runs.from_frames import as_results
    from mscbench.analysis.runs.loading import load

    return as_results(
        load(*sources, suite=suite, dim=dim, **reading).narrow(suite, dim, *narrowing), tolerance
    )


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def table(
    sources: Sources,
    by: Annotated[str, Option(help=f"{', '.join(KINDS)}.")] = "class",
    format: Format = "text",
    budget: Budget = None,
    reference: Reference = None,
    statistic: Annotated[str | None, Option(help="For --by paper: mean (default) or median.")] = None,
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
    logged: Logged = None,
    mirror: Mirror = None,
    rules: Annotated[str | None, Option(help="For --by score: cec2017, cec2022 or cec2026.")] = None,
    columns: Columns = None,
    numbering: Numbering = None,
    tolerance: Tolerance = None,
) -> None:
    """Print a table of errors, FBTC, tests or running times."""
    from mscbench.analysis.printing.formats import check_format, render
    from mscbench.analysis.tables import check_kind, make_table

    check_kind(by.lower())
    check_format(format.lower())
    with collecting_caveats() as notes:
        reading = {"logged": logged, "mirror": mirror, "columns": columns, "numbering": numbering}
        results = _load(sources, suite, dim, functions, algorithms, tolerance=tolerance, **reading)
        made = make_table(results, by.lower(), budget, reference, statistic, rules)
    print(render(made, format.lower(), notes, sys.stdout.isatty()), end="")


def report(
    sources: Sources,
    out: Annotated[Path, Option(help="The folder for index.html and the figures.")],
    budget: Budget = None,
    reference: Reference = None,
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
    logged: Logged = None,
    mirror: Mirror = None,
    columns: Columns = None,
    numbering: Numbering = None,
    tolerance: Tolerance = None,
) -> None:
    """Write a self-contained HTML report, and its figures as PDF and PNG."""
    from mscbench.analysis.report.page import write_report

    reading = {"logged": logged, "mirror": mirror, "columns": columns, "numbering": numbering}
    write_report(
        lambda: _load(sources, suite, dim, functions, algorithms, tolerance=tolerance, **reading),
        out,
        budget,
        reference,
        _say,
    )
    print(out / "index.html")


def export(
    folder: Annotated[Path, Argument(help="A results folder.")],
    to: Annotated[
        str, Option(help=", ".join(f"{name} ({each.makes})" for name, each in EXPORTS.items()) + ".")
    ],
    out: Annotated[Path, Option(help="The zip or folder to make.")],
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
) -> None:
    """Write results for IOHanalyzer, cocopp or a CEC competition."""
    from mscbench.analysis.runs.results import frame_of, traces_of
    from mscbench.logs.exports.selection import Selection
    from mscbench.logs.store.folder import ResultsFolder

    if to.lower() not in EXPORTS:
        raise unknown("export format", to, EXPORTS)
    stored = ResultsFolder(folder)
    results = _load([str(folder)], suite, dim, functions, algorithms)
    write = pkgutil.resolve_name(f"mscbench.logs.exports.{EXPORTS[to.lower()].function}")
    write(Selection(stored, frame_of(results), lambda runs: traces_of(results, runs)), out)
    print(out)


def compare(
    folder: Annotated[str, Argument(help="A results folder.")],
    out: Annotated[Path, Option(help="The folder for cocopp's pages.")],
    published: Annotated[
        list[str] | None,
        Argument(help="[LABEL=]PATH of archives or folders, or names in COCO's online archive."),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Fewer bootstrap samples and no per-function ECDFs.")
    ] = False,
    archive: Annotated[
        str | None, Option(metavar="URL", envvar="MSCBENCH_COCO_ARCHIVE", help="A mirror of COCO's archive.")
    ] = None,
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
) -> None:
    """Run COCO's own post-processing on these results and on published data."""
    from mscbench.analysis.coco.compare import compare
    from mscbench.analysis.printing.formats import render

    narrowing = {"suite": suite, "dim": dim, "functions": functions, "algorithms": algorithms}
    summary, pages = compare(folder, published or [], out, narrowing, quick, archive, _say)
    print(render(summary, "text", terminal=sys.stdout.isatty()))
    print(
        "solved: functions on which a run reached the target\n"
        "ratio: the geometric mean over them of ERT divided by the baseline's ERT\n"
    )
    for page in pages:
        print(page)
