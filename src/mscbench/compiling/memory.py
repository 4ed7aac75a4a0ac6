"""Plain pointers for kernels. They are quicker than arrays, and nothing checks their bounds."""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import intrinsic as numba_intrinsic

Pointer = Any  # to float64; it can be indexed
POINTER = types.CPointer(types.float64)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function for kernels whose LLVM instructions are written by hand.

    `definition` takes the types of the arguments, and returns a signature and a function that emits the code.
    """
    return cast(Callable[..., Any], numba_intrinsic(definition))


@intrinsic
def floats_at(_: Any, address: Any) -> Any:
    """Return an integer address as a pointer to floats."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(POINTER))

    return POINTER(types.intp), emit


@intrinsic
def record_at(_: Any, dtype: Any, address: Any, index: Any) -> Any:
    """Return record number `index` of the numpy array of that `dtype` which begins at `address`."""
    record = dtype.dtype

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = builder.inttoptr(arguments[1], context.get_value_type(record))
        return builder.gep(first, [arguments[2]])

    return record(dtype, types.intp, types.intp), emit


@intrinsic
def first_of(_: Any, array: Any) -> Any:
    """Return a pointer to an array's first entry.

    The array must outlive the pointer: numba frees an array of its own after its last mention.
    """

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return POINTER(array), emit


@intrinsic
def advanced(_: Any, pointer: Any, count: Any) -> Any:
    """Return the pointer `count` floats further on."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return POINTER(POINTER, types.intp), emit
