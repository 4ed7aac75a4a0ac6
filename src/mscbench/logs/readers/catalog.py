"""The formats that are read."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mscbench.logs.readers.coco import read_coco
from mscbench.logs.readers.ioh import read_ioh
from mscbench.logs.readers.log import Log, Place
from mscbench.logs.readers.table import read_table

Read = Callable[[list[Path], Place], list[Log]]


class Reader(NamedTuple):
    read: Read
    suffixes: tuple[str, ...]
    rank: int  # of a folder, only the formats of the lowest rank are read
    prefix: str = ""  # of its files' names in a folder

    def find(self, files: list[Path]) -> list[Path]:
        names = ((path, path.name.lower()) for path in files)
        return [path for path, name in names if name.startswith(self.prefix) and name.endswith(self.suffixes)]


def _one_by_one(read: Callable[[Path, Place], list[Log]]) -> Read:
    return lambda paths, place: [log for path in paths for log in place.counted(read(path, place))]


# A file that is named by itself and has none of these suffixes goes to the last.
READERS = (
    Reader(_one_by_one(read_ioh), (".json",), 0, "iohprofiler"),
    Reader(_one_by_one(read_coco), (".info",), 0),
    Reader(_one_by_one(read_table), (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx", ".xls", ".ods"), 1),
)
