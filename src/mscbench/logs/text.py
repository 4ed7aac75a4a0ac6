"""The one place where the bytes of a user's file become text."""

import codecs
import gzip
import zlib
from pathlib import Path

from mscbench.errors import InputError

MAX_TEXT_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, shown: str, *, any_code_page: bool = False) -> str:
    """The file, unpacked if it is gzipped, with \\n for every kind of line end. Errors name it `shown`.

    Bytes that are no Unicode are refused, unless the format keeps such text in comments only.
    """
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2)[:2] == b"\x1f\x8b"
            if not is_packed and path.stat().st_size <= MAX_TEXT_BYTES:
                data = file.read()
            else:
                data = (gzip.GzipFile(fileobj=file) if is_packed else file).read(MAX_TEXT_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{shown}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{shown}: holds more than {MAX_TEXT_BYTES >> 20} MiB of text, which is the limit")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not any_code_page:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{shown}, line {line}: not UTF-8 or UTF-16 text; save it as UTF-8") from None
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: in ASCII text every other byte is zero.
    if len(data) >= 4 and data[0] and data[2] and not data[1] and not data[3]:
        return "utf-16-le"
    if len(data) >= 4 and data[1] and data[3] and not data[0] and not data[2]:
        return "utf-16-be"
    return "utf-8-sig"
