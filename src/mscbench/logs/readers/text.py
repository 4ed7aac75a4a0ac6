"""The one place where the bytes of a user's file become text."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from mscbench.errors import InputError
from mscbench.logs.readers.limits import MAX_LINE, max_text_bytes, max_unpacked_bytes

GZIP_MARK = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Excel saves CSV in the code page of its country. All of those from 1250 to 1258 agree on these signs.
_WINDOWS_SIGNS = "±–—†‡•§\u00a0".encode("cp1252")
_CONTENT = re.compile(r"[^\s,;|]")


def read_text(path: Path, shown: str, *, any_code_page: bool = False, long_lines: bool = False) -> str:
    """Return the file's text, unpacked if it is gzipped, with \\n for every kind of line end.

    Messages call the file `shown`. Bytes that are not Unicode are refused, unless `any_code_page` is set,
    which is for formats that keep such text in comments only.
    """
    data = _read_bytes(path, shown)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not any_code_page:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{shown}, line {line}: not UTF-8 or UTF-16 text; save it as UTF-8") from None
        text = data.decode("latin-1")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not long_lines:
        _check_line_lengths(text, shown)
    return text


def filled_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each line that holds more than blanks and separators.

    The other lines are skipped by one search, and cost no step of the loop.
    """
    number, position = 1, 0
    while match := _CONTENT.search(text, position):
        start = max(text.rfind("\n", position, match.start()) + 1, position)
        number += text.count("\n", position, start)
        position = text.find("\n", match.start()) % (len(text) + 1)
        yield number, text[start:position]


def _read_bytes(path: Path, shown: str) -> bytes:
    limit = max_text_bytes()
    try:
        with path.open("rb") as file:
            size, is_packed = path.stat().st_size, file.peek(2)[:2] == GZIP_MARK
            if is_packed:
                limit = min(limit, max_unpacked_bytes(size))
            if is_packed or not path.is_file():
                data = (gzip.GzipFile(fileobj=file) if is_packed else file).read(limit + 1)
                size = len(data)
            elif size <= limit:
                data = file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{shown}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if size > limit:
        advice = "; if you trust it, unpack it first" if limit < max_text_bytes() else ""
        raise InputError(f"{shown}: holds more than {limit >> 20} MiB of text, which is the limit{advice}")
    return data


def _check_line_lengths(text: str, shown: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE:
        end = text.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{shown}, line {line}: over the limit of {MAX_LINE} characters in a line")
        start = end + 1


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: in ASCII text every other byte is zero.
    if len(data) >= 4 and data[0] and data[2] and not data[1] and not data[3]:
        return "utf-16-le"
    if len(data) >= 4 and data[1] and data[3] and not data[0] and not data[2]:
        return "utf-16-be"
    has_only_signs = not data.isascii() and data.translate(None, _WINDOWS_SIGNS).isascii()
    return "cp1252" if has_only_signs else "utf-8-sig"
