"""Where a reader is."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Protocol, TypeVar

from mscbench.errors import InputError
from mscbench.logs.readers.files.limits import max_runs, too_many_runs
from mscbench.logs.store.record import RunRecord

MAX_MENTIONS = 8  # how often indexes may name one data file, since it is read each time


class _HasRecords(Protocol):
    records: list[RunRecord]


WithRecords = TypeVar("WithRecords", bound=_HasRecords)


@dataclass
class Request:
    """The options and running counts that all files of one source share."""

    scratch: Callable[[], Path]  # gives a folder that lasts as long as the logs' traces may be read
    suite: str | None = None  # for files that do not state theirs
    dimension: int | None = None  # for files that do not state theirs
    mirror: str | None = None
    summary_runs: int | None = None  # behind each mean of a summary that does not say
    columns: Mapping[str, str] = field(default_factory=dict)  # a table's own title for each of our columns
    used_columns: set[str] = field(default_factory=set)  # those of `columns` that some table has needed
    source: Path = Path()  # as the user named it
    runs: int = 0  # read so far
    failure_files: dict[Path, str] = field(default_factory=dict)  # met so far, with their names for messages


@dataclass
class Location:
    """A folder that is being read, and the user's name for it. The folder may be an unpacked archive."""

    root: Path
    name: str
    request: Request
    files: list[Path] = field(default_factory=list)  # all files in the folder; empty if one file was named
    _named: Counter[Path] = field(default_factory=Counter)

    def show(self, path: Path) -> str:
        """Return the path as the user knows it, for messages."""
        return str(Path(self.name, path.relative_to(self.root)))

    def is_data_file(self, path: Path) -> bool:
        """Whether an index has named the file. A COCO index names the .dat, and implies the .tdat."""
        return path in self._named or (path.suffix == ".tdat" and path.with_suffix(".dat") in self._named)

    def counted(self, logs: list[WithRecords]) -> list[WithRecords]:
        """Return the logs, after counting their runs against the limit for one source."""
        self.request.runs += sum(len(log.records) for log in logs)
        if self.request.runs > max_runs():
            raise InputError(too_many_runs(self.name))
        return logs

    def data_file(self, index: Path, relative: str) -> Path:
        """Return the path of a data file that an index names. Refuses one outside the index's folder."""
        parts = PurePosixPath(relative.replace("\\", "/"))
        if parts.is_absolute() or ".." in parts.parts or ":" in relative or "\0" in relative:
            raise InputError(f"{self.show(index)}: the data file {relative!r} lies outside its folder")
        path = index.parent.joinpath(*parts.parts)
        self._named[path] += 1
        if self._named[path] > MAX_MENTIONS:
            raise InputError(f"{self.show(index)}: the data file {relative!r} is named again and again")
        return path
