"""Arithmetic on vectors of eight numbers, the lanes. Each lane rounds as one number would, on any processor.

The compiler vectorises loops by itself too, but not the short ones of a CMA-ES, and it keeps no sum in a
register across an outer loop. `benchmarks/machinery.py` measures what that costs.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from mscbench.arrays import Floats
from mscbench.compiling.memory import POINTER, intrinsic

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _define(operation: Any, instruction: str) -> None:
    """Teach numba that an operator on two vectors is this LLVM instruction."""

    def typer(first: Any, second: Any) -> Any:
        if first == second == _LANES:
            return _LANES
        return None

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    type_callable(operation)(lambda _: typer)
    lower_builtin(operation, _LanesType, _LanesType)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def padded(count: int) -> int:
    """Return `count` rounded up to a whole number of vectors."""
    return count + -count % LANES


def first_aligned_index(array: Floats) -> int:
    """Return the index of the first entry that begins a cache line, where vectors load fastest."""
    return -array.ctypes.data % (LANES * array.itemsize) // array.itemsize


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _place(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), _VECTOR.as_pointer())


def _masked(builder: Any, name: str, result: Any, before: list[Any], count: Any, after: list[Any]) -> Any:
    """Emit LLVM's masked load or store of the first `count` lanes.

    `before` are the arguments that precede its alignment and mask, and `after` those that follow them.
    """
    numbers = ir.VectorType(count.type, LANES)(list(range(LANES)))
    mask = builder.icmp_signed("<", numbers, _in_every_lane(builder, count))
    alignment = _INDEX(8)
    arguments = [*before, alignment, mask, *after]
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.masked.{name}.v{LANES}f64.p0")
    return builder.call(function, arguments)


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """Return a vector with `value` in every lane."""
    return _LANES(types.float64), lambda _, builder, __, arguments: _in_every_lane(builder, arguments[0])


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """Return the vector that begins at `pointer[index]`."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.load(_place(builder, *arguments), align=8)

    return _LANES(POINTER, types.intp), emit


@intrinsic
def store(_: Any, pointer: Any, index: Any, lanes: Any) -> Any:
    """Write a vector to memory, from `pointer[index]` on."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        pointer, index, lanes = arguments
        builder.store(lanes, _place(builder, pointer, index), align=8)

    return types.void(POINTER, types.intp, _LANES), emit


@intrinsic
def load_some(_: Any, pointer: Any, index: Any, count: Any) -> Any:
    """Return a vector of `count` numbers from memory. The other lanes are 0, and their memory is not read."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        pointer, index, count = arguments
        zeros = _VECTOR([0.0] * LANES)
        return _masked(builder, "load", _VECTOR, [_place(builder, pointer, index)], count, [zeros])

    return _LANES(POINTER, types.intp, types.intp), emit


@intrinsic
def store_some(_: Any, pointer: Any, index: Any, count: Any, lanes: Any) -> Any:
    """Write the first `count` lanes to memory, and leave the memory of the others as it is."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        pointer, index, count, lanes = arguments
        _masked(builder, "store", ir.VoidType(), [lanes, _place(builder, pointer, index)], count, [])

    return types.void(POINTER, types.intp, types.intp, _LANES), emit
