"""Our Sobol points against scipy's, on which the published runs depend."""

import numpy as np
import pytest
from scipy.stats import qmc

from mscbench.algorithms.msc import sobol

from helpers import python


def assert_same_as_scipys(size, dimension):
    """Draw twice, with other draws between, as a run does."""
    ours = np.random.default_rng(size)
    theirs = np.random.default_rng(size)
    for _ in range(2):
        points = sobol.scrambled_sobol(size, dimension, ours)
        expected = qmc.Sobol(dimension, scramble=True, rng=theirs).random(size)
        np.testing.assert_array_equal(points, expected, strict=True)
        assert points.flags.c_contiguous
        assert ours.random() == theirs.random()


@pytest.mark.parametrize(
    ("size", "dimension"),
    [(1, 3), (2, 1), (4, 2), (4096, 1), (4096, 10), (4096, 100), (2**20, 3), (512, 1200)],
)
def test_the_points_are_scipys_bit_for_bit(size, dimension):
    assert sobol._direction_numbers(dimension) is not None
    assert_same_as_scipys(size, dimension)


def test_scipy_draws_them_if_its_table_has_moved(monkeypatch):
    monkeypatch.setattr(sobol, "TABLE", "moved.npz")
    monkeypatch.setattr(sobol, "_direction_numbers", sobol._direction_numbers.__wrapped__)
    assert sobol._direction_numbers(4) is None
    assert_same_as_scipys(64, 4)


def test_more_variables_than_the_table_has_are_refused():
    with pytest.raises(ValueError, match="dimensionality"):
        sobol.scrambled_sobol(2, qmc.Sobol.MAXDIM + 1, np.random.default_rng(0))


A_SHORT_RUN = """
import sys
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.objectives.objective import Objective

anatomy = MscCmaEs().run(Objective(lambda rows: (rows**2).sum(axis=1).tolist(), [-1, -1], [2, 2], 500), 0)
print(len(anatomy.cycles) > 0, "scipy.stats" in sys.modules)
"""


def test_a_run_does_not_wait_for_the_import_of_scipy_stats():
    assert python("-c", A_SHORT_RUN).stdout.split() == ["True", "False"]
