from types import SimpleNamespace

import cma
import numpy as np
import pytest

from mscbench.algorithms import bipop
from mscbench.algorithms.bipop import BipopCmaEs, RestartScheme
from mscbench.algorithms.cma.engine import default_population, default_tolstagnation
from mscbench.algorithms.cma.running import start_engine

from helpers import objective_of, rastrigin, sphere


def test_the_restart_scheme_equals_fmin2s(monkeypatch):
    """Given pycma's random numbers and run lengths, each restart gets pycma's settings."""
    drawn = []
    runs = []
    rng = np.random.default_rng(0)

    def recorded_uniform():
        drawn.append(rng.random())
        return drawn[-1]

    monkeypatch.setattr(np.random, "uniform", recorded_uniform)
    options = {"bounds": [-5, 5], "verbose": -9, "seed": 1, "tolfun": 1e-3}
    cma.fmin2(
        rastrigin,
        lambda: rng.uniform(-5, 5, 3),
        2.5,
        options,
        restarts=3,
        bipop=True,
        init_callback=lambda es: runs.append((es, es.popsize, es.sigma0, dict(es.opts))),
    )
    scheme = RestartScheme(3, iter(drawn).__next__)
    spent = 0
    for es, population, sigma0, options in runs:
        assert scheme.doublings < 3
        regime = scheme.next_regime()
        assert regime[1:] == pytest.approx((population, sigma0 / 2.5, options["maxiter"]))
        assert options["tolstagnation"] == default_tolstagnation(3, default_population(3))
        scheme.record(regime, es.countevals - spent)
        spent = es.countevals
    assert scheme.doublings == 3 and len(runs) > 5


@pytest.mark.parametrize("engine", ["compiled", "pycma"])
def test_each_restart_starts_anew_and_ends_with_its_mean(engine, monkeypatch):
    runs = []
    evaluated = []

    def start_and_record(name, x0, sigma0, population, stops, rng):
        started = start_engine(name, x0, sigma0, population, stops, rng)
        settings = (sigma0, population, stops.tolfun, stops.tolx)
        runs.append(SimpleNamespace(x0=x0, settings=settings, engine=started))
        return started

    def recorded(x):
        evaluated.append(x)
        return sphere(x)

    monkeypatch.setattr(bipop, "start_engine", start_and_record)
    BipopCmaEs(engine=engine, restarts=1).run(objective_of(recorded, 2, 10**6), 0)
    assert [run.settings for run in runs] == [(50, 6, 1e-12, 1e-12), (50, 12, 1e-12, 1e-12)]
    assert not np.array_equal(runs[0].x0, runs[1].x0)
    assert evaluated[-1].tolist() == runs[-1].engine.mean_point().tolist()
