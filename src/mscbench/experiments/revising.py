"""Taking runs out of a results folder, and giving an algorithm another label.

Both keep the plan, the failures, the timings and the stored code in step with the logs.
"""

import contextlib
import itertools
from collections.abc import Iterator, Set
from pathlib import Path
from typing import NamedTuple

from mscbench.arguments import notation
from mscbench.errors import InputError, require
from mscbench.experiments.planning.plan import Block
from mscbench.experiments.planning.solvers import check_label_text
from mscbench.experiments.status import stored_blocks
from mscbench.logs.destination import staged
from mscbench.logs.names import logged_name
from mscbench.logs.store import file_names
from mscbench.logs.store.changing import FolderChange, write_durably
from mscbench.logs.store.failure_file import FAILURE_FILE, failure_lines
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.ioh_format import StoredLog, index_bytes, series_file_names
from mscbench.logs.store.provenance import CampaignRecord, campaign_records_in
from mscbench.logs.store.record import Failure, Series, TimedCell
from mscbench.logs.store.writer import holding_lock, log_folder_name, plan_bytes, timing_bytes
from mscbench.suites.description import Description


class Removed(NamedTuple):
    """The runs that were taken out of a folder, and the results folder that now holds them."""

    out: Path
    runs: int
    failed: int

    def __str__(self) -> str:
        counts = f"{self.runs} runs"
        if self.failed:
            counts += f" and {self.failed} failed ones"
        return f"{counts} were removed, and are kept in {self.out}"


class _Holdings(NamedTuple):
    """All that a results folder holds, or the part of it that belongs to some series."""

    logs: list[StoredLog]
    blocks: list[Block]
    failures: list[Failure]  # that have not succeeded since
    timings: dict[TimedCell, list[float]]
    campaigns: list[CampaignRecord]

    @classmethod
    def of(cls, folder: ResultsFolder) -> "_Holdings":
        logs = list(folder.logs())
        failures = folder.failures()
        if failures:
            done = {(log.series, trial) for log in logs for trial in log.trials}
            failures = [failure for failure in failures if (failure.series, failure.trial) not in done]
        return cls(logs, stored_blocks(folder), failures, folder.timings(), campaign_records_in(folder.path))

    @property
    def series(self) -> set[Series]:
        """Every series that has runs, or failed or planned ones."""
        series = {log.series for log in self.logs} | {failure.series for failure in self.failures}
        for block in self.blocks:
            series.update(map(block.series_of, block.functions))
        return series

    @property
    def code_files(self) -> set[str]:
        return {file.stored for campaign in self.campaigns for file in campaign.source_files()}

    def record_files(self) -> dict[str, bytes]:
        """Return the content of each file beside the logs and the code, by its name."""
        return {
            file_names.PLAN_FILE: plan_bytes(block.stored() for block in self.blocks),
            FAILURE_FILE: failure_lines(self.failures).encode(),
            file_names.TIMING_FILE: timing_bytes(self.timings),
            file_names.CAMPAIGN_FILE: "".join(campaign.line() for campaign in self.campaigns).encode(),
        }

    def part_of(self, series: Set[Series]) -> "_Holdings":
        """Return what belongs to these series."""
        blocks = []
        for block in self.blocks:
            functions = [function for function in block.functions if block.series_of(function) in series]
            if functions:
                blocks.append(block._replace(functions=functions))
        logs = [log for log in self.logs if log.series in series]
        failures = [failure for failure in self.failures if failure.series in series]
        timings = {cell: times for cell, times in self.timings.items() if _is_timed_on_any(cell, series)}
        campaigns = [_restricted(campaign, series, logs) for campaign in self.campaigns]
        return _Holdings(logs, blocks, failures, timings, [each for each in campaigns if each.labels])


def _is_timed_on_any(cell: TimedCell, series: Set[Series]) -> bool:
    own = [each for each in series if each.algorithm == cell.algorithm]
    if not cell.suite:  # mscbench 0.3 stored the algorithm alone
        return bool(own)
    functions = notation.numbers("functions", cell.functions)
    return any(
        each.suite == cell.suite and each.dimension == cell.dimension and each.function in functions
        for each in own
    )


def _restricted(campaign: CampaignRecord, series: Set[Series], logs: list[StoredLog]) -> CampaignRecord:
    """Return a campaign's record without the solvers and suites that are behind none of these series."""
    present = {each.algorithm for each in series}
    labels = [label for label in campaign.labels if label in present and _made_any(campaign, label, logs)]
    suites = {each.suite for each in series if each.algorithm in labels}
    return campaign._replace(
        labels=labels,
        solvers={label: code for label, code in campaign.solvers.items() if label in labels},
        suites={name: code for name, code in campaign.suites.items() if name in suites},
    )


def _made_any(campaign: CampaignRecord, label: str, logs: list[StoredLog]) -> bool:
    """Whether the campaign's version of a solver may have made one of the label's runs."""
    digests = {log.setup.solver.digest for log in logs if log.series.algorithm == label}
    if label not in campaign.solvers or not digests:  # a failed run does not name its version
        return True
    return not digests.isdisjoint(campaign.solvers[label].digests)


@contextlib.contextmanager
def revising(path: Path) -> Iterator["Reviser"]:
    """Hold a results folder's lock, and yield the means for one change of it."""
    folder = ResultsFolder(path)
    with holding_lock(path):
        yield Reviser(folder)


class Reviser:
    """Makes one `remove` or one `rename` in a results folder. Get it from `revising`."""

    def __init__(self, folder: ResultsFolder) -> None:
        self._path = folder.path
        self._held = _Holdings.of(folder)
        self.series = self._held.series

    def problems(self) -> dict[tuple[str, int], Description]:
        """Return the descriptions of the problems that have logs, by suite and function."""
        return {(log.series.suite, log.series.function): log.problem for log in self._held.logs}

    def remove(self, series: Set[Series]) -> Removed:
        """Move all that belongs to these series into a new results folder beside this one."""
        leaving = self._held.part_of(series)
        staying = self._held.part_of(self.series - series)
        change = FolderChange(self._path)
        for log in leaving.logs:
            change.delete(log.path)
            change.delete(log.trace_path)
        for name in self._held.code_files - staying.code_files:
            change.delete(self._path / file_names.CODE_FOLDER / name)
        self._rewrite_records(change, staying)

        out = self._free_name_beside()
        with staged(out) as new:
            self._copy(leaving, new)
        change.commit()
        return Removed(out, sum(len(log.trials) for log in leaving.logs), len(leaving.failures))

    def rename(self, old: str, new: str) -> int:
        """Give the algorithm `old` the label `new`, and return the number of its finished runs."""
        check_label_text(new)
        require(new != old, f"{old} has that label already")
        for label in {each.algorithm for each in self.series} - {old}:
            if label.lower() == new.lower():
                raise InputError(f"{self._path} holds {label} already; choose another label, or remove it")
        logs = [log for log in self._held.logs if log.series.algorithm == old]
        change = FolderChange(self._path)
        for log in logs:
            self._move_log(change, log, new)
        self._rewrite_records(change, _with_label(self._held, old, new))
        change.commit()
        return sum(len(log.trials) for log in logs)

    def _move_log(self, change: FolderChange, log: StoredLog, label: str) -> None:
        """Move a log to where runs under this label are written. The old place may serve the old label."""
        series = log.series._replace(algorithm=label)
        folder_name = log_folder_name(series, log.setup, log.problem, log.recorded_names)
        folder = self._path / file_names.LOG_FOLDER / folder_name
        names = series_file_names(series, log.problem)
        name = logged_name(label, series.budget, log.problem.official_budget)
        header = log.content | {"algorithm": log.content["algorithm"] | {"name": name}}
        change.move(log.trace_path, folder / names.dat)
        change.write(folder / names.json, index_bytes(header, log.entries))
        change.delete(log.path)

    def _rewrite_records(self, change: FolderChange, holdings: _Holdings) -> None:
        for name, data in holdings.record_files().items():
            if (self._path / name).exists():
                change.write(self._path / name, data)

    def _free_name_beside(self) -> Path:
        here = self._path
        if here.name in ("", ".."):
            here = here.resolve()
        names = (here.with_name(f"{here.name}-removed-{number}") for number in itertools.count(1))
        return next(name for name in names if not name.exists())

    def _copy(self, holdings: _Holdings, out: Path) -> None:
        """Write a results folder with these holdings, and wait until it is on the disk."""
        (out / file_names.LOG_FOLDER).mkdir(parents=True)
        paths = [self._path / file_names.FORMAT_FILE]
        paths += [self._path / file_names.CODE_FOLDER / name for name in holdings.code_files]
        for log in holdings.logs:
            paths += [log.path, log.trace_path]
        for path in filter(Path.is_file, paths):
            copy = out / path.relative_to(self._path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            write_durably(copy, path.read_bytes())
        for name, data in holdings.record_files().items():
            if (self._path / name).exists():
                write_durably(out / name, data)


def _with_label(held: _Holdings, old: str, new: str) -> _Holdings:
    """Return the holdings with the label `new` for `old` in all but the logs."""

    def renamed(label: str) -> str:
        if label == old:
            return new
        return label

    failures = []
    for failure in held.failures:
        series = failure.series._replace(algorithm=renamed(failure.series.algorithm))
        failures.append(failure._replace(series=series))
    campaigns = [
        campaign._replace(
            labels=sorted(map(renamed, campaign.labels)),
            solvers={renamed(label): code for label, code in campaign.solvers.items()},
            other_values=list(map(renamed, campaign.other_values)),
        )
        for campaign in held.campaigns
    ]
    return held._replace(
        blocks=[block._replace(algorithm=renamed(block.algorithm)) for block in held.blocks],
        failures=failures,
        timings={cell._replace(algorithm=renamed(cell.algorithm)): t for cell, t in held.timings.items()},
        campaigns=campaigns,
    )
