"""The file that lists failed runs, one on each line. A results folder has one, and so has an export of it."""

import json
from collections.abc import Iterable
from pathlib import Path

from mscbench.logs.store.record import Failure, Series, Trial

# Not .txt or .json: above the logs, such a file makes IOHanalyzer read runs twice.
FAILURE_FILE = "failed.log"
_TYPES = (str, str, int, int, int, int, int, str)  # of a series, a trial and a cause


def failure_lines(failures: Iterable[Failure]) -> str:
    """Return the lines for these failures. Each begins with a line break, so a torn one spoils no other."""
    return "".join(f"\n{json.dumps(failure._asdict())}" for failure in failures)


def read_failures(path: Path) -> list[Failure]:
    """Return the latest failure of each run in the file, or none if there is no file."""
    if not path.is_file():
        return []
    latest: dict[tuple[Series, Trial], Failure] = {}
    for line in path.read_bytes().splitlines():
        failure = _failure_in(line)
        if failure:
            latest[failure.series, failure.trial] = failure
    return list(latest.values())


def _failure_in(line: bytes) -> Failure | None:
    """Return the failure on a line. A write that was cut short has none, nor has another program's log."""
    try:
        fields = json.loads(line)
        failure = Failure(Series(*fields["series"]), Trial(*fields["trial"]), fields["cause"])
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    if tuple(map(type, (*failure.series, *failure.trial, failure.cause))) != _TYPES:
        return None
    return failure
