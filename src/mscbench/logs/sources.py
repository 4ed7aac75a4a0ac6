"""Finding the logs in whatever a user names: a folder, an archive, a log file or a table."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from mscbench.errors import InputError, caution, listed, require
from mscbench.logs.archives import is_archive, unpack
from mscbench.logs.coco_reader import read_coco
from mscbench.logs.folder import is_results_folder
from mscbench.logs.ioh_reader import Logged, read_ioh
from mscbench.logs.limits import max_runs, too_many_runs
from mscbench.logs.listing import list_files
from mscbench.logs.reading import Log, Place
from mscbench.logs.table_reader import read_table

Source = str | os.PathLike[str]

TABLE_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
SHEET_SUFFIXES = (".xlsx", ".xls", ".ods")


def split_label(source: Source) -> tuple[str | None, Path]:
    """`published=runs.csv` is runs.csv under a label, unless a file has that very name."""
    label, equals, rest = os.fspath(source).partition("=")
    if equals and label and rest and not Path(source).exists():
        return label, Path(rest)
    return None, Path(source)


def read_source(source: Source, logged: Logged | None, scratch: Callable[[], Path]) -> list[Log]:
    """`scratch` gives a folder that lasts as long as the logs' traces may be read."""
    label, path = split_label(source)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    try:
        if path.is_dir():
            logs = _read_folder(Place(path, str(path)), logged, scratch)
        else:
            logs = _read_file(path, Place(path.parent, str(path.parent)), logged, scratch)
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None
    logs = [log for log in logs if log.rows]
    if not logs:
        raise InputError(f"{path} holds no runs: no IOH log, COCO data or table of errors with any in it")
    for log in logs if label else ():
        log.algorithm = f"{log.algorithm} ({label})"
    return logs


def _read_file(path: Path, place: Place, logged: Logged | None, scratch: Callable[[], Path]) -> list[Log]:
    suffix, shown = path.suffix.lower(), place.show(path)
    if is_archive(path):
        folder = Path(tempfile.mkdtemp(dir=scratch()))
        unpack(path, shown, folder)
        return _read_folder(Place(folder, shown), logged, scratch)
    if suffix == ".json":
        return read_ioh(path, place, logged)
    if suffix in SHEET_SUFFIXES:
        raise InputError(f"{shown}: save the sheet as CSV first")
    return read_coco(path, place) if suffix == ".info" else read_table(path, shown)


def _read_folder(place: Place, logged: Logged | None, scratch: Callable[[], Path]) -> list[Log]:
    """Its logs; failing those its tables; failing those its archives. What is passed over is named."""
    files, foreign = list_files(place)
    kinds = [[path for path in files if is_kind(path)] for is_kind in (_is_index, _is_table, is_archive)]
    chosen = next((paths for paths in kinds if paths), [])
    others = [path for path in (*files, *foreign) if _is_index(path) or _is_table(path) or is_archive(path)]
    if passed_over := sorted(set(others) - set(chosen)):
        caution(f"not read, unless you name them as sources: {listed(map(place.show, passed_over))}")
    _warn_of_lost_indexes(files, place)
    logs, runs, most = [], 0, max_runs()
    for path in chosen:
        found = _read_file(path, place, logged, scratch)
        logs += found
        runs += sum(len(log.rows) for log in found)
        require(runs <= most, too_many_runs(place.name))
    return logs


def _is_index(path: Path) -> bool:
    name = path.name.lower()
    return name.endswith(".info") or (name.startswith("iohprofiler") and name.endswith(".json"))


def _is_table(path: Path) -> bool:
    return path.name.lower().endswith((*TABLE_SUFFIXES, *SHEET_SUFFIXES))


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
