"""Reading the one matrix in a MATLAB file of versions 5 to 7.

Only numbers are looked at. scipy's reader would unpack any size, and can crash on a damaged file.
"""

import itertools
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError, require

MARK = b"MATLAB "
MAX_BYTES = 2**24  # the limit for a file, and for all that it unpacks to
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES, _COMPLEX = range(6, 16), 0x800


def is_matlab(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MARK)) == MARK


def read_matlab(path: Path, shown: str) -> Floats:
    require(path.stat().st_size <= MAX_BYTES, f"{shown}: over the limit of {MAX_BYTES >> 20} MiB")
    data = path.read_bytes()
    require(
        not data.startswith(b"MATLAB 7.3"), f"{shown}: save it with -v7, or as text; version 7.3 is not read"
    )
    try:
        order = {b"IM": "<", b"MI": ">"}[data[_HEADER - 2 : _HEADER]]
        found = (_numbers(body, order) for kind, body in _variables(data[_HEADER:], order) if kind == _MATRIX)
        matrices = [each for each in found if each is not None and each.size > 100]
    except (ValueError, LookupError, struct.error, zlib.error) as error:
        raise InputError(f"{shown}: cannot be read as a MATLAB file: {error!s:.200}") from None
    require(len(matrices) == 1, f"{shown}: holds {len(matrices)} large matrices of real numbers, and not one")
    return matrices[0]


def _variables(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    left = MAX_BYTES
    for kind, body in _elements(data, order):
        if kind != _COMPRESSED:
            yield kind, body
            continue
        unpacked = zlib.decompressobj().decompress(body, left + 1)
        if (left := left - len(unpacked)) < 0:
            raise ValueError(f"over the limit of {MAX_BYTES >> 20} MiB unpacked")
        yield from itertools.islice(_elements(unpacked, order), 1)


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start, length = position + 8, 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
        if kind >> 16:  # up to four bytes share the tag's eight
            kind, size, start, length = kind & 0xFFFF, kind >> 16, position + 4, 8
        if not kind or start + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]
        position += length


def _numbers(body: bytes, order: str) -> Floats | None:
    parts = list(itertools.islice(_elements(body, order), 4))
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    if flags & 0xFF not in _NUMERIC_CLASSES or flags & _COMPLEX:
        return None
    shape = np.frombuffer(parts[1][1], f"{order}i4").tolist()
    kind, content = parts[3]
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(content, order + _NUMBERS[kind]).astype(float)
    return values.reshape(shape, order="F") if len(shape) == 2 else None
