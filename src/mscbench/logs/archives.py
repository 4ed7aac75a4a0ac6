"""Unpacking a user's archive: plain files of the kinds that we read, within limits, inside one folder."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from mscbench.errors import InputError
from mscbench.logs.folder import FORMAT_FILE

MAX_MEMBERS = 200_000
MAX_UNPACKED_BYTES = 8 * 2**30
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
READ_SUFFIXES = (".json", ".dat", ".tdat", ".info", ".csv", ".tsv", ".csv.gz", ".tsv.gz")
CHUNK = 2**20


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVE_SUFFIXES)


def is_litter(parts: tuple[str, ...]) -> bool:
    """What macOS, cocopp and other tools leave beside the data."""
    return any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in parts)


def unpack(archive: Path, shown: str, folder: Path) -> None:
    total = 0
    try:
        for count, (name, size, source) in enumerate(_members(archive), 1):
            total += size
            if count > MAX_MEMBERS or total > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{shown}: over the limit of {MAX_MEMBERS} files or "
                    f"{MAX_UNPACKED_BYTES >> 30} GiB unpacked; if you trust it, unpack it and name the folder"
                )
            member = PurePosixPath(name.replace("\\", "/"))
            if member.is_absolute() or ".." in member.parts or ":" in "".join(member.parts[:1]):
                raise InputError(f"{shown}: the member {name!r} points outside the archive")
            is_wanted = member.name.lower().endswith(READ_SUFFIXES) or member.name == FORMAT_FILE
            if source and is_wanted and not is_litter(member.parts):
                target = folder.joinpath(*member.parts)
                target.parent.mkdir(parents=True, exist_ok=True)
                # Both libraries stop reading at the declared size. "x" refuses a name met twice.
                with target.open("xb") as file:
                    while chunk := source.read(CHUNK):
                        file.write(chunk)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        tarfile.TarError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"{shown}: cannot be unpacked: {' '.join(str(error).split())}") from None


def _members(archive: Path) -> Iterator[tuple[str, int, IO[bytes] | None]]:
    """Name, size and content; no content for folders, links and devices."""
    if archive.name.lower().endswith(".zip"):
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                with zipped.open(entry) as content:
                    yield entry.filename, entry.file_size, None if entry.is_dir() else content
    else:
        with tarfile.open(archive) as tarred:
            for member in tarred:
                yield member.name, member.size, tarred.extractfile(member) if member.isfile() else None
