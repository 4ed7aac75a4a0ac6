"""Targets and curves stay finite where errors reach the largest float."""

import sys

import numpy as np
import polars as pl
import pytest

import mscbench
from mscbench import analysis
from mscbench.analysis.measures.over_time.targets import targets_in

from helpers import expecting


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hardest", [1e-8, sys.float_info.max])
def test_targets_from_the_largest_float_are_finite(hardest):
    targets = targets_in((sys.float_info.max, hardest))
    assert np.isfinite(targets).all() and (targets[0], targets[-1]) == (sys.float_info.max, hardest)


@expecting("runs that are identical in every logged value")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_curves_of_runs_that_begin_at_the_largest_float(tmp_path):
    def penalised(x):
        return float(x[0]) if x[0] > 0 else sys.float_info.max

    def late(objective, rng):
        objective(np.array([[-1.0]] * 9 + [[1.0]]))

    suite = mscbench.Suite("s", [mscbench.Problem("p", penalised, [(-1, 1)], optimum=0)], budget=10)
    results = analysis.load(mscbench.run(suite=suite, algorithms=[late], runs=2, jobs=1, out=tmp_path / "r"))
    assert set(analysis.plot_fixed_target(results).frame["ert"].to_list()) <= {10, np.inf}
    solved = analysis.plot_data_profile(results, tau=0.1).frame.filter(pl.col("share") > 0)
    assert solved["simplex_gradients"].min() == 10 / 2
