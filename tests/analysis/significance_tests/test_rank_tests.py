import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mscbench import Caveat, analysis
from mscbench.analysis.significance_tests.two_samples import rank_sum, signed_rank

from helpers import error_frame

pytestmark = pytest.mark.filterwarnings("ignore::mscbench.Caveat")


def by_enumeration(statistics, observed):
    statistics = np.array(statistics)
    return min(1, 2 * min(np.mean(statistics <= observed), np.mean(statistics >= observed)))


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=9), st.integers(0, 60))
def test_the_signed_rank_test_equals_all_changes_of_sign(differences, zeros):
    nonzero = np.array([d for d in differences if d])
    ranks = stats.rankdata(abs(nonzero))
    sums = [ranks @ signs for signs in itertools.product((0, 1), repeat=len(ranks))]
    found = signed_rank(np.array(differences + [0] * zeros, dtype=float))
    assert found.p_value == pytest.approx(by_enumeration(sums, ranks[nonzero > 0].sum()))


@given(*[st.lists(st.integers(0, 4), min_size=1, max_size=6)] * 2)
def test_the_rank_sum_test_equals_all_splits(first, second):
    ranks = stats.rankdata(first + second)
    sums = [sum(chosen) for chosen in itertools.combinations(ranks, len(first))]
    found = rank_sum(np.array(first, dtype=float), np.array(second, dtype=float))
    assert found.p_value == pytest.approx(by_enumeration(sums, ranks[: len(first)].sum()))


def test_four_differences_among_51_pairs_are_a_tie():
    row = analysis.significance(error_frame({("A", 8): [0] * 51, ("B", 8): [100] * 4 + [0] * 47}))
    assert row.select("p_value", "outcome").row(0) == (0.125, "tie")


def test_five_runs_show_no_ties_and_six_can_decide():
    def frame(runs):
        return error_frame({("A", 1): [0] * runs, ("B", 1): range(400, 400 + runs)})

    with pytest.warns(Caveat, match=r"too few runs \(5\)"):
        counts = analysis.win_tie_loss(frame(5))
    assert counts.select("wins", "ties", "losses", "too_few_runs").row(0) == (0, 0, 0, 1)
    assert analysis.significance(frame(6))["outcome"].to_list() == ["loss"]


def test_friedman_on_one_function_gives_no_p():
    with pytest.warns(Caveat, match="too few functions"):
        ranks = analysis.friedman_ranks(error_frame({(name, 1): [ord(name)] for name in "ABC"}))
    assert ranks["p_value"].to_list() == [None] * 3


@pytest.mark.parametrize("measure", [analysis.by_class, analysis.by_function, analysis.by_budget])
def test_an_envelope_from_a_pilot_is_flagged(measure):
    runs = pl.concat([error_frame({("A", 8): [300] * 9}), error_frame({("A", 8): [0]}, budget=1000)])
    with pytest.warns(Caveat, match="envelope of A on f8 rests on 1 runs"):
        measure(runs)


def test_many_pairs_get_scipys_approximation():
    differences = np.random.default_rng(0).integers(-6, 9, 80).astype(float)
    expected = stats.wilcoxon(differences, method="asymptotic").pvalue
    assert signed_rank(differences).p_value == pytest.approx(expected, rel=1e-9)
