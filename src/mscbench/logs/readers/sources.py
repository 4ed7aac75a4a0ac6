"""Finding the logs in whatever a user names: a folder, an archive, a log file or a table."""

import dataclasses
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError, unknown, warn_caveat
from mscbench.logs.readers.catalog import Findings, Reader, reader_in_a_folder, reader_of_a_named_file
from mscbench.logs.readers.files.archives import is_archive, unpack
from mscbench.logs.readers.files.listing import list_files, may_hold_runs, named_files, warn_of_unknown_files
from mscbench.logs.readers.files.location import Location, Request
from mscbench.logs.readers.formats.failures import with_failed_runs
from mscbench.logs.readers.formats.msc_paper import fetch_paper
from mscbench.logs.readers.formats.printed.reading import looks_like_a_summary, read_summaries, stated_means
from mscbench.logs.readers.log import Log
from mscbench.logs.store.failure_file import FAILURE_FILE
from mscbench.logs.store.folder import OWN_FILES, is_results_folder

Source = str | os.PathLike[str]

PUBLISHED = {"published:msc-paper": fetch_paper}


SUMMARY = "summary:"


class SourceContents(NamedTuple):
    """What the files of one source say."""

    path: Path
    label: str | None  # that is yet to be added to its algorithms' names
    found: Findings
    failure_files: Mapping[Path, str]  # with their names for messages


def _split(source: Source) -> tuple[str | None, str]:
    text = os.fspath(source)
    label, equals, rest = text.partition("=")
    is_a_file = Path(text).exists() or Path(text.removeprefix(SUMMARY)).exists()
    if equals and label and rest and not is_a_file:
        return label, rest
    return None, text


def split_label(source: Source) -> tuple[str | None, Path]:
    """Split `LABEL=PATH` into the label and the path. The name of an existing file is never split."""
    label, path = _split(source)
    if is_summary(source):
        path = path[len(SUMMARY) :]
    return label, Path(path)


def is_summary(source: Source) -> bool:
    """Whether the source is a table of means and standard deviations, named as `summary:FILE`."""
    path = _split(source)[1]
    return path.lower().startswith(SUMMARY) and not Path(path).exists()


def is_published(source: Source) -> bool:
    """Whether the source names data to download, such as `published:msc-paper`."""
    path = split_label(source)[1]
    return str(path).lower().startswith("published:") and not path.exists()


def read_source(source: Source, request: Request) -> SourceContents:
    """Return what a source's files say."""
    label, path = split_label(source)
    name = str(path)
    if is_published(source):
        if name.lower() not in PUBLISHED:
            raise unknown("published data", name, PUBLISHED)
        path = PUBLISHED[name.lower()](request.mirror)
    request = dataclasses.replace(request, source=Path(name), failure_files={})
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    try:
        if is_summary(source):
            location = Location(path.parent, str(path.parent), request)
            means = stated_means(read_summaries(path, location, label), path, location)
            return SourceContents(path, None, means, {})
        return SourceContents(path, label, _runs_in(path, name, request), request.failure_files)
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None


def logs_of_source(contents: SourceContents, settled: list[Log]) -> list[Log]:
    """Return the settled logs of a source together with its failed runs, and under its label."""
    logs = with_failed_runs(settled, contents.failure_files, contents.path)
    if not logs:
        raise InputError(
            f"{contents.path} holds no runs: no IOH log, COCO data, competition file or table with any"
        )
    if contents.label:
        for log in logs:
            log.algorithm = f"{log.algorithm} ({contents.label})"
    return logs


def _runs_in(path: Path, name: str, request: Request) -> Findings:
    try:
        if path.is_dir():
            found = _read_folder(Location(path, name, request))
        else:
            found = _read_file(path, Location(path.parent, str(path.parent), request))
    except InputError as error:
        may_be_a_summary = "summary" in str(error) or looks_like_a_summary(path)
        if SUMMARY in str(error) or not may_be_a_summary:
            raise
        way = f"{SUMMARY}FILE"
        if path.is_file():
            way = f"{SUMMARY}{path}"
        raise InputError(
            f"{error}. To read a table of means and standard deviations, name it as {way}"
        ) from None
    return [each for each in found if each.records]


def _read_file(path: Path, location: Location) -> Findings:
    if is_archive(path):
        folder = Path(tempfile.mkdtemp(dir=location.request.scratch()))
        shown = location.show(path)
        unpack(path, shown, folder)
        return _read_folder(Location(folder, shown, location.request))
    return reader_of_a_named_file(path).read([path], location)


def _read_folder(location: Location) -> Findings:
    """Read the folder's logs; failing those, its competition entries, its tables or its archives.

    Files that are passed over are named in a caveat.
    """
    location.files, foreign = list_files(location)
    for path in (*location.files, *foreign):
        if path.name == FAILURE_FILE:
            location.request.failure_files[path] = location.show(path)
    found: dict[Reader, list[Path]] = {}
    for path in location.files:
        reader = reader_in_a_folder(path)
        if reader:
            found.setdefault(reader, []).append(path)
    archives = list(filter(is_archive, location.files))
    rank = min((reader.rank for reader in found), default=None)
    passed_over = [path for reader, paths in found.items() if reader.rank != rank for path in paths]
    passed_over += [path for path in foreign if reader_in_a_folder(path) or is_archive(path)]
    if found:
        passed_over += archives
    if passed_over:
        warn_caveat(
            f"not read, unless you name them as sources: {named_files(map(location.show, passed_over))}"
        )
    logs = [
        log for reader, paths in found.items() if reader.rank == rank for log in reader.read(paths, location)
    ]
    known = {*passed_over, *archives, *(path for paths in found.values() for path in paths)}
    others = [
        path
        for path in (*location.files, *foreign)
        if not (path in known or path.name in OWN_FILES or location.is_data_file(path))
    ]
    unknown = [path.relative_to(location.root) for path in _warn_of_lost_indexes(others, location)]
    names = list(filter(may_hold_runs, unknown))
    if names and not (found or archives):
        raise InputError(
            f"{location.name} holds no runs; these are summaries or no results: {named_files(names)}"
        )
    warn_of_unknown_files(location.name, unknown)
    if found:
        return logs
    return [log for path in archives for log in _read_file(path, location)]


def _warn_of_lost_indexes(unread: list[Path], location: Location) -> list[Path]:
    """Warn of the IOH traces that no index lists, and return the other files.

    ioh writes an index only when a run ends. Traces in a results folder need no warning, since its writer
    tidies up after itself.
    """
    traces = {path for path in unread if path.match("data_f*/IOHprofiler_*.dat")}
    lost = [path for path in traces if not is_results_folder(path.parent.parent.parent.parent)]
    if lost:
        warn_caveat(
            "these traces are in no .json index and are not read; ioh writes none for a run that was not "
            f"finished, or of which its triggers logged no improvement: "
            f"{named_files(map(location.show, lost))}"
        )
    return [path for path in unread if path not in traces]
