"""Shift and rotation, hybrid and composition: the one kernel that evaluates every CEC function.

A function is data in the records below, so that it is passed as one address. It calls its basic functions by
their addresses, so only those are compiled that a run needs. The GIL is held throughout.
"""

from typing import Any, NamedTuple, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types

from mscbench.arrays import Floats
from mscbench.compiling.jit import inner_kernel, kernel
from mscbench.compiling.lanes import LANES, load, store
from mscbench.compiling.libm import exp, half_power
from mscbench.compiling.lists import as_float, item_of, length_of, set_float, took_error
from mscbench.compiling.memory import POINTER, Pointer, advanced, floats_at, intrinsic, record_at
from mscbench.compiling.product import ANEW, multiply

BLOCK = 16  # points at a time, whose rows stay in the first cache
AT_THE_CENTRE = 1e99  # the weight of a part whose own optimum is evaluated
BASIC_SIGNATURE = types.float64(POINTER, POINTER, types.intp, POINTER)
NO_ADDRESS = 0


class PieceRecord(NamedTuple):
    """One basic function on some of a part's coordinates. Code and arrays are given by their addresses."""

    function: int
    constants: int
    start: int  # the first coordinate
    size: int
    rates: int = NO_ADDRESS  # in a hybrid, the factors that scale the coordinates first


class PartRecord(NamedTuple):
    """One shift and rotation, and the pieces that are summed after them."""

    shift: int
    rates: int  # the factors on the shifted coordinates
    pieces: int
    piece_count: int
    first_rotation: int = NO_ADDRESS  # for the dense form of a function that reads its unrotated coordinates
    rotation: int = NO_ADDRESS  # transposed, and already shuffled
    # In a composition; see `definitions.CompositionPart`.
    width: float = 0
    offset: float = 0
    times: float = 1
    over: float = 1


class FunctionRecord(NamedTuple):
    """A whole function."""

    block: int  # the address of `evaluate_block`, which is compiled once for all its callers
    dimension: int
    step: int  # the length of a point's row in working memory
    parts: int
    part_count: int
    # Working memory, for `BLOCK` points.
    points: int
    moved: int
    turned: int
    scaled: int
    values: int
    weights: int
    bias: float


def _dtype_of(record: type) -> np.dtype[Any]:
    """Return the numpy type in which the kernel reads a record."""
    kinds = {int: np.intp, float: np.float64}
    return np.dtype([(name, kinds[hint]) for name, hint in get_type_hints(record).items()])


PIECE = _dtype_of(PieceRecord)
PART = _dtype_of(PartRecord)
FUNCTION = _dtype_of(FunctionRecord)


@intrinsic
def _call_basic(_: Any, address: Any, z: Any, unrotated: Any, size: Any, constants: Any) -> Any:
    """Call the basic function at `address`."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.float64(types.intp, *BASIC_SIGNATURE.args), emit


@inner_kernel
def _evaluate_part(function: Any, part: Any, count: int, values: Pointer) -> None:
    """Write into `values` one part's value at each of the function's first `count` points."""
    n = function.dimension
    step = function.step
    points = floats_at(function.points)
    moved = floats_at(function.moved)
    scaled = floats_at(function.scaled)
    shift = floats_at(part.shift)
    rates = floats_at(part.rates)
    for row in range(0, count * step, step):
        for j in range(0, n, LANES):
            store(moved, row + j, (load(points, row + j) - load(shift, j)) * load(rates, j))
    shape = (count, n, step)
    if part.first_rotation:
        multiply((scaled, step), (moved, step, 1), (floats_at(part.first_rotation), step), shape, ANEW)
        moved = scaled
    turned = moved
    if part.rotation:
        turned = floats_at(function.turned)
        multiply((turned, step), (moved, step, 1), (floats_at(part.rotation), step), shape, ANEW)

    for point in range(count):
        values[point] = 0.0
    for number in range(part.piece_count):
        piece = record_at(PIECE, part.pieces, number)
        z = turned
        unrotated = moved
        if piece.rates:
            z = unrotated = scaled
            for row in range(0, count * step, step):
                for j in range(0, piece.size, LANES):
                    store(z, row + j, load(turned, row + piece.start + j) * load(floats_at(piece.rates), j))
        for point in range(count):
            here = advanced(z, point * step)
            before = advanced(unrotated, point * step)
            values[point] += _call_basic(piece.function, here, before, piece.size, floats_at(piece.constants))


@inner_kernel
def _weight(point: Pointer, part: Any, n: int) -> float:
    """Return the weight of a composition's part at a point, before the weights are scaled to a sum of 1."""
    shift = floats_at(part.shift)
    squares = 0.0
    for j in range(n):
        squares += (point[j] - shift[j]) * (point[j] - shift[j])
    if squares == 0.0:
        return AT_THE_CENTRE
    return half_power(1.0 / squares) * exp(-squares / 2.0 / n / (part.width * part.width))


@inner_kernel
def _blend(function: Any, point: int) -> float:
    """Return a composition's value at the point with this number, from the values of its parts."""
    values = floats_at(function.values)
    weights = floats_at(function.weights)
    total = 0.0
    x = advanced(floats_at(function.points), point * function.step)
    for number in range(function.part_count):
        weights[number] = _weight(x, record_at(PART, function.parts, number), function.dimension)
        total += weights[number]
    blended = 0.0
    for number in range(function.part_count):
        part = record_at(PART, function.parts, number)
        if total == 0.0:  # far outside the box all weights underflow
            share = 1.0 / function.part_count
        else:
            share = weights[number] / total
        blended += share * (part.times * values[number * BLOCK + point] / part.over + part.offset)
    return blended


def evaluate_block(address: int, count: int) -> None:
    """Evaluate the function at `address` on the first `count` rows of its `points`, into its `values`."""
    function = record_at(FUNCTION, address, 0)
    values = floats_at(function.values)
    is_composition = function.part_count > 1
    for number in range(function.part_count):
        part = record_at(PART, function.parts, number)
        _evaluate_part(function, part, count, advanced(values, number * BLOCK))
    for point in range(count):
        if is_composition:
            values[point] = _blend(function, point)
        values[point] += function.bias


@intrinsic
def _call_block(_: Any, block: Any, address: Any, count: Any) -> Any:
    """Call `evaluate_block`, whose own address is `block`."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.void(types.intp, types.intp, types.intp), emit


@kernel
def of_point(address: int, x: Floats) -> float:
    """Return the value at one point, whose length is not checked."""
    function = record_at(FUNCTION, address, 0)
    points = floats_at(function.points)
    for j in range(function.dimension):
        points[j] = x[j]
    _call_block(function.block, address, 1)
    return float(floats_at(function.values)[0])


@inner_kernel
def _evaluate_rows(function: Any, address: int, rows: Floats, first: int) -> int:
    """Evaluate up to `BLOCK` rows from `first` on, and return how many."""
    points = floats_at(function.points)
    count = min(BLOCK, len(rows) - first)
    in_vectors = 0  # so many coordinates are copied a vector at a time
    if rows.strides[1] == 8:
        in_vectors = function.dimension // LANES * LANES
    for point in range(count):
        row = floats_at(np.intp(rows.ctypes.data) + (first + point) * rows.strides[0])
        for j in range(0, in_vectors, LANES):
            store(points, point * function.step + j, load(row, j))
        for j in range(in_vectors, function.dimension):
            points[point * function.step + j] = rows[first + point, j]
    _call_block(function.block, address, count)
    return count


@kernel
def of_array(address: int, rows: Floats, values: Any) -> bool:
    """Fill the list `values` with the value of each row. Return False if the rows have the wrong length."""
    function = record_at(FUNCTION, address, 0)
    if rows.shape[1] != function.dimension:
        return False
    for first in range(0, len(rows), BLOCK):
        for point in range(_evaluate_rows(function, address, rows, first)):
            set_float(values, first + point, floats_at(function.values)[point])
    return True


@kernel
def into_array(address: int, rows: Floats, values: Floats) -> float:
    """Fill `values`, for rows of the right length. Return the lowest, or NaN unless all are finite."""
    function = record_at(FUNCTION, address, 0)
    lowest = np.inf
    zero_or_nan = 0.0
    for first in range(0, len(rows), BLOCK):
        for point in range(_evaluate_rows(function, address, rows, first)):
            value = floats_at(function.values)[point]
            values[first + point] = value
            if value < lowest:
                lowest = value
            zero_or_nan += value - value
    return float(lowest + zero_or_nan)


@kernel
def of_lists(address: int, rows: Any, values: Any) -> bool:
    """Fill the list `values`. Return False unless each row is a list with a number for each variable."""
    function = record_at(FUNCTION, address, 0)
    points = floats_at(function.points)
    total = length_of(rows)
    for first in range(0, total, BLOCK):
        count = min(BLOCK, total - first)
        for point in range(count):
            row = item_of(rows, first + point)
            if length_of(row) != function.dimension:
                return False
            for j in range(function.dimension):
                points[point * function.step + j] = as_float(item_of(row, j))
        if took_error():
            return False
        _call_block(function.block, address, count)
        for point in range(count):
            set_float(values, first + point, floats_at(function.values)[point])
    return True
