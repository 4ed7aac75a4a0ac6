import cma
import numpy as np
import pytest

from mscbench.algorithms import bipop
from mscbench.algorithms.bipop import BipopCmaEs, RestartScheme
from mscbench.algorithms.cma.engine import default_population, default_tolstagnation

from helpers import objective_of, rastrigin, sphere


def test_the_restart_scheme_equals_fmin2s(monkeypatch):
    """Given pycma's random numbers and run lengths, each restart gets pycma's settings."""
    drawn, runs, rng = [], [], np.random.default_rng(0)
    monkeypatch.setattr(np.random, "uniform", lambda: drawn.append(rng.random()) or drawn[-1])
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
    scheme, spent = RestartScheme(3, iter(drawn).__next__), 0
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
    started, evaluated, start_engine = [], [], bipop.start_engine

    def spy(name, x0, sigma0, population, stops, rng):
        started.append(
            (x0, sigma0, population, stops, start_engine(name, x0, sigma0, population, stops, rng))
        )
        return started[-1][-1]

    monkeypatch.setattr(bipop, "start_engine", spy)
    objective = objective_of(lambda x: evaluated.append(x) or sphere(x), 2, 10**6)
    BipopCmaEs(engine=engine, restarts=1).run(objective, 0)
    assert [(s[1], s[2], s[3].tolfun, s[3].tolx) for s in started] == [
        (50, 6, 1e-12, 1e-12),
        (50, 12, 1e-12, 1e-12),
    ]
    assert not np.array_equal(started[0][0], started[1][0])
    assert evaluated[-1].tolist() == started[-1][-1].mean_point().tolist()
