"""Inner kernels, which exist only within their callers."""

import math

import numba
import numpy as np

from mscbench.compiling.jit import inner_kernel


@inner_kernel
def ratio(first, second):
    return first / second


@inner_kernel
def ratio_of_ends(values):
    return ratio(min(values[0], 100), values[-1])


@inner_kernel
def both_ratios(values):
    return ratio(values[1], values[0]), ratio_of_ends(values)


def test_an_inner_kernel_serves_any_caller_at_any_depth_and_for_any_type():
    outer = numba.njit(lambda x: both_ratios(x))
    other = numba.njit(lambda x: ratio_of_ends(x))
    assert outer(np.array([2.0, 3.0, 8.0])) == outer(np.array([2, 3, 8])) == (1.5, 0.25)
    assert other(np.array([200.0, 8.0])) == 12.5


def test_an_inner_kernel_divides_by_zero_as_numpy_does():
    assert numba.njit(lambda x: ratio(1.0, x))(0.0) == math.inf
