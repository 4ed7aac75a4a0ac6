"""The one test of whether two values of f are the same."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mscbench.objectives.rounding import Rounding, are_same, in_a_check_for_changes, in_a_look_for_noise


@given(st.floats(-1e300, 1e300), st.floats(-3e-9, 3e-9), st.sampled_from([0, 1e-9]))
def test_finite_values_are_the_same_if_the_standard_library_says_so(value, change, floor):
    other = value * (1 + change) + change
    expected = math.isclose(value, other, rel_tol=1e-9, abs_tol=floor)
    assert are_same(value, other, Rounding(1e-9, floor)) == expected


@pytest.mark.parametrize("odd", [math.inf, -math.inf, math.nan])
def test_a_value_that_is_not_finite_is_the_same_only_as_itself(odd):
    others = [0.0, 1e308, math.inf, -math.inf, math.nan]
    expected = [repr(other) == repr(odd) for other in others]
    assert are_same(odd, others, Rounding(1e-9, math.inf)).tolist() == expected


def test_a_difference_may_be_noise_and_yet_no_change():
    assert not are_same(1.0, 1 + 1e-10, in_a_look_for_noise())
    assert are_same(1.0, 1 + 1e-10, in_a_check_for_changes())


def test_a_huge_first_value_hides_no_noise():
    assert are_same(0.0, 1e-14, in_a_look_for_noise(first_value=100))
    assert not are_same(0.0, 1e-6, in_a_look_for_noise(first_value=1e20))
