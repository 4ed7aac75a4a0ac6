"""The dense suites, against minionpy's official functions at rotated points."""

import zlib

import numpy as np
import pytest
from scipy import stats

import mscbench
from mscbench import analysis
from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.plus.probing import Exactness, independent_groups
from mscbench.suites.catalog import get_suite
from mscbench.suites.cec.data import OrganisersData
from mscbench.suites.cec.dense import dense_rotation
from mscbench.suites.cec.suites import DENSE_SUITES

from helpers import cli, csv_rows


@pytest.mark.parametrize("suite", DENSE_SUITES, ids=lambda suite: suite.name)
def test_a_dense_function_is_the_official_one_turned_about_its_optimum(suite):
    points = np.random.default_rng(0).uniform(-60, 60, (20, 10))
    for problem in suite.problems:
        dense = problem.load(10, 3)
        official = get_suite(suite.name.removesuffix("-dense")).problem(problem.number)
        assert dense.evaluate(dense.optimum_point[None])[0] == pytest.approx(official.optimum, abs=1e-8)
        assert dense.evaluate(points) != official.load(10).evaluate(points)
        if problem.group != "composition":
            shift = (
                OrganisersData(official.suite, problem.number, 10, 1).shifts()[0] * dense.optimum_point.any()
            )
            turned = shift + (points - shift) @ dense_rotation(problem.number, 10, 3).T
            expected = official.load_uncompiled(10).evaluate(turned)
            assert dense.evaluate(points) == pytest.approx(expected, rel=1e-8)


def test_the_rotation_is_orthogonal_uniform_and_has_fixed_bits():
    rotation = dense_rotation(5, 30, 2)
    assert np.abs(rotation @ rotation.T - np.eye(30)).max() < 1e-15
    # In three dimensions, each entry of a uniformly drawn orthogonal matrix is uniform on [-1, 1].
    entries = np.array([dense_rotation(1, 3, instance) for instance in range(1, 1500)]).reshape(-1, 9)
    assert min(stats.kstest(column, "uniform", (-1, 2)).pvalue for column in entries.T) > 0.001
    assert zlib.crc32(rotation.astype("<f8").tobytes()) == 2428620357  # stored results depend on them


def test_no_variables_are_independent_any_more():
    counts = {}
    for name in ("cec2017", "cec2017-dense"):
        loaded = get_suite(name).problem(5).load(10)
        box = StandardBox(loaded.objective(1000, None))
        counts[name] = len(independent_groups(box, np.zeros(10), np.random.default_rng(0), Exactness()))
    assert counts["cec2017"] > counts["cec2017-dense"] == 1


def test_they_work_wherever_a_suite_does_and_are_never_pooled(tmp_path):
    flags = "--suite cec2020,cec2020-dense --dim 5 --functions 1,2 --instances 1-2 --runs 2 --budget 3000"
    cli("run", *flags.split(), "--jobs", 1, "--algorithms", "jso", "--out", tmp_path / "r")
    results = analysis.load(tmp_path / "r")
    sums = dict(analysis.by_class(results).select("class", "fbtc").rows())
    assert list(sums) == ["basic", "basic (dense)"] and len(analysis.by_dimension(results)) == 2
    (row,) = csv_rows(cli("table", tmp_path / "r", "--by", "blocks", "--format", "csv").stdout)
    assert float(row["fbtc_owed_to_blocks"]) == pytest.approx(sums["basic"] - sums["basic (dense)"])
    for target, name in (("iohanalyzer", "u.zip"), ("coco", "coco")):
        cli("export", tmp_path / "r", "--to", target, "--out", tmp_path / name)
        assert analysis.load(tmp_path / name).runs.equals(results.runs)
    problem = mscbench.get_problem("cec2017-dense", 5, dimension=10, instance=2)
    point = np.ones(10)
    assert problem(point) == pytest.approx(
        get_suite("cec2017-dense").problem(5).load(10, 2).evaluate(point[None])[0]
    )
