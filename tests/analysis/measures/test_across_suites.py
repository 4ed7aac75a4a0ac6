"""A suite's ranking beside BBOB's."""

import polars as pl
import pytest

from mscbench import analysis

from helpers import error_frame


def test_the_cross_check_names_the_pairs_that_disagree():
    on_cec = error_frame({("A", 1): [0], ("B", 1): [1], ("C", 1): [50]}, "cec2020")
    on_bbob = error_frame({("A", 1): [1], ("B", 1): [0], ("C", 1): [50]}, "bbob")
    runs = pl.concat([on_cec, on_bbob])
    assert analysis.by_suite(runs)["rank"].to_list() == [2, 1, 3, 1, 2, 3]
    assert analysis.suite_agreement(runs).rows() == [("cec2020", 3, pytest.approx(0.5), "A > B")]
