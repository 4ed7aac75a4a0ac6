"""The compiled engine against pycma, generation by generation.

Eigenvectors are defined only up to sign, so equal random numbers would give different points. Instead pycma
is handed the normal vectors that, in its own basis, give the steps that our engine drew. The two
generations must then agree, and both engines are told pycma's.
"""

import dataclasses
import math

import cma
import numpy as np
import pytest

from mscbench.algorithms.cma import compiled
from mscbench.algorithms.cma.engine import Stops
from mscbench.algorithms.cma.pycma import pycma_options
from mscbench.algorithms.cma.state import initial_state
from mscbench.algorithms.msc.search import ONLY_NO_EFFECT_STOPS

pytestmark = pytest.mark.skipif(cma.__version__ != "4.4.2", reason="the compiled engine follows pycma 4.4.2")


def assert_close(ours, theirs, what):
    assert np.abs(ours - theirs).max() <= 1e-8 * np.abs(theirs).max(), what


class Pair:
    def __init__(self, x0, sigma0, population, stops=None, **options):
        x0 = np.array(x0, dtype=float)
        stops = stops or Stops()
        self.ours = compiled.CompiledEngine(x0, sigma0, population, stops, np.random.default_rng(1))
        self.state = self.ours.state
        options = pycma_options(population, stops) | options | {"randn": self.matching_normals}
        self.theirs = cma.CMAEvolutionStrategy(x0, sigma0, options)

    def matching_normals(self, *shape):
        normals = self.state.normals[self.theirs.countiter % len(self.state.normals)]
        steps = (normals * self.state.lengths) @ self.state.axes
        matching = steps @ self.theirs.sm.B / self.theirs.sm.D
        self.normal_lengths = np.linalg.norm(normals, axis=1), np.linalg.norm(matching, axis=1)
        return matching

    def step(self, function):
        self.points = self.ours.ask().copy()
        self.their_points = self.theirs.ask()
        self.state.genotypes[:] = self.theirs.mean + self.theirs.sigma * self.theirs.ary
        values = [float(function(x)) for x in self.their_points]
        stop = self.ours.tell(values)
        self.theirs.tell(self.their_points, values)
        return set(stop), set(self.theirs.stop())

    def assert_same_state(self):
        ours = self.state
        theirs = self.theirs
        for what, pair in {
            "points": (self.points, np.array(self.their_points)),
            "normal vectors' lengths": self.normal_lengths,
            "mean": (ours.mean, theirs.mean),
            "sigma": (self.ours.sigma, theirs.sigma),
            "scaling": (ours.scaling, theirs.sigma_vec.scaling),
            "rank-one path": (ours.path_c, theirs.pc),
            "step-size path": (ours.path_sigma, theirs.adapt_sigma.ps),
            "covariance": (ours.covariance, theirs.sm.C),
            "axis lengths": (ours.lengths, theirs.sm.D),
            "mean point": (self.ours.mean_point(), theirs.to_phenotype(theirs.mean)),
        }.items():
            assert_close(*pair, f"{what} in generation {theirs.countiter}")

    def run(self, function, generations):
        for _ in range(generations):
            ours, theirs = self.step(function)
            self.assert_same_state()
            assert ours == theirs


def sphere(x):
    return x @ x


def ellipsoid(dimension, condition, rotated=True):
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(dimension, dimension)))[0]
    weights = condition ** np.linspace(0, 1, dimension)
    return lambda x: weights @ (rotation @ x if rotated else x) ** 2


def noise():
    rng = np.random.default_rng(2)
    return lambda x: rng.random()


@pytest.mark.parametrize(
    ("dimension", "population", "generations"),
    [
        (2, 6, 100),
        (5, 8, 200),
        (5, 9, 200),
        pytest.param(10, 10, 400, marks=pytest.mark.slow),
        pytest.param(10, 236, 60, marks=pytest.mark.slow),
        pytest.param(5, 700, 25, marks=pytest.mark.slow),
        (30, 14, 200),
        (120, 18, 12),
    ],
)
def test_state_agrees_on_an_ellipsoid(dimension, population, generations):
    Pair(np.full(dimension, 30.0), 20, population).run(ellipsoid(dimension, 1e4), generations)


@pytest.mark.parametrize(("population", "generations"), [(10, 100), (236, 20)])
def test_state_agrees_when_the_optimum_lies_beyond_the_bounds(population, generations):
    pair = Pair([100, -100, 97, -96, 0, 0], 50, population)
    optimum = np.array([150, -150, 99, -97, 300, 10])
    pair.run(lambda x: sphere(x - optimum), generations)
    assert pair.points[:, 0].min() > 95


def test_state_agrees_while_the_deviation_is_capped():
    pair = Pair(np.zeros(4), 500, 8)
    pair.run(noise(), 150)
    assert pair.state.scaling.max() < 0.2


def test_state_agrees_while_the_rank_one_path_stalls():
    pair = Pair(np.zeros(10), 1e-3, 10, Stops(tolfacupx=math.inf))
    stalls = 0
    for _ in range(30):
        before = pair.state.path_c.copy()
        pair.run(np.sum, 1)
        stalls += np.array_equal(pair.state.path_c, (1 - pair.state.c_c) * before)
    assert stalls > 5


def test_state_agrees_when_sigma_is_traded_for_covariance():
    pair = Pair(np.zeros(3), 1e-9, 7, ONLY_NO_EFFECT_STOPS)
    pair.run(np.sum, 90)
    assert pair.theirs.sigma < pair.theirs.adapt_sigma.delta * 1e-9 / 1.5


@pytest.mark.parametrize("rotated", [False, True])
def test_state_agrees_through_a_change_of_coordinates(monkeypatch, rotated):
    """With low thresholds, since at a condition of 1e12 two eigensolvers cannot agree to 1e-8."""
    monkeypatch.setattr(
        compiled,
        "initial_state",
        lambda *arguments: dataclasses.replace(
            initial_state(*arguments), max_variance_ratio=1e3, max_condition=1e4
        ),
    )
    pair = Pair(np.full(5, 10.0), 5, 8, conditioncov_alleviate=[1e3, 1e4])
    pair.run(ellipsoid(5, 1e7, rotated), 250)
    assert pair.theirs.gp.isidentity != rotated
    assert rotated or np.ptp(pair.state.scaling) > 0


def test_the_default_thresholds_for_a_change_of_coordinates_are_pycmas():
    state = initial_state(np.zeros(2), 1, 6, Stops())
    assert [state.max_variance_ratio, state.max_condition] == cma.CMAOptions().eval("conditioncov_alleviate")


ONLY = ONLY_NO_EFFECT_STOPS


@pytest.mark.parametrize(
    ("name", "function", "sigma0", "stops"),
    [
        ("tolfun", sphere, 10, Stops()),
        ("tolfun", sphere, 10, Stops(tolfun=1e-4, tolx=1e-8)),
        ("tolfunhist", sphere, 10, Stops(tolfun=0, tolfunhist=1e-6)),
        ("tolx", lambda x: sphere(x) ** 0.1, 10, Stops(tolx=1e-6)),
        ("tolxstagnation", lambda x: sphere(x) ** 0.1, 10, Stops(tolx=0)),
        ("maxiter", sphere, 10, Stops(maxiter=17.5)),
        ("tolfacupx", np.sum, 1e-3, Stops()),
        ("tolupsigma", np.sum, 1e-3, Stops(tolupsigma=20)),
        ("tolconditioncov", ellipsoid(5, 1e8), 10, Stops(tolconditioncov=1e5)),
        pytest.param(
            "tolstagnation", noise(), 1, dataclasses.replace(ONLY, tolstagnation=None), marks=pytest.mark.slow
        ),
    ],
)
def test_the_same_stop_fires_in_the_same_generation(name, function, sigma0, stops):
    pair = Pair(np.full(5, 20.0), sigma0, 40 if name == "tolstagnation" else 8, stops)
    for _ in range(3000):
        ours, theirs = pair.step(function)
        assert ours == theirs
        if ours:
            break
    assert name in ours


def test_a_constant_function_stops_both_alike():
    pair = Pair(np.zeros(5), 10, 8, Stops(tolfun=0))
    assert [pair.step(lambda x: 1.0) for _ in range(2)] == [(set(), set()), ({"tolflatfitness"},) * 2]


@pytest.mark.parametrize(
    ("x0", "expected"),
    [
        ([50.0, 50.0, 50.0], {"noeffectaxis", "noeffectcoord"}),
        ([0.0, 0.0, 50.0], {"noeffectcoord"}),
        ([50.0, 0.0, 0.0], set()),  # pycma overlooks the first coordinate
    ],
)
def test_the_no_effect_stops_agree(x0, expected):
    assert Pair(x0, 1.2e-14, 6, ONLY).step(noise()) == (expected, expected)
