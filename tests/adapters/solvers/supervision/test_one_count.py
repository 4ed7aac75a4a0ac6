"""However a user's solver reaches the objective, each evaluation counts once and the run ends."""

import contextlib
import copy
import multiprocessing
import pickle
import queue
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from scipy.optimize import Bounds, differential_evolution

import mscbench

from helpers import expecting, needs_fork, needs_posix, sphere, stored_runs

BOX = [(-5, 5)] * 3
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


def counted_run(solver, budget=200):
    values = []

    def function(x):
        time.sleep(1e-5)  # lets another thread in
        values.append(sphere(x))
        return values[-1]

    result = mscbench.minimize(function, BOX, budget=budget, seed=1, method=solver)
    assert (result.nfev, result.fun) == (len(values), min(values))
    return result


def point(objective):
    return np.random.uniform(objective.lower, objective.upper)


def executor_batches(objective, rng):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(objective, rng.uniform(-5, 5, (8, 70, 3))))


def scipy_in_a_thread_pool(objective, rng):
    with ThreadPool(2) as pool:
        box = Bounds(objective.lower, objective.upper)
        differential_evolution(objective, box, rng=rng, workers=pool.map, updating="deferred", tol=0)


def waits_for_a_dead_thread(objective):
    answers = queue.Queue()
    while True:
        threading.Thread(target=lambda: answers.put(objective(point(objective)))).start()
        answers.get()


def swallows_what_its_pool_raises(objective):
    with ThreadPoolExecutor(2) as pool:
        while True:
            with contextlib.suppress(Exception):
                pool.submit(objective, point(objective)).result()


def swallows_everything(objective):
    while True:
        x = point(objective)
        try:  # noqa: SIM105
            objective(x)
        except BaseException:
            pass


def uses_copies(objective):
    while True:
        for twin in (copy.copy(objective), copy.deepcopy(objective), pickle.loads(pickle.dumps(objective))):
            twin(point(twin))


def uses_minimize_as_its_local_search(objective):
    while True:
        mscbench.minimize(objective, BOX, budget=70, method="bipop-cma-es")


@pytest.mark.parametrize(
    "solver",
    [
        executor_batches,
        scipy_in_a_thread_pool,
        pytest.param(waits_for_a_dead_thread, marks=needs_posix),  # Windows cannot interrupt a wait
        swallows_what_its_pool_raises,
        swallows_everything,
        uses_copies,
        uses_minimize_as_its_local_search,
    ],
)
def test_the_budget_is_spent_exactly(solver):
    assert counted_run(solver).nfev == 200


def test_an_ioh_style_solver_in_threads_gets_each_points_own_value():
    answers = []

    def solver(problem):
        copied = copy.deepcopy(problem)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda x: answers.append((x, copied(x))), np.random.uniform(-5, 5, (300, 3))))

    assert counted_run(solver).nfev == len(answers) == 200
    assert [value for _, value in answers] == [sphere(x) for x, _ in answers]


@expecting("most of its budget unspent")
def test_a_thread_that_is_left_behind_counts_no_more():
    go = threading.Event()
    refused = queue.Queue()

    def later(objective):
        go.wait()
        try:
            objective([0, 0, 0])
        except BaseException as error:
            refused.put((error, objective.evaluations))

    def solver(objective):
        objective([1, 1, 1])
        threading.Thread(target=later, args=(objective,)).start()

    assert counted_run(solver).fun == 3
    go.set()
    assert refused.get(timeout=10)[1] == 1


def scipy_in_processes(objective, rng):
    differential_evolution(objective, BOX, rng=rng, workers=2, updating="deferred")


def waits_for_a_forked_child(objective):
    context = multiprocessing.get_context("fork")
    answers = context.Queue()
    context.Process(target=lambda: answers.put(objective([0, 0, 0]))).start()
    answers.get()


def hides_the_failures_of_spawned_children(objective):
    objective([1, 1, 1])
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        while not objective.done:
            pool.submit(objective, [0, 0, 0]).exception()


@pytest.mark.parametrize(
    "solver",
    [
        scipy_in_processes,
        pytest.param(waits_for_a_forked_child, marks=needs_fork),
        hides_the_failures_of_spawned_children,
    ],
)
def test_another_process_fails_the_run_with_its_cause(solver):
    with pytest.raises(RuntimeError, match="called in another process"):
        counted_run(solver)


def test_the_functions_exception_ends_the_run_even_if_the_solver_hides_it():
    def stubborn(objective):
        while True:
            with contextlib.suppress(Exception):
                objective(point(objective))

    with pytest.raises(ZeroDivisionError):
        mscbench.minimize(lambda x: 1 / 0, BOX, method=stubborn)


def test_a_run_that_is_over_is_stored_although_the_solver_raises(tmp_path):
    def fits_a_model(objective, rng):
        values = objective(rng.uniform(-100, 100, (objective.budget + 5, objective.dimension)))
        np.asarray_chkfinite(values)

    cell = {"suite": "cec2020", "dim": 5, "functions": 1, "runs": 2, "budget": 30, "jobs": 1}
    with pytest.warns(mscbench.Caveat, match="raised after its run was over.*ValueError"):
        mscbench.run(**cell, algorithms=[fits_a_model], out=tmp_path)
    assert [run.evaluations for run in stored_runs(tmp_path).values()] == [30, 30]


@expecting("most of its budget unspent")
def test_an_ioh_style_solver_sees_each_variables_bounds():
    seen = []

    def algorithm(problem):
        seen.append((problem.bounds.lb.tolist(), problem.bounds.ub.tolist()))
        problem([0.5, 15, -2])

    mscbench.minimize(sphere, [(0, 1), (10, 20), (-3, -1)], method=algorithm)
    assert seen == [([0, 10, -3], [1, 20, -1])]


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: np.ma.sqrt(x[:1]).sum() + 1, False),
        (lambda x: np.ma.sqrt(x[:1]) + 1, False),
        (lambda x: np.ma.sqrt(x[0]) + 1, True),
        (lambda x: list(np.ma.sqrt(x[0]) + 1), True),
    ],
)
def test_masked_values_rank_last(function, vectorized):
    result = mscbench.minimize(function, BOX, budget=600, seed=1, method="jso", vectorized=vectorized)
    assert result.x[0] >= 0
    assert result.fun == np.sqrt(result.x[0]) + 1


def test_a_complex_value_is_refused():
    with pytest.raises(mscbench.InputError, match="real numbers"):
        mscbench.minimize(lambda x: x[0] + 1j, BOX, vectorized=True, method="jso")


@pytest.mark.parametrize("outer", ["jso", "j2020", "bipop-cma-es", executor_batches])
@pytest.mark.parametrize("inner", ["jso", uses_copies])
@expecting("the function draws random numbers")  # as the inner solver `uses_copies` does
def test_a_run_inside_the_function_does_not_disturb_the_outer_run(outer, inner):
    def nested(x):
        mscbench.minimize(sphere, [(-1, 1)], budget=8, seed=3, method=inner)
        return sphere(x)

    budget = 560 if outer is executor_batches else 120  # enough for all batches, in any order
    plain = mscbench.minimize(sphere, BOX, budget=budget, seed=2, method=outer)
    disturbed = mscbench.minimize(nested, BOX, budget=budget, seed=2, method=outer)
    assert plain.x.tolist() == disturbed.x.tolist()
