import math

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mscbench.algorithms.cma.stops import sort_by_key


@numba.njit
def sort(order, count, keys, spare):
    sort_by_key(order, count, keys, spare)


@given(st.integers(0, 600), st.integers(0, 10**6), st.sampled_from([1, 5, 10_000]))
def test_the_order_is_that_of_numpys_stable_sort(count, seed, distinct):
    rng = np.random.default_rng(seed)
    keys = rng.choice([*rng.normal(size=distinct), 0.0, -0.0, math.inf, -math.inf, math.nan], count + 3)
    given_order = rng.permutation(len(keys))
    order = given_order.copy()
    spare = np.full(count + 3, -1)
    sort(order, count, keys, spare)
    first = given_order[:count]
    rest = given_order[count:]
    assert order.tolist() == [*first[np.argsort(keys[first], kind="stable")], *rest]
    assert (spare[count:] == -1).all()
