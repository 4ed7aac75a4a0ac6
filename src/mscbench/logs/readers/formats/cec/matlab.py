"""Reading the one matrix in a MATLAB file of versions 5 to 7.

Only numbers are looked at. scipy's reader would unpack any size, and can crash on a damaged file.
"""

import itertools
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats
from mscbench.errors import InputError, require

MARK = b"MATLAB "
MAX_BYTES = 2**24  # the limit for a file, and for all that it unpacks to
SMALL_MATRIX = 100  # a variable with no more numbers is a setting or the like, and is passed over

_HEADER_BYTES = 128
_TAG_BYTES = 8
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # by the header's last two bytes

# The types of elements.
_MATRIX = 14
_COMPRESSED = 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}

# What a matrix's flags may say.
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX = 0x800


class _Element(NamedTuple):
    """One piece of a file: a variable, or a part of one."""

    type: int
    content: bytes


def is_matlab(path: Path) -> bool:
    """Whether the file begins as MATLAB's do."""
    with path.open("rb") as file:
        return file.read(len(MARK)) == MARK


def read_matlab(path: Path, shown: str) -> Floats:
    """Return the file's large matrix of real numbers. Refuses a file with none, or with several."""
    require(path.stat().st_size <= MAX_BYTES, f"{shown}: over the limit of {MAX_BYTES >> 20} MiB")
    data = path.read_bytes()
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{shown}: save it with -v7, or as text; version 7.3 is not read")
    try:
        matrices = _large_matrices(data)
    except (ValueError, LookupError, struct.error, zlib.error) as error:
        raise InputError(f"{shown}: cannot be read as a MATLAB file: {error!s:.200}") from None
    require(len(matrices) == 1, f"{shown}: holds {len(matrices)} large matrices of real numbers, and not one")
    return matrices[0]


def _large_matrices(data: bytes) -> list[Floats]:
    order = _BYTE_ORDERS[data[_HEADER_BYTES - 2 : _HEADER_BYTES]]
    matrices = []
    for variable in _variables(data[_HEADER_BYTES:], order):
        if variable.type == _MATRIX:
            matrix = _real_matrix(variable.content, order)
            if matrix is not None and matrix.size > SMALL_MATRIX:
                matrices.append(matrix)
    return matrices


def _variables(data: bytes, order: str) -> Iterator[_Element]:
    """Yield the file's variables, unpacked."""
    bytes_left = MAX_BYTES
    for element in _elements(data, order):
        if element.type != _COMPRESSED:
            yield element
            continue
        unpacked = zlib.decompressobj().decompress(element.content, bytes_left + 1)
        bytes_left -= len(unpacked)
        if bytes_left < 0:
            raise ValueError(f"over the limit of {MAX_BYTES >> 20} MiB unpacked")
        yield from itertools.islice(_elements(unpacked, order), 1)


def _elements(data: bytes, order: str) -> Iterator[_Element]:
    """Yield the elements that follow each other in the data. Each has a tag with its type and size."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # a small element: type and size take two bytes each, and its content the other four
            size, kind = divmod(kind, 2**16)
            start = position + 4
            position += _TAG_BYTES
        else:
            start = position + _TAG_BYTES
            position = start + size
            if kind != _COMPRESSED:
                position += -size % 8  # padding
        if not kind or start + size > len(data):
            raise ValueError("it is cut short")
        yield _Element(kind, data[start : start + size])


def _real_matrix(content: bytes, order: str) -> Floats | None:
    """Return a variable's numbers, or None if they are not real or do not have two dimensions."""
    parts = list(itertools.islice(_elements(content, order), 4))  # its flags, shape, name and numbers
    (flags,) = struct.unpack_from(f"{order}I", parts[0].content)
    if flags & 0xFF not in _NUMERIC_CLASSES or flags & _COMPLEX:
        return None
    shape = np.frombuffer(parts[1].content, f"{order}i4").tolist()
    numbers = parts[3]
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(numbers.content, order + _NUMBERS[numbers.type]).astype(float)
    if len(shape) != 2:
        return None
    return values.reshape(shape, order="F")
