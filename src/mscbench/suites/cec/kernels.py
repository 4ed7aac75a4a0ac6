"""Shift and rotation, hybrid and composition: the one kernel that evaluates every CEC function.

A function is data in the records below, so that it is passed as one address. It calls its basic functions by
their addresses, so only those are compiled that a run needs. The GIL is held throughout.
"""

from typing import Any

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


def _record(integers: str, floats: str = "") -> Any:
    return np.dtype(
        [*((name, np.intp) for name in integers.split()), *((name, float) for name in floats.split())]
    )


# One basic function on some of a part's coordinates. `rates` scale them first, in a hybrid.
PIECE = _record("function constants start size rates")
# One shift and rotation; `rotation` is transposed and already shuffled, or 0.
# `first_rotation` is for the dense form of a function that also reads its unrotated coordinates, or 0.
PART = _record("shift rates first_rotation rotation pieces piece_count", "width offset times over")
# A whole function. `block` is the address of `evaluate_block`, which is compiled once for all its callers.
# `points` to `weights` are working memory, in which the row of a point has `step` numbers.
FUNCTION = _record("block dimension step parts part_count points moved turned scaled values weights", "bias")


@intrinsic
def _call_basic(_: Any, address: Any, z: Any, unrotated: Any, size: Any, constants: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.float64(types.intp, *BASIC_SIGNATURE.args), emit


@inner_kernel
def _evaluate_part(function: Any, part: Any, count: int, values: Pointer) -> None:
    n, step = function.dimension, function.step
    points, moved, scaled = floats_at(function.points), floats_at(function.moved), floats_at(function.scaled)
    shift, rates = floats_at(part.shift), floats_at(part.rates)
    for row in range(0, count * step, step):
        for j in range(0, n, LANES):
            store(moved, row + j, (load(points, row + j) - load(shift, j)) * load(rates, j))
    if part.first_rotation:
        multiply(
            (scaled, step), (moved, step, 1), (floats_at(part.first_rotation), step), (count, n, step), ANEW
        )
        moved = scaled
    turned = floats_at(function.turned) if part.rotation else moved
    if part.rotation:
        multiply(
            (turned, step),
            (moved, step, 1),
            (floats_at(part.rotation), step),
            (count, n, step),
            ANEW,
        )
    for point in range(count):
        values[point] = 0.0
    for number in range(part.piece_count):
        piece = record_at(PIECE, part.pieces, number)
        z, unrotated = turned, moved
        if piece.rates:
            z = unrotated = scaled
            for row in range(0, count * step, step):
                for j in range(0, piece.size, LANES):
                    store(z, row + j, load(turned, row + piece.start + j) * load(floats_at(piece.rates), j))
        for point in range(count):
            here, before = advanced(z, point * step), advanced(unrotated, point * step)
            values[point] += _call_basic(piece.function, here, before, piece.size, floats_at(piece.constants))


@inner_kernel
def _weight(point: Pointer, part: Any, n: int) -> float:
    shift, squares = floats_at(part.shift), 0.0
    for j in range(n):
        squares += (point[j] - shift[j]) * (point[j] - shift[j])
    if squares == 0.0:
        return AT_THE_CENTRE
    return half_power(1.0 / squares) * exp(-squares / 2.0 / n / (part.width * part.width))


@inner_kernel
def _blend(function: Any, point: int) -> float:
    values, weights, total = floats_at(function.values), floats_at(function.weights), 0.0
    x = advanced(floats_at(function.points), point * function.step)
    for number in range(function.part_count):
        weights[number] = _weight(x, record_at(PART, function.parts, number), function.dimension)
        total += weights[number]
    blended = 0.0
    for number in range(function.part_count):
        part = record_at(PART, function.parts, number)
        # Far outside the box all weights underflow, and the parts get equal shares.
        share = 1.0 / function.part_count if total == 0.0 else weights[number] / total
        blended += share * (part.times * values[number * BLOCK + point] / part.over + part.offset)
    return blended


def evaluate_block(address: int, count: int) -> None:
    """Evaluate the function at `address` on the first `count` rows of its `points`, into its `values`."""
    function = record_at(FUNCTION, address, 0)
    values, is_composition = floats_at(function.values), function.part_count > 1
    for number in range(function.part_count):
        _evaluate_part(
            function, record_at(PART, function.parts, number), count, advanced(values, number * BLOCK)
        )
    for point in range(count):
        values[point] = (_blend(function, point) if is_composition else values[point]) + function.bias


@intrinsic
def _call_block(_: Any, block: Any, address: Any, count: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.void(types.intp, types.intp, types.intp), emit


@kernel
def of_point(address: int, x: Floats) -> float:
    function = record_at(FUNCTION, address, 0)
    points = floats_at(function.points)
    for j in range(function.dimension):
        points[j] = x[j]
    _call_block(function.block, address, 1)
    return float(floats_at(function.values)[0])


@inner_kernel
def _evaluate_rows(function: Any, address: int, rows: Floats, first: int) -> int:
    """Evaluate up to `BLOCK` rows from `first` on, and return how many."""
    points, count = floats_at(function.points), min(BLOCK, len(rows) - first)
    in_vectors = function.dimension // LANES * LANES if rows.strides[1] == 8 else 0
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
    lowest, nothing = np.inf, 0.0
    for first in range(0, len(rows), BLOCK):
        for point in range(_evaluate_rows(function, address, rows, first)):
            values[first + point] = value = floats_at(function.values)[point]
            lowest = value if value < lowest else lowest
            nothing += value - value
    return float(lowest + nothing)


@kernel
def of_lists(address: int, rows: Any, values: Any) -> bool:
    """Fill the list `values`. Return False unless each row is a list with a number for each variable."""
    function = record_at(FUNCTION, address, 0)
    points, total = floats_at(function.points), length_of(rows)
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
