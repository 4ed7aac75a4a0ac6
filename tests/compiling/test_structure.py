"""A kernel sees a dataclass's own numbers and arrays through one address."""

import dataclasses
import gc

import numba
import numpy as np
import pytest

from mscbench.compiling.structure import Structure, StructureType


@dataclasses.dataclass
class Fields:
    is_set: bool
    cube: np.ndarray
    count: int
    indices: np.ndarray
    total: float


def example():
    return Fields(False, np.arange(24.0).reshape(2, 3, 4), -(2**40), np.array([5, 6, 7]), 0.5)


LAYOUT = StructureType(example())


def compiled(function):
    return numba.njit(function).compile((LAYOUT,))


def test_a_kernel_writes_into_the_arrays_and_its_own_copy_of_the_numbers():
    def change(fields):
        fields.total += fields.cube[1, 2, 3] + fields.cube[-1][0, 1]
        fields.count += fields.cube.size + len(fields.indices)
        fields.is_set = not fields.is_set
        fields.indices[-1] = fields.cube.shape[1]

    fields = example()
    structure = Structure(LAYOUT, fields)
    compiled(change)(structure.address)
    assert [structure.number(name) for name in ("total", "count", "is_set")] == [36.5, 27 - 2**40, True]
    assert fields.indices.tolist() == [5, 6, 3] and fields.total == 0.5


def test_the_arrays_may_have_other_lengths_than_the_examples_and_outlive_their_dataclass():
    fields = dataclasses.replace(example(), cube=np.arange(1e6).reshape(50, 100, 200))
    structure = Structure(LAYOUT, fields)
    fields.cube = None
    gc.collect()
    assert compiled(lambda fields: fields.cube[7, 8, 9])(structure.address) == 7 * 20_000 + 8 * 200 + 9


def test_an_array_that_is_not_in_c_order_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        Structure(LAYOUT, dataclasses.replace(example(), cube=example().cube.T))


def test_a_kernel_cannot_replace_an_array():
    def replace(fields):
        fields.indices = np.arange(3)

    with pytest.raises(TypeError, match="cannot replace"):
        compiled(replace)
