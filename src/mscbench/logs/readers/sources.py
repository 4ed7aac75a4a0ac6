"""Finding the logs in whatever a user names: a folder, an archive, a log file or a table."""

import os
import tempfile
from pathlib import Path

from mscbench.errors import InputError, caution, listed
from mscbench.logs.readers.archives import is_archive, unpack
from mscbench.logs.readers.catalog import READERS
from mscbench.logs.readers.listing import list_files
from mscbench.logs.readers.log import Log, Place, Request
from mscbench.logs.store.folder import is_results_folder

Source = str | os.PathLike[str]


def split_label(source: Source) -> tuple[str | None, Path]:
    """`published=runs.csv` is runs.csv under a label, unless a file has that very name."""
    label, equals, rest = os.fspath(source).partition("=")
    if equals and label and rest and not Path(source).exists():
        return label, Path(rest)
    return None, Path(source)


def read_source(source: Source, request: Request) -> list[Log]:
    label, path = split_label(source)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    try:
        if path.is_dir():
            logs = _read_folder(Place(path, str(path), request))
        else:
            logs = _read_file(path, Place(path.parent, str(path.parent), request))
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None
    logs = [log for log in logs if log.rows]
    if not logs:
        raise InputError(f"{path} holds no runs: no IOH log, COCO data or table of errors with any in it")
    for log in logs if label else ():
        log.algorithm = f"{log.algorithm} ({label})"
    return logs


def _read_file(path: Path, place: Place) -> list[Log]:
    if is_archive(path):
        folder, shown = Path(tempfile.mkdtemp(dir=place.request.scratch())), place.show(path)
        unpack(path, shown, folder)
        return _read_folder(Place(folder, shown, place.request))
    reader = next((reader for reader in READERS if path.name.lower().endswith(reader.suffixes)), READERS[-1])
    return reader.read([path], place)


def _read_folder(place: Place) -> list[Log]:
    """Its logs; failing those its tables; failing those its archives. What is passed over is named."""
    files, foreign = list_files(place)
    found = {reader: reader.find(files) for reader in READERS}
    archives = [path for path in files if is_archive(path)]
    rank = min((reader.rank for reader in READERS if found[reader]), default=None)
    chosen = {reader: paths for reader, paths in found.items() if reader.rank == rank}
    passed_over = [path for reader in READERS if reader not in chosen for path in found[reader]]
    passed_over += [path for reader in READERS for path in reader.find(foreign)]
    passed_over += filter(is_archive, [*foreign, *(archives if chosen else ())])
    if passed_over:
        caution(f"not read, unless you name them as sources: {listed(map(place.show, sorted(passed_over)))}")
    _warn_of_lost_indexes(files, place)
    if not chosen:
        return [log for path in archives for log in _read_file(path, place)]
    return [log for reader, paths in chosen.items() for log in reader.read(paths, place)]


def _warn_of_lost_indexes(files: list[Path], place: Place) -> None:
    """ioh writes an index when its logger closes. A results folder's writer tidies up after itself."""
    present = set(files)
    homes = {path.parent for path in files if path.match("data_f*/IOHprofiler_*.dat")}
    lost = [
        home
        for home in sorted(homes)
        if home.with_name(f"IOHprofiler_{home.name.removeprefix('data_')}.json") not in present
        and not is_results_folder(home.parent.parent.parent)
    ]
    if lost:
        caution(f"these traces have no .json index and are not read: {listed(map(place.show, lost))}")
