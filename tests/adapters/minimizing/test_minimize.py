import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

import mscbench
from mscbench import minimize
from mscbench.adapters.problems.pool import maps

from helpers import SEVEN, expecting, rastrigin, sphere

BOX = [(-5, 5)] * 3


def himmelblau_tilted(x):
    """Return Himmelblau's function, tilted so that the basin at (3, 2) is the deepest of its four."""
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2 + 0.01 * sphere(x - [3, 2])


@pytest.mark.parametrize("method", SEVEN)
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 1000)])
def test_any_scale_of_values(method, scale, shift):
    def scaled(x):
        return scale * himmelblau_tilted(x) + shift

    target = scale * 1e-9 + shift
    result = minimize(scaled, [(-6, 6)] * 2, budget=40_000, seed=0, method=method, target=target)
    assert isinstance(result, optimize.OptimizeResult) and result.success
    assert himmelblau_tilted(result.x) < 1e-8


def test_relative_tolerances_give_the_same_run_at_any_scale_and_absolute_ones_do_not():
    def lengths(scale, **options):
        result = minimize(lambda x: scale * rastrigin(x), BOX, budget=8000, seed=0, options=options)
        return [(restart.evaluations, restart.population) for restart in result.anatomy.cycles[0].restarts]

    assert lengths(2.0**-20) == lengths(1) == lengths(2.0**20)
    assert all(spent > population for spent, population in lengths(1))
    assert all(spent == population for spent, population in lengths(2.0**-20, tolerances="absolute"))


@pytest.mark.parametrize("method", SEVEN)
def test_unequal_axes_and_fixed_variables(method):
    bounds, best = [(0, 1e-6), (2, 2), (-1e9, 3e9)], np.array([3e-7, 2, 1e8])

    def scaled(x):
        assert x[1] == 2 and 0 <= x[0] <= 1e-6
        return sphere((x - best) / [1e-6, 1, 1e9])

    np.testing.assert_allclose(
        minimize(scaled, bounds, budget=6000, seed=0, method=method).x, best, rtol=1e-3
    )


@pytest.mark.parametrize("method", SEVEN)
def test_one_variable(method):
    assert minimize(
        lambda x: (x - 0.3) ** 2, [(-1, 2)], budget=3000, seed=0, method=method
    ).x == pytest.approx([0.3], abs=1e-3)


@expecting("fix every variable")
def test_no_free_variable():
    result = minimize(sphere, [(1, 1), (2, 2)])
    assert (result.x.tolist(), result.fun, result.nfev) == ([1, 2], 5, 1)


@pytest.mark.parametrize(("budget", "reached"), [(7, 75), (30, 25), (200, 0.3), (1000, 1e-6), (5000, 1e-12)])
def test_small_budgets(budget, reached):
    calls = []
    result = minimize(lambda x: calls.append(1) or sphere(x - 1), BOX, budget=budget, seed=0)
    assert result.nfev == len(calls) <= budget and result.fun < reached


def test_regions_without_a_value():
    assert minimize(lambda x: math.nan if x[0] < 3 else sphere(x - 4), BOX, budget=5000, seed=0).fun < 1e-8
    assert not minimize(lambda x: math.inf, BOX, budget=500, seed=0).success


def test_every_way_of_calling_gives_the_same_run():
    def shifted(x, by):
        x -= by  # a function may overwrite its argument
        return (x * x).sum(axis=0)

    def run(bounds=BOX, **keywords):
        result = minimize(shifted, bounds, budget=900, seed=4, **{"args": (1.0,), **keywords})
        return result.x.tolist(), result.fun, result.nfev

    with ThreadPoolExecutor(2) as pool:
        assert (
            run()
            == run(vectorized=True)
            == run(workers=pool.map)
            == run(args=1.0)
            == run(optimize.Bounds([-5] * 3, [5] * 3))
        )
    assert run()[1] == sphere(np.array(run()[0]) - 1)


def test_a_run_without_a_seed_reports_one_that_repeats_it():
    first = minimize(rastrigin, BOX, budget=200)
    assert minimize(rastrigin, BOX, budget=200, seed=first.seed).fun == first.fun


def test_the_target_ends_the_run_at_once():
    values = []
    result = minimize(lambda x: values.append(sphere(x)) or values[-1], BOX, seed=0, target=0.01)
    assert result.fun == values[-1] <= 0.01 < min(values[:-1]) and result.nfev == len(values)


@pytest.mark.parametrize("method", ["msc-cma-es", "jso"])
def test_callbacks_of_both_kinds_can_stop(method):
    seen = []

    def by_result(intermediate_result):
        seen.append(intermediate_result.fun)
        if len(seen) == 5:
            raise StopIteration

    result = minimize(sphere, BOX, seed=0, method=method, callback=by_result)
    assert (result.nit, result.fun, result.success) == (5, seen[-1], False)
    assert seen == sorted(seen, reverse=True)
    assert minimize(sphere, BOX, seed=0, method=method, callback=lambda x: x.shape == (3,)).nit == 1


@pytest.mark.parametrize("method", SEVEN)
def test_the_users_exception_arrives_as_itself(method):
    class MineError(Exception):
        pass

    def failing(x):
        raise MineError

    with pytest.raises(MineError):
        minimize(failing, BOX, method=method)


def test_as_a_method_of_scipy():
    result = optimize.minimize(
        lambda x, a: a * optimize.rosen(x),
        [0.0, 0, 0],
        args=(2,),
        bounds=BOX,
        method=mscbench.msc_cma_es,
        options={"seed": 1, "maxfev": 20_000},
    )
    assert result.x == pytest.approx([1, 1, 1], abs=1e-4) and result.nfev <= 20_000
    needle = optimize.minimize(
        lambda x: float(x.any()),
        [0.0] * 3,
        bounds=optimize.Bounds(-1, 2),
        method=mscbench.msc_cma_es,
        options={"budget": 99},
    )
    assert needle.fun == 0
    with pytest.raises(mscbench.InputError, match="bounds"):
        optimize.minimize(sphere, [0.0], method=mscbench.msc_cma_es)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([], "one .low, high. pair"),
        ((0, 1), "one .low, high. pair"),
        ([(0, 1), (2,)], "one .low, high. pair"),
        ([(0, 1), (3, 2)], "variable 1 are reversed"),
        ([(0, None)], "must be finite"),
        ([(0, math.inf)], "must be finite"),
        ([(-1e308, 1e308)], "must be finite"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(mscbench.InputError, match=message):
        minimize(sphere, bounds)


@pytest.mark.parametrize(
    ("function", "vectorized"), [(lambda x: x, False), (lambda x: None, False), (sphere, True)]
)
def test_a_function_of_the_wrong_shape(function, vectorized):
    with pytest.raises(mscbench.InputError, match="must return"):
        minimize(function, BOX, vectorized=vectorized)


def test_the_picture_shows_the_sample_and_each_restart():
    result = minimize(himmelblau_tilted, [(-6, 6)] * 2, budget=10_000, seed=0)
    cycle = result.anatomy.cycles[0]
    drawn = {c.get_label(): c.get_offsets() for c in mscbench.plot_search(result).collections}
    assert drawn["restart begins"].tolist() == [restart.x0.tolist() for restart in cycle.restarts]
    assert sum(len(points) for label, points in drawn.items() if label[0] == "_" or "basin" in label) == len(
        cycle.sample
    )
    with pytest.raises(mscbench.InputError, match="two free variables"):
        mscbench.plot_search(minimize(sphere, BOX, budget=500))


@pytest.mark.parametrize("has_openmp", [False, True])
def test_a_lambda_reaches_the_workers(monkeypatch, has_openmp):
    monkeypatch.setattr(maps, "_has_openmp", lambda: has_openmp)
    centre = 1.0
    runs = [
        minimize(lambda x: ((x - centre) ** 2).sum(), [(-5, 5)] * 2, budget=200, seed=1, workers=workers)
        for workers in (1, 2)
    ]
    assert runs[0].x.tolist() == runs[1].x.tolist()


@pytest.mark.parametrize(("answer", "stops"), [(12, False), ("ok", False), ([0], False), (np.True_, True)])
def test_only_true_from_a_callback_stops(answer, stops):
    result = minimize(sphere, [(-5, 5)] * 2, budget=300, seed=1, method="jso", callback=lambda x: answer)
    assert (result.nfev < 300) == stops


def test_a_callback_may_take_convergence():
    shares = []
    for callback in (lambda x, convergence=0: shares.append(convergence), lambda x, c: shares.append(c)):
        minimize(sphere, [(-5, 5)] * 2, budget=100, seed=1, method="jso", callback=callback)
        assert shares == sorted(shares) and 0 < shares[0] < shares[-1] == 1
        shares.clear()


def test_lower_and_upper_given_as_two_rows_are_noticed():
    with pytest.warns(mscbench.Caveat, match=r"fix every variable.*Bounds\(lower, upper\)"):
        minimize(sphere, [[-5, -5], [5, 5]])
    with pytest.raises(mscbench.InputError, match=r"Bounds\(lower, upper\)"):
        minimize(sphere, [[-5] * 3, [5] * 3])


@pytest.mark.parametrize("workers", [map, 2])
@pytest.mark.parametrize("constraints", [None, lambda x: -1.0])
def test_a_function_may_fill_one_array_again_and_again(workers, constraints):
    output = np.zeros(1)

    def reusing(x):
        output[0] = sphere(x)
        return output

    settings = {"budget": 200, "seed": 1, "method": "jso", "constraints": constraints}
    alone, mapped = (
        mscbench.minimize(reusing, [(-5, 5)] * 2, workers=each, **settings) for each in (1, workers)
    )
    assert mapped.fun == alone.fun == sphere(mapped.x)


def test_a_map_that_stops_early_is_no_result():
    with pytest.raises(RuntimeError, match="StopIteration"):
        mscbench.minimize(lambda x: next(iter(())), [(-5, 5)] * 2, budget=200, method="jso", workers=map)
