"""What holds for every solver."""

import gc
import math
import subprocess
import sys
import weakref

import minionpy
import numpy as np
import pytest

from mscbench.algorithms.catalog import find_builtin
from mscbench.algorithms.minion import INITIAL_POPULATION, Minion
from mscbench.algorithms.minion_options import DEPENDENT, IDLE, IGNORED, WORDS
from mscbench.errors import Caveat, InputError
from mscbench.objectives.objective import Objective
from mscbench.suites.catalog import SUITES

from helpers import SEVEN, objective_of, rastrigin, sphere

SOLVERS = [*SEVEN, "msc-plus"]
for_each_solver = pytest.mark.parametrize("key", SOLVERS)


def solve(key, objective, seed=0):
    find_builtin(key)[1].run(objective, seed)
    return objective


@for_each_solver
def test_the_budget_is_never_exceeded(key):
    calls = []

    def counted(x):
        calls.append(1)
        return rastrigin(x)

    objective = solve(key, objective_of(counted, 5, 2237))
    assert len(calls) == objective.evaluations == 2237


def test_a_finished_run_is_freed():
    finished = {key: weakref.ref(solve(key, objective_of(sphere, 3, 5000, target=10.0))) for key in SOLVERS}
    gc.collect()
    assert [key for key, objective in finished.items() if objective() is not None] == []


@for_each_solver
def test_a_run_depends_on_its_seed_alone(key):
    def trace(seed, global_seed):
        np.random.seed(global_seed)
        return solve(key, objective_of(rastrigin, 3, 900), seed).improvements

    first = trace(0, 1)
    other = trace(1, 1)
    assert trace(0, 2) == first != other


@for_each_solver
@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt()])
def test_the_objectives_exception_arrives_as_itself(key, error):
    def fails_late(x):
        if objective.evaluations > 300:
            raise error
        return sphere(x)

    objective = objective_of(fails_late, 3, 2000)
    with pytest.raises(type(error)) as caught:
        solve(key, objective)
    assert caught.value is error


@for_each_solver
@pytest.mark.parametrize(
    "bad",
    [
        math.nan,
        pytest.param(math.inf, marks=pytest.mark.slow),
        pytest.param(-math.inf, marks=pytest.mark.slow),
    ],
)
def test_non_finite_values_rank_last(key, bad):
    batches = []

    def holed(points):
        points = np.array(points)
        batches.append(points)
        return np.where(points[:, 0] > -20, bad, ((points + 50) ** 2).sum(axis=1)).tolist()

    assert 0 <= solve(key, Objective(holed, [-100] * 2, [100] * 2, 10_000)).best_value < 1e-3
    assert np.abs(np.vstack(batches)).max() <= 100


@pytest.mark.parametrize("algorithm", ["ARRDE", "jSO", "j2020", "NLSHADE_RSP", "LSRTDE"])
def test_a_baseline_is_bare_minionpy_cut_at_the_budget(algorithm):
    evaluate = SUITES["cec2020"].problem(2).load(5).evaluate
    seen = []

    def recorded(points):
        values = evaluate(points)
        seen.extend(values)
        return values

    minionpy.Minimizer(
        recorded, [(-100, 100)] * 5, algo=algorithm, maxevals=3001, seed=0, options={"x_tol": -1.0}
    ).optimize()
    objective = solve(f"minion:{algorithm}", objective_of(lambda x: evaluate([x.tolist()])[0], 5, 3001))
    assert objective.improvements[-1] == (np.argmin(seen[:3001]) + 1, min(seen[:3001]))


@pytest.mark.slow
def test_no_optimiser_crashes_at_or_just_above_its_minimum_budget():
    program = """
from mscbench.algorithms.minion import INITIAL_POPULATION, Minion
from mscbench.objectives.objective import Objective
for name in INITIAL_POPULATION:
    for d in (1, 2, 5, 10, 30):
        least = Minion(name).minimum_budget(d)
        for budget in (least, least + 1, least + 3, least * 5 // 4, least * 3 // 2 + 1):
            objective = Objective(lambda xs: [sum(v * v for v in x) for x in xs], [-5] * d, [5] * d, budget)
            Minion(name).run(objective, budget)
            assert 0 < objective.evaluations <= budget
    print(name, flush=True)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == list(INITIAL_POPULATION), done.stderr


@pytest.mark.parametrize("key", ["nl-shade-rsp", "l-srtde"])
@pytest.mark.parametrize("budget", [299, 301])
def test_budgets_that_would_crash_minionpy_are_refused(key, budget):
    with pytest.raises(InputError, match=r"at least (400|600) at D=10"):
        find_builtin(key)[1].check(key, 10, budget)


def test_minion_options_take_effect_and_misspelt_ones_are_refused():
    solver = find_builtin("minion:lshade")[1]
    sizes = []

    def recorded(points):
        sizes.append(len(points))
        return list(map(sphere, points))

    objective = Objective(recorded, [-9] * 3, [9] * 3, 500)
    solver.with_options({"population_size": 17}).run(objective, 0)
    assert sizes[0] == 17
    with pytest.raises(InputError, match="did you mean 'population_size'"):
        solver.with_options({"populationsize": 17})


@pytest.mark.parametrize(
    ("name", "values"), [("archive_size_ratio", (3, 4)), ("memory_size", (3.0, 9.0)), *WORDS.items()]
)
def test_minionpy_never_falls_back_on_a_default(name, values, capfd):
    traces = set()
    for value in values:
        objective = objective_of(lambda x: sphere(x - 99), 4, 1500)
        Minion("LSHADE").with_options({name: value}).run(objective, 0)
        traces.add(tuple(objective.improvements))
    assert len(traces) == len(values)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("options", [{"memory_size": "a"}, {"memory_size": 0}, {"bound_strategy": "clpi"}])
def test_values_that_minionpy_would_ignore_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        find_builtin("jso")[1].with_options(options)


@pytest.mark.parametrize(("algorithm", "name"), [(a, name) for a in IGNORED for name in sorted(IGNORED[a])])
def test_options_without_effect_are_refused(algorithm, name):
    options = {name: {"reduction_strategy": "exponential", "bound_strategy": "periodic"}.get(name, 11)}
    objectives = [objective_of(lambda x: sphere(x - 99), 4, 1500) for _ in range(2)]
    Minion(algorithm).run(objectives[0], 0)
    Minion(algorithm, options).run(objectives[1], 0)
    assert objectives[0].improvements == objectives[1].improvements
    with pytest.raises(InputError, match=f"ignores {name}"):
        Minion(algorithm).with_options(options)


def trace_with(algorithm, options):
    objective = objective_of(lambda x: rastrigin(x - 99), 4, 1500)
    Minion(algorithm, options).run(objective, 0)
    return objective.improvements


IDLE_OPTIONS = [(a, name) for a in IDLE for name in sorted(IDLE[a])]
IDLE_OPTIONS += [("GradientDescent", name) for name in ("momentum", "gradient_samples", "line_search_rho")]


@pytest.mark.parametrize(("algorithm", "name"), [*IDLE_OPTIONS, ("DE", "mutation_strategy")])
def test_other_options_without_effect_are_warned_of(algorithm, name):
    words = {"bound_strategy": "periodic", "mutation_strategy": "rand2bin"}
    whole = dict.fromkeys(["max_restarts", "neighborhood_size", "gradient_samples"], 7)
    with pytest.warns(Caveat, match=f"ignores.* {name}"):
        solver = Minion(algorithm).with_options({name: (words | whole).get(name, 0.7)})
    assert trace_with(algorithm, solver.options) == trace_with(algorithm, {})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["momentum", "beta1", "gradient_samples", "line_search_rho"])
def test_a_dependent_option_counts_where_it_is_said_to(name):
    other, (value,) = DEPENDENT["GradientDescent"][name]
    base = {other: value, "base_learning_rate": 5.0} | ({"line_search_c1": 0.9} if "line" in name else {})
    solver = Minion("GradientDescent").with_options(base | {name: 7 if "samples" in name else 0.3})
    assert trace_with("GradientDescent", solver.options) != trace_with("GradientDescent", base)
