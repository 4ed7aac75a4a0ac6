"""The commands that read results.

`table`, `report` and `plot` hand each flag on as the argument of that name, by taking their own `locals()`.
"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mscbench.arguments.plot_kinds import PLOT_KINDS
from mscbench.arguments.table_kinds import KINDS
from mscbench.cli.flags import (
    Folder,
    Format,
)
from mscbench.logs.exports.catalog import EXPORTS, PACKAGE

Sources = Annotated[
    list[str],
    Argument(
        help="[LABEL=]PATH: results, IOH, COCO or CEC files, tables, summary:FILE or published:msc-paper."
    ),
]
Suites = Annotated[
    str | None,
    Option("--suite", metavar="LIST", help="Only these suites. Also the suite of files that state none."),
]
Dimensions = Annotated[str | None, Option("--dim", metavar="LIST", help="Only these dimensions.")]
Functions = Annotated[str | None, Option("--functions", metavar="LIST", help="Only these functions.")]
Algorithms = Annotated[str | None, Option("--algorithms", metavar="LIST", help="Only these algorithms.")]
Budget = Annotated[str | None, Option("--budget", help="Such as 1e6 or 1e3D. Default for sums: official.")]
At = Annotated[str | None, Option("--at", metavar="N", help="The runs as they stood after N evaluations.")]
Reference = Annotated[
    str | None, Option("--reference", help="Whom the tests compare with. Default: your own solver.")
]
Logged = Annotated[
    str | None, Option("--logged", help="error or f: what summaries and others' IOH logs hold.")
]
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
Test = Annotated[
    str | None, Option("--test", help="signed-rank, rank-sum or welch. Default: the first if paired.")
]
Alpha = Annotated[float | None, Option("--alpha", help="The level of the tests. Default: 0.05.")]
Correction = Annotated[str | None, Option("--correction", help="bh (default), holm, bonferroni or none.")]
Rope = Annotated[
    float | None, Option("--rope", help="Errors within this share are practically equal. Default: 0.05.")
]
Digits = Annotated[int | None, Option("--digits", help="The significant digits that are printed.")]
SummaryRuns = Annotated[
    int | None, Option("--summary-runs", help="The runs behind each mean of a summary:FILE.")
]

_EXPORTS_IN_WORDS = ", ".join(f"{name} ({each.makes})" for name, each in EXPORTS.items())


def table(
    sources: Sources,
    by: Annotated[str, Option(help=f"{', '.join(KINDS)}.")] = "class",
    format: Format = "text",
    budget: Budget = None,
    at: At = None,
    reference: Reference = None,
    statistic: Annotated[str | None, Option(help="For --by paper: mean (default) or median.")] = None,
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
    logged: Logged = None,
    mirror: Mirror = None,
    rules: Annotated[str | None, Option(help="For --by score: cec2017, cec2022 or cec2026.")] = None,
    points: Annotated[bool, Option("--points", help="For --by run: show each run's best point.")] = False,
    columns: Columns = None,
    numbering: Numbering = None,
    summary_runs: SummaryRuns = None,
    tolerance: Tolerance = None,
    test: Test = None,
    alpha: Alpha = None,
    correction: Correction = None,
    rope: Rope = None,
    digits: Digits = None,
) -> None:
    """Print a table of errors, FBTC, tests or running times."""
    flags = dict(locals())
    del flags["sources"], flags["format"]
    from mscbench.analysis.printing.formats import check_format
    from mscbench.commands.analysing import table

    check_format(format.lower())
    made = table(*sources, **flags)
    print(made.render(format, bold=sys.stdout.isatty()), end="")


def report(
    sources: Sources,
    out: Annotated[Path, Option(help="The folder for index.html and the figures.")],
    budget: Budget = None,
    at: At = None,
    reference: Reference = None,
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
    logged: Logged = None,
    mirror: Mirror = None,
    columns: Columns = None,
    numbering: Numbering = None,
    summary_runs: SummaryRuns = None,
    tolerance: Tolerance = None,
    test: Test = None,
    alpha: Alpha = None,
    correction: Correction = None,
    rope: Rope = None,
    digits: Digits = None,
    figures: Annotated[bool, Option(help="Whether to save the figures as files too.")] = True,
) -> None:
    """Write a report to explore, as one HTML file, and its figures as PDF and PNG."""
    flags = dict(locals())
    del flags["sources"]
    from mscbench.commands.analysing import report

    print(report(*sources, **flags))


def plot(
    sources: Sources,
    kind: Annotated[str, Option(help=f"{', '.join(PLOT_KINDS)}.")],
    out: Annotated[Path, Option(help="A .pdf, .svg or .png file, or a .csv file for the figure's numbers.")],
    width: Annotated[str | None, Option(help="column (3.4 inches) or page (7).")] = None,
    x_scale: Annotated[str | None, Option(help="log or linear.")] = None,
    targets: Annotated[
        str | None, Option(metavar="EASIEST,HARDEST", help="The range of target errors.")
    ] = None,
    target: Annotated[str | None, Option(help="For scaling and the profiles: the error to reach.")] = None,
    tau: Annotated[
        str | None, Option(metavar="LIST", help="For the profiles: the test's tolerances.")
    ] = None,
    quantities: Annotated[str | None, Option(metavar="LIST", help="For recorded: only these.")] = None,
    budget: Budget = None,
    at: At = None,
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
    logged: Logged = None,
    mirror: Mirror = None,
    columns: Columns = None,
    numbering: Numbering = None,
    summary_runs: SummaryRuns = None,
    tolerance: Tolerance = None,
    alpha: Alpha = None,
) -> None:
    """Draw a figure for a journal, or write the numbers behind it."""
    flags = dict(locals())
    del flags["sources"]
    from mscbench.commands.plotting import plot

    plot(*sources, **flags)
    print(out)


def export(
    folder: Folder,
    to: Annotated[str, Option(help=f"{_EXPORTS_IN_WORDS}; or {PACKAGE} for a journal (a zip).")],
    out: Annotated[Path, Option(help="The zip or folder to make.")],
    suite: Suites = None,
    dim: Dimensions = None,
    functions: Functions = None,
    algorithms: Algorithms = None,
    include: Annotated[
        list[Path] | None, Option(help="A further file or folder for a package; repeat it.")
    ] = None,
) -> None:
    """Write results for IOHanalyzer, cocopp, a CEC competition or a journal."""
    from mscbench.commands.analysing import export

    print(
        export(
            folder,
            to=to,
            out=out,
            suite=suite,
            dim=dim,
            functions=functions,
            algorithms=algorithms,
            include=include,
        )
    )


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
    from mscbench.commands.analysing import compare

    narrowing: dict[str, Any] = {"suite": suite, "dim": dim, "functions": functions, "algorithms": algorithms}
    others = published or []
    print(compare(folder, *others, out=out, quick=quick, archive=archive, **narrowing))
