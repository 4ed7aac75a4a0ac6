"""Unpacking a user's archive: plain files of the kinds that we read, within limits, inside one folder."""

import bz2
import copy
import errno
import functools
import gzip
import io
import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mscbench.errors import InputError, warn_caveat
from mscbench.logs.cec_rules import MANIFEST
from mscbench.logs.readers.files.limits import max_unpacked_bytes
from mscbench.logs.readers.files.listing import is_litter, named_files, warn_of_unknown_files
from mscbench.logs.readers.files.text import GZIP_MARK
from mscbench.logs.store.failure_file import FAILURE_FILE
from mscbench.logs.store.folder import FORMAT_FILE, OWN_FILES

MAX_MEMBERS = 200_000
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_DEPTH = 64

MAX_NESTING = 3  # archives within an archive
ARCHIVE_SUFFIXES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz", ".tbz2", ".txz")
READ_SUFFIXES = (
    ".json",
    ".dat",
    ".tdat",
    ".info",
    ".csv",
    ".tsv",
    ".csv.gz",
    ".tsv.gz",
    ".txt",
    ".mat",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
)
_NAMES_TO_READ = (FORMAT_FILE, MANIFEST, FAILURE_FILE)
MAX_HEADER_BYTES = 2**15  # tarfile reads an extended header whole, and some versions in quadratic time
CHUNK = 2**12  # zipfile unpacks this much LZMA at once
_OPENERS: dict[bytes, Callable[..., Any]] = {GZIP_MARK: gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError, IndexError),
    *(zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile),
)
# These errors are faults of the machine, and do not mean that the archive is damaged.
_OF_THE_MACHINE = ("ENOSPC", "EDQUOT", "EFBIG", "EROFS", "EMFILE", "ENFILE", "ENOMEM", "EACCES", "EIO")


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(ARCHIVE_SUFFIXES)


class _Allowance:
    """The bytes and files that an archive may still unpack to. Its declared sizes are not trusted."""

    def __init__(self, archive: Path, shown: str) -> None:
        self._limit = self._left = min(MAX_UNPACKED_BYTES, max_unpacked_bytes(archive.stat().st_size))
        self._shown, self._members = shown, 0

    def spend(self, size: int, members: int = 0) -> None:
        self._left -= size
        self._members += members
        if self._left < 0 or self._members > MAX_MEMBERS:
            raise InputError(
                f"{self._shown}: over the limit of {MAX_MEMBERS} files or {self._limit >> 20} MiB unpacked; "
                "if you trust it, unpack it and name the folder"
            )


class _TarStream:
    """The unpacked bytes of a tar, read in small pieces."""

    def __init__(self, stream: IO[bytes], allowance: _Allowance) -> None:
        self._stream, self._allowance, self.tell = stream, allowance, stream.tell
        self.is_at_header = True

    def seekable(self) -> bool:
        return True

    def read(self, size: int) -> bytes:
        if not 0 <= size <= (MAX_HEADER_BYTES if self.is_at_header else 2**20):
            raise tarfile.TarError(f"a header of {size} bytes is over the limit of {MAX_HEADER_BYTES}")
        self._allowance.spend(size)
        return self._stream.read(size)

    def seek(self, position: int) -> int:
        # Seeking backwards unpacks everything from the start again.
        self._allowance.spend(position - self.tell() if position >= self.tell() else position)
        return self._stream.seek(position)


def unpack(archive: Path, shown: str, folder: Path) -> None:
    """Unpack the archive into the folder.

    An archive within it becomes a folder of the same name, and counts against the outermost archive's limits.
    """
    # A tar's bytes are counted as they are read, and all bytes again as they are written.
    left_out = _unpack(archive, shown, folder, (_Allowance(archive, shown), _Allowance(archive, shown)), 0)
    if left_out:
        warn_caveat(
            f"{shown}: links, and archives that are damaged or nested too deep, are not read: "
            f"{named_files(left_out)}"
        )


def _unpack(
    archive: Path, shown: str, folder: Path, allowances: tuple[_Allowance, ...], depth: int
) -> list[str]:
    """Unpack one archive and those within it, and return the names of the members that are left out."""
    (reading, writing), left_out, inner, unknown = allowances, [], [], []
    try:
        is_zip = archive.name.lower().endswith(".zip")
        for name, open_content in _zip_members(archive) if is_zip else _tar_members(archive, reading):
            writing.spend(0, members=1)
            member = _checked_name(name, shown)
            target = folder.joinpath(*member.parts)
            if is_litter(member.parts) and member.name != MANIFEST:
                continue
            if open_content is None or (is_archive(target) and depth == MAX_NESTING):
                left_out.append(name)
            elif is_archive(target):
                inner.append((target.with_name(f".{target.name}"), target, name))
                _write(open_content(), inner[-1][0], writing)
            elif member.name.lower().endswith(READ_SUFFIXES) or member.name in _NAMES_TO_READ:
                _write(open_content(), target, writing)
            elif member.name not in OWN_FILES:
                unknown.append(member)
    except InputError:
        raise
    except _DAMAGE as error:
        if isinstance(error, OSError) and errno.errorcode.get(error.errno or 0) in _OF_THE_MACHINE:
            raise InputError(f"{shown}: cannot be unpacked into {folder}: {error.strerror}") from None
        if depth:
            shutil.rmtree(folder, ignore_errors=True)
            return [shown]
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{shown}: cannot be unpacked: {cause}") from None
    warn_of_unknown_files(shown, unknown)
    for packed, target, name in inner:
        left_out += _unpack(packed, f"{shown}/{name}", target, allowances, depth + 1)
        packed.unlink()
    return left_out


def _checked_name(name: str, shown: str) -> PurePosixPath:
    member = PurePosixPath(name.replace("\\", "/"))
    if member.is_absolute() or ".." in member.parts or ":" in "".join(member.parts[:1]):
        raise InputError(f"{shown}: the member {name!r:.200} points outside the archive")
    if "\0" in name or len(member.parts) > MAX_DEPTH:
        raise InputError(f"{shown}: the member {name!r:.200} has no usable name")
    return member


def _write(content: IO[bytes], target: Path, allowance: _Allowance) -> None:
    """Write one member to `target`.

    A gzipped member is unpacked here, so that it counts against the archive's allowance and does not get one
    of its own.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    buffered = io.BufferedReader(content, CHUNK)  # type: ignore[type-var]
    source = gzip.GzipFile(fileobj=buffered) if buffered.peek(2)[:2] == GZIP_MARK else buffered
    if source.peek(2)[:2] == GZIP_MARK:
        raise ValueError(f"{target.name} is gzipped twice")
    with buffered, target.open("xb") as file:  # "x" refuses a name met twice
        while chunk := source.read(CHUNK):
            allowance.spend(len(chunk))
            file.write(chunk)


Members = Iterator[tuple[str, Callable[[], Any] | None]]  # each name and its opener; None for a link


def _zip_members(archive: Path) -> Members:
    with zipfile.ZipFile(archive) as zipped:
        for entry in zipped.infolist():
            if not entry.is_dir():
                is_link = entry.external_attr >> 28 == 0o12
                yield entry.filename, None if is_link else functools.partial(_zip_content, zipped, entry)


def _zip_content(zipped: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    if entry.compress_type != zipfile.ZIP_BZIP2:
        return zipped.open(entry)
    # zipfile unpacks a piece of bzip2 whole, and 4 kB of that can be gigabytes.
    packed = copy.copy(entry)
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, entry.compress_size
    del packed.CRC  # bzip2 has its own
    return bz2.open(zipped.open(packed))


def _tar_members(archive: Path, allowance: _Allowance) -> Members:
    with archive.open("rb") as file:
        start = file.peek(8)
        opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
        stream: Any = _TarStream(opener(file) if opener else file, allowance)
        with tarfile.open(fileobj=stream, mode="r:") as tarred:
            for member in tarred:
                content = functools.partial(tarred.extractfile, member) if member.isfile() else None
                stream.is_at_header = False
                if not member.isdir():
                    yield member.name, content
                stream.is_at_header = True
