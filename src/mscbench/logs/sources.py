"""Finding the logs in whatever a user names: a folder, an archive, a log file or a table."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from mscbench.errors import InputError
from mscbench.logs.archives import is_archive, is_litter, unpack
from mscbench.logs.coco_reader import read_coco
from mscbench.logs.folder import FORMAT_FILE, LOG_FOLDER, is_results_folder
from mscbench.logs.ioh_reader import Logged, read_ioh
from mscbench.logs.reading import Log, Place
from mscbench.logs.table_reader import read_table

Source = str | os.PathLike[str]

TABLE_SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")


def split_label(source: Source) -> tuple[str | None, Path]:
    """`published=runs.csv` is runs.csv under a label, unless a file has that very name."""
    label, equals, rest = os.fspath(source).partition("=")
    if equals and label and rest and not Path(source).exists():
        return label, Path(rest)
    return None, Path(source)


def read_source(source: Source, logged: Logged | None, scratch: Callable[[], Path]) -> list[Log]:
    """`scratch` gives a folder that lasts as long as the logs' traces may be read."""
    label, path = split_label(source)
    if path.is_dir():
        logs = _read_folder(Place(path, str(path)), logged)
    elif not path.exists():
        raise InputError(f"{path}: no such file or folder")
    elif is_archive(path):
        folder = Path(tempfile.mkdtemp(dir=scratch()))
        unpack(path, str(path), folder)
        logs = _read_folder(Place(folder, str(path)), logged)
    else:
        logs = _read_file(path, Place(path.parent, str(path.parent)), logged)
    logs = [log for log in logs if log.rows]
    if not logs:
        raise InputError(f"{path} holds no runs: no IOH log, COCO data or table of errors with any in it")
    for log in logs if label else ():
        log.algorithm = f"{log.algorithm} ({label})"
    return logs


def _read_file(path: Path, place: Place, logged: Logged | None) -> list[Log]:
    suffix = path.suffix.lower()
    if suffix == ".json":
        return read_ioh(path, place, logged)
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{place.show(path)}: save the sheet as CSV first")
    return read_coco(path, place) if suffix == ".info" else read_table(path, place.show(path))


def _read_folder(place: Place, logged: Logged | None) -> list[Log]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    indexes, tables = [], []
    for parent, folders, files in os.walk(place.root, onerror=refuse):
        folders[:] = sorted(name for name in folders if not is_litter((name,)))
        if FORMAT_FILE in files and is_results_folder(Path(parent)):
            # A report or an export that was saved inside a results folder is no part of it.
            folders[:], files = [name for name in folders if name == LOG_FOLDER], []
        for name in sorted(name for name in files if not is_litter((name,))):
            lower = name.lower()
            if lower.endswith(".info") or (lower.startswith("iohprofiler") and lower.endswith(".json")):
                indexes.append(Path(parent, name))
            elif lower.endswith(TABLE_SUFFIXES):
                tables.append(Path(parent, name))
    return [log for path in indexes or tables for log in _read_file(path, place, logged)]
