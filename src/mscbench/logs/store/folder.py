"""A results folder as readers see it. Reading takes no lock and changes nothing."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mscbench.errors import InputError
from mscbench.logs.store.ioh_format import StoredLog, read_stored_log
from mscbench.logs.store.record import Failure, Series, Trial

FORMAT_VERSIONS = (1, 2)
# A folder stays in format 1, which mscbench 0.1 opens, until it holds another suite than these.
FORMAT_1_SUITES = ("cec2014", "cec2017", "cec2020", "cec2022", "bbob")
FORMAT_PREFIX = "mscbench results "

# None ends in json, csv, txt or info: above the logs, such a file makes IOHanalyzer read each run twice.
FORMAT_FILE = "FORMAT"
PLAN_FILE = "planned.log"
FAILURE_FILE = "failed.log"
LOCK_FILE = "lock"
PENDING_FILE = "pending"
LOG_FOLDER = "ioh"


def is_results_folder(path: Path) -> bool:
    """Raises for a folder from a later release, which this one might misread."""
    marker = path / FORMAT_FILE
    text = marker.read_text(errors="replace").strip() if marker.is_file() else ""
    if not text.startswith(FORMAT_PREFIX):
        return False
    if (version := text.removeprefix(FORMAT_PREFIX)) not in map(str, FORMAT_VERSIONS):
        raise InputError(
            f"{path} has format {version}; this mscbench knows up to {FORMAT_VERSIONS[-1]}, so upgrade it"
        )
    return True


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        if not is_results_folder(path):
            raise InputError(f"{path} is not a results folder of mscbench: it has no {FORMAT_FILE} file")
        self.path = path

    def logs(self) -> Iterator[StoredLog]:
        for index in sorted((self.path / LOG_FOLDER).glob("*/IOHprofiler_*.json")):
            yield read_stored_log(index)

    def done(self) -> dict[Series, set[Trial]]:
        done: dict[Series, set[Trial]] = {}
        for log in self.logs():
            done.setdefault(log.series, set()).update(log.trials)
        return done

    def plans(self) -> list[dict[str, Any]]:
        return list(self._records(PLAN_FILE))

    def failures(self) -> list[Failure]:
        """The latest failure of each run that ever failed, whether or not it has succeeded since."""
        failures = (
            Failure(Series(*record["series"]), Trial(*record["trial"]), record["cause"])
            for record in self._records(FAILURE_FILE)
        )
        return list({failure[:2]: failure for failure in failures}.values())

    def _records(self, name: str) -> Iterator[dict[str, Any]]:
        path = self.path / name
        for line in path.read_bytes().splitlines() if path.exists() else ():
            try:
                yield json.loads(line)
            except ValueError:  # an append that was cut short; these files hold no result
                continue
