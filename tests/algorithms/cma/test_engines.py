import math

import numba
import numpy as np
import pytest
from cma.transformations import BoxConstraintsLinQuadTransformation
from hypothesis import given
from hypothesis import strategies as st

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.cma.bounds import into_box, out_of_box
from mscbench.algorithms.cma.eigen import eigendecompose, room_for
from mscbench.algorithms.cma.engine import Stops
from mscbench.algorithms.cma.running import run_until_stop, start_engine
from mscbench.algorithms.msc.search import ONLY_NO_EFFECT_STOPS

from helpers import objective_of, sphere

ENGINES = ["compiled", "pycma"]

# Python cannot call an inner kernel itself.
decomposes = numba.njit(
    lambda matrix, values, vectors, off, room: eigendecompose(matrix, values, vectors, off, room)
)
mapped_into_box = numba.njit(lambda coordinate: into_box(coordinate))


@given(st.integers(1, 25), st.integers(0, 10**6), st.sampled_from(["spread", "repeated", "diagonal"]))
def test_eigendecomposition_equals_lapack(n, seed, kind):
    rng = np.random.default_rng(seed)
    spectrum = rng.choice([1.0, 0.5], n) if kind == "repeated" else 10 ** rng.uniform(-13, 0, n)
    rotation = np.eye(n) if kind == "diagonal" else np.linalg.qr(rng.normal(size=(n, n)))[0]
    matrix = (rotation * spectrum / spectrum.max()) @ rotation.T
    matrix = (matrix + matrix.T) / 2
    values = np.empty(n)
    vectors = np.empty((n, n))
    assert decomposes(matrix.copy(), values, vectors, np.empty(n), room_for(n))
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix), rtol=0, atol=1e-14)
    np.testing.assert_allclose(vectors.T * values @ vectors, matrix, rtol=0, atol=1e-14)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(n), rtol=0, atol=1e-14)


@given(st.floats(-2000, 2000))
def test_bound_transformation_equals_pycmas(coordinate):
    reference = BoxConstraintsLinQuadTransformation([[-100, 100]])
    point = mapped_into_box(coordinate)
    assert -100 <= point <= 100
    assert point == pytest.approx(reference(np.array([coordinate]))[0], abs=1e-11)
    inside = np.array([point])
    assert out_of_box(inside)[0] == pytest.approx(reference.inverse(inside)[0], abs=1e-11)


def run(name, objective, stops, limit=None, sigma0=10.0):
    x0 = np.full(objective.dimension, 20.0)
    engine = start_engine(name, x0, sigma0, 8, stops, np.random.default_rng(0))
    return run_until_stop(engine, StandardBox(objective), limit or objective.budget)


@pytest.mark.parametrize("name", ENGINES)
def test_population_range_stops_after_the_first_narrow_generation(name):
    seen = []

    def recorded(x):
        seen.append(sphere(x))
        return seen[-1]

    objective = objective_of(recorded, 4, 5000)
    assert run(name, objective, Stops(population_range=13.8)).stop == ("population_range",)
    ranges = np.ptp(np.reshape(seen, (-1, 8)), axis=1)
    assert ranges[-1] < 13.8 <= ranges[:-1].min()


@pytest.mark.parametrize("name", ENGINES)
def test_the_limit_cuts_a_generation_and_its_best_point_counts(name):
    objective = objective_of(lambda x: -objective.evaluations - x[0] * 1e-6, 4, 5000)
    outcome = run(name, objective, Stops(), limit=21)
    assert (outcome.stop, objective.evaluations) == (("budget",), 21)
    assert outcome.value == objective.best_value < -15
    assert outcome.point.tolist() == objective.best_point.tolist()


@pytest.mark.parametrize("name", ENGINES)
def test_refinement_stops_ignore_flat_fitness_and_end_on_no_effect(name):
    assert run(name, objective_of(lambda x: 1.0, 3, 400), ONLY_NO_EFFECT_STOPS).stop == ("budget",)
    stop = run(name, objective_of(lambda x: sphere(x - 7), 3, 20_000), ONLY_NO_EFFECT_STOPS).stop
    assert stop and set(stop) <= {"noeffectaxis", "noeffectcoord"}


@pytest.mark.parametrize("name", ENGINES)
def test_an_engine_leaves_files_and_the_global_generator_alone(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cma_signals.in").write_text("{'maxiter': 1}")
    before = np.random.get_state()[1].copy()
    assert run(name, objective_of(sphere, 1, 3000), Stops()).value < 1e-10
    assert np.array_equal(np.random.get_state()[1], before)
    assert [path.name for path in tmp_path.iterdir()] == ["cma_signals.in"]


def test_extreme_conditioning_is_solved():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    objective = objective_of(lambda x: np.logspace(0, 18, 4) @ (rotation @ x) ** 2, 4, 20_000)
    assert run("compiled", objective, Stops(tolxstagnation=-1)).value < 1e-9


def test_a_run_without_finite_values_ends_on_flat_fitness():
    outcome = run("compiled", objective_of(lambda x: math.nan, 3, 1000), Stops())
    assert (outcome.stop, outcome.value) == (("tolflatfitness",), math.inf)
