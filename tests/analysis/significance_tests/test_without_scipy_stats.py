"""What a report calculates itself, to save importing scipy.stats, agrees with scipy.stats."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mscbench.analysis.measures.ties import plain_ranks
from mscbench.analysis.runs.method import _benjamini_hochberg
from mscbench.analysis.significance_tests.post_hoc import range_quantile


@given(
    st.lists(st.floats(allow_nan=False) | st.integers(0, 3), min_size=1), st.sampled_from(["average", "min"])
)
def test_ranks(values, ties):
    values = np.array(values, dtype=float)
    assert plain_ranks(values, ties).tolist() == stats.rankdata(values, ties).tolist()


@given(st.lists(st.floats(0, 1) | st.sampled_from([0.01, 1.0]), min_size=1))
def test_benjamini_and_hochbergs_correction(p_values):
    adjusted = _benjamini_hochberg(np.array(p_values))
    assert adjusted == pytest.approx(stats.false_discovery_control(p_values), rel=1e-14, abs=1e-300)


@pytest.mark.parametrize("count", [2, 3, 7, 40, 1000])
@pytest.mark.parametrize("alpha", [0.5, 0.05, 1e-4])
def test_the_quantile_of_the_range(alpha, count):
    expected = stats.studentized_range.isf(alpha, count, np.inf)
    assert range_quantile(alpha, count) == pytest.approx(expected, rel=1e-7)


def test_the_quantile_of_the_range_far_in_the_tail():
    assert range_quantile(1e-10, 2) == pytest.approx(2**0.5 * stats.norm.isf(0.5e-10), rel=1e-6)
