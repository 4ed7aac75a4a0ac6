"""Reading and writing Python's lists within a kernel.

Converting a list to an array costs more than a CEC function does; `benchmarks/machinery.py` measures that.
"""

from typing import Any

from numba import types
from numba.extending import NativeValue, models, register_model, unbox

from mscbench.compiling.memory import intrinsic


class _ObjectType(types.Opaque):  # type: ignore[misc]
    """The numba type of a borrowed reference to a Python object, which a kernel takes unconverted."""


OBJECT = _ObjectType("BorrowedObject")
register_model(_ObjectType)(models.OpaqueModel)
unbox(_ObjectType)(lambda _, value, __: NativeValue(value))


@intrinsic
def length_of(_: Any, items: Any) -> Any:
    """Return the length of a list, or -1 if the object is no list."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        length = python.list_size(arguments[0])
        with builder.if_then(builder.icmp_signed("<", length, length.type(0)), likely=False):
            python.err_clear()
        return length

    return types.intp(OBJECT), emit


@intrinsic
def item_of(_: Any, items: Any, index: Any) -> Any:
    """Return `items[index]` of a list. Nothing checks the index."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.get_python_api(builder).list_getitem(*arguments)

    return OBJECT(OBJECT, types.intp), emit


@intrinsic
def as_float(_: Any, item: Any) -> Any:
    """Return a Python number as a float. `took_error` tells whether that has failed."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return context.get_python_api(builder).float_as_double(arguments[0])

    return types.float64(OBJECT), emit


@intrinsic
def took_error(_: Any) -> Any:
    """Whether a conversion by `as_float` has failed. The exception that it raised is dropped."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        python = context.get_python_api(builder)
        failed = python.c_api_error()
        with builder.if_then(failed, likely=False):
            python.err_clear()
        return failed

    return types.boolean(), emit


@intrinsic
def set_float(_: Any, items: Any, index: Any, value: Any) -> Any:
    """Set `items[index]` of a list to a float."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        python = context.get_python_api(builder)
        python.list_setitem(*arguments[:2], python.float_from_double(arguments[2]))

    return types.void(OBJECT, types.intp, types.float64), emit
