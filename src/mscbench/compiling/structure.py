"""Passing a dataclass of numbers and arrays to a kernel as one address.

A kernel takes that far faster than twenty arrays. numba's own `structref` does so too, but it loads all
fields and counts references at each access, and takes seconds longer to compile.
"""

import ctypes
import struct
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

SLOT = 8  # bytes: a number takes one slot, and an array one for its address and one for each axis
_FORMATS = {types.float64: "d", types.int64: "q", types.boolean: "?7x"}


class StructureType(types.Type):  # type: ignore[misc]
    """The numba type of a `Structure`: each field's type, and its distance in bytes from the start.

    The fields are those of `example`: floats, integers, booleans and writable arrays in C order.
    """

    def __init__(self, example: Any) -> None:
        self.kinds = {name: numba.typeof(value) for name, value in vars(example).items()}
        self.offsets: dict[str, int] = {}
        self.format = "="
        for name, kind in self.kinds.items():
            self.offsets[name] = struct.calcsize(self.format)
            if isinstance(kind, types.Array):
                self.format += "q" * (1 + kind.ndim)
            else:
                self.format += _FORMATS[kind]
        super().__init__(name=type(example).__qualname__)

    @property
    def key(self) -> tuple[Any, ...]:
        return tuple(self.kinds.items())


class Structure:
    """A dataclass's fields in one block of memory. A kernel that is compiled for `layout` takes `address`.

    The arrays are shared with the dataclass, and a kernel cannot replace them. The numbers are copied, so
    what a kernel does to them shows only in `number`.
    """

    def __init__(self, layout: StructureType, fields: Any) -> None:
        self._layout = layout
        self._values = list(vars(fields).values())  # keeps the arrays alive
        slots: list[Any] = []
        for value in self._values:
            if type(value) is np.ndarray:
                slots.append(_address_of(value))
                slots += value.shape
            else:
                slots.append(value)
        self._block = bytearray(struct.pack(layout.format, *slots))
        self.address = _address_of(self._block)

    def number(self, name: str) -> Any:
        """Return the present value of a field that is no array."""
        layout = self._layout
        return struct.unpack_from(_FORMATS[layout.kinds[name]], self._block, layout.offsets[name])[0]


def _address_of(memory: Any) -> int:
    """Return the address of the first byte. This refuses an array that is read-only or not in C order."""
    return ctypes.addressof(ctypes.c_char.from_buffer(memory))


register_model(StructureType)(models.OpaqueModel)
unbox(StructureType)(lambda _, address, unboxer: NativeValue(unboxer.pyapi.long_as_voidptr(address)))


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = StructureType

    def generic_resolve(self, layout: StructureType, name: str) -> Any:
        return layout.kinds.get(name)


def _place(context: Any, builder: Any, start: Any, offset: int, kind: Any) -> Any:
    """Emit a pointer to a value of the type `kind`, which lies `offset` bytes after `start`."""
    address = builder.gep(start, [ir.IntType(64)(offset)])
    return builder.bitcast(address, context.get_data_type(kind).as_pointer())


@lower_getattr_generic(StructureType)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, layout: StructureType, start: Any, name: str) -> Any:
    def read(slot: int, kind: Any) -> Any:
        place = _place(context, builder, start, layout.offsets[name] + SLOT * slot, kind)
        return context.unpack_value(builder, kind, place)

    kind = layout.kinds[name]
    if not isinstance(kind, types.Array):
        return read(0, kind)
    shape = [read(1 + axis, types.intp) for axis in range(kind.ndim)]
    strides = [context.get_constant(types.intp, kind.dtype.bitwidth // 8)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    data = read(0, types.CPointer(kind.dtype))
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@lower_setattr_generic(StructureType)  # type: ignore[untyped-decorator]
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (layout, given) = signature.args
    (start, value) = arguments
    kind = layout.kinds[name]
    if isinstance(kind, types.Array):
        raise TypeError(f"a kernel can write into the array {name}, but cannot replace it")
    place = _place(context, builder, start, layout.offsets[name], kind)
    context.pack_value(builder, kind, context.cast(builder, value, given, kind), place)
