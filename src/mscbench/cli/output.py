"""What several commands print beside their tables."""

import sys
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from mscbench.logs.store.record import Failure

FAILURES_SHOWN = 10


def stream_beside_table(format: str) -> TextIO:
    """Return the stream for remarks on a table. They stay out of any format that a program will read."""
    if format == "text":
        return sys.stdout
    return sys.stderr


def print_failures(failures: Sequence["Failure"], file: TextIO) -> None:
    """Print how many runs failed, and the first run of each of the commonest algorithms and causes."""
    print(f"{len(failures)} runs failed; running the command again retries them", file=file)
    counts = Counter(map(_kind_of, failures))
    for kind, count in counts.most_common(FAILURES_SHOWN):
        first = min(failure for failure in failures if _kind_of(failure) == kind)
        line = f"  {first}"
        if count > 1:
            line += f" (and {count - 1} more like it)"
        print(line, file=file)
    if len(counts) > FAILURES_SHOWN:
        print("  the folder's failed.log lists them all", file=file)


def _kind_of(failure: "Failure") -> tuple[str, str]:
    return failure.series.algorithm, failure.cause
