"""The clients for C, C++ and Octave, with the real compilers and the real Octave."""

import math
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mscbench
from mscbench import Caveat
from mscbench.adapters.solvers.programs.as_in_cec import AsInCec
from mscbench.adapters.solvers.resolve import find_solver
from mscbench.objectives.objective import Objective, recording_of
from mscbench.suites.catalog import SUITES

from helpers import ROOT, cli, expecting, sphere

AWKWARD = [0.1, -0.0, 5e-324, 1.7976931348623157e308, 1 / 3, 2.0**-1022]
ECHO_IN_C = """
    #include "mscbench.h"
    int main(void) {
        mscbench_run *run = mscbench_open();
        double x[2] = {0, 0}, facts[] = {run->dimension, run->budget, run->seed, run->has_constraints,
            run->lower[0], run->upper[1], run->integer[1], mscbench_option(run, "F", 0.5),
            mscbench_option(run, "unset", 7), mscbench_option(run, "flag", 0),
            !strcmp(mscbench_text_option(run, "rule", ""), "größte, 1"),
            *mscbench_text_option(run, "no", "A")};
        double values[6];
        puts("printing disturbs nothing");
        mscbench_evaluate(run, facts, 6, values);
        mscbench_evaluate(run, facts, 0, values);
        for (int i = 0; ; i++) {
            x[0] = values[i % 6];
            mscbench_record(run, "step", i);
            mscbench_evaluate(run, x, 1, x + 1);
        }
    }
"""
ECHO_IN_OCTAVE = """
    run = mscbench_open();
    clear all
    run = mscbench_open();
    facts = [run.dimension, run.budget; run.seed, run.has_constraints; run.lower(1), run.upper(2);
        run.integer(2), run.option('F', 0.5); run.option('unset', 7), run.option('flag', 0);
        strcmp(run.option('rule', ''), 'größte, 1'), double(run.option('no', 'A'))];
    disp('printing disturbs nothing');
    values = run.f(facts);
    run.f(zeros(0, 2));
    x = [0; 0];
    for i = 0:1000
        x(1) = values(mod(i, 6) + 1);
        run.record('step', i);
        x(2) = run.f(x);
    end
"""


def solver_in(request, language, in_c, in_octave):
    if language == "octave":
        return request.getfixturevalue("octave")(in_octave)

    return request.getfixturevalue("build")(f"solver.{language}", in_c, "-Wno-narrowing")


@pytest.mark.parametrize("language", ["c", "cpp", "octave"])
def test_a_program_gets_its_facts_and_options_and_numbers_keep_every_bit(request, language):
    seen = []

    def function(points):
        seen.extend(np.asarray(points).tolist())
        return AWKWARD if len(points) == 6 else [math.nan]

    options = {"F": 0.1 + 0.2, "flag": True, "rule": "größte, 1"}
    solver = find_solver(solver_in(request, language, ECHO_IN_C, ECHO_IN_OCTAVE)).solver.with_options(options)
    objective = Objective(function, [-1 / 3, 0], [1, 1e300], 12)
    solver.run(objective, 2**31 - 1)
    assert seen[:6] == [[2, 12], [2**31 - 1, 0], [-1 / 3, 1e300], [0, 0.1 + 0.2], [7, 1], [1, 65]]
    assert np.array(seen[6:])[:, 0].tobytes() == np.array(AWKWARD).tobytes()
    assert seen[-1][1] == math.inf and objective.evaluations == 12
    assert recording_of(objective).at(np.array([7, 12])).ravel().tolist() == [0, 5]


@pytest.mark.parametrize("language", ["c", "octave"])
@expecting("exited with budget left")  # one evaluation is left, so that a failed check fails the run
def test_constraints_come_with_f_itself_and_cost_one_evaluation(request, language):
    in_c = """
        #include "mscbench.h"
        int main(void) {
            mscbench_run *run = mscbench_open();
            double x[] = {0.5, 2.2, -1, 1}, f[2];
            const double *g = mscbench_evaluate_constrained(run, x, 2, f);
            int is_right = run->has_constraints && run->integer[1] && !run->integer[0]
                && run->constraint_count == 2
                && f[0] == 4.25 && f[1] == 2 && g[0] == 0.5 && g[1] == -2 && g[2] == -1 && g[3] == -1;
            mscbench_evaluate(run, x, 2, f);
            return !(is_right && f[0] > 1e100 && f[1] == 2);
        }
    """
    in_octave = """
        run = mscbench_open();
        x = [0.5 2.2; -1 1];
        [f, g] = run.constrained(x);
        assert(run.has_constraints && isequal(run.integer, [false true]));
        assert(isequal(f, [4.25; 2]) && isequal(g, [0.5 -2; -1 -1]));
        f = run.f(x);
        assert(f(1) > 1e100 && f(2) == 2);
    """
    method = solver_in(request, language, in_c, in_octave)
    kinds = {"integrality": [False, True]}
    result = mscbench.minimize(
        sphere, [(-3, 3)] * 2, budget=5, method=method, constraints=lambda x: [x[0], -x[1]], **kinds
    )
    assert (result.nfev, result.fun, result.x.tolist()) == (4, 2, [-1, 1])


# A search that stops at an error of 1e-8 and floors it, as the competitions' entries do.
ENTRY = """
    #include <stdlib.h>
    void cecYY_test_func(double *, double *, int, int, int);
    void entry(int n, long budget, int function, double optimum) {
        double x[30] = {0}, y[30], best = 1e300, f, step = 50;
        for (long spent = 0; spent < budget && best > 1e-8; spent++) {
            for (int i = 0; i < n; i++) {
                y[i] = x[i] + step * (2.0 * rand() / RAND_MAX - 1);
                y[i] = y[i] > 100 ? 100 : y[i] < -100 ? -100 : y[i];
            }
            cecYY_test_func(y, &f, n, 1, function);
            f = f - optimum < 1e-8 ? 0 : f - optimum;
            step *= f < best ? 1.5 : 0.92;
            for (int i = 0; i < n && f < best; i++) x[i] = y[i];
            best = f < best ? f : best;
        }
    }
"""
MAIN = """
    #include "mscbench.h"
    void entry(int, long, int, double);
    int main(void) { entry(mscbench_open()->dimension, mscbench_open()->budget, 3, OPTIMUM); }
"""


@pytest.mark.parametrize(
    ("year", "optimum", "ending"), [(14, 300, "c"), (17, 300, "cpp"), (20, 700, "cpp"), (22, 600, "c")]
)
@pytest.mark.slow
def test_an_entry_runs_on_any_problem_and_its_own_stop_never_acts(build, year, optimum, ending):
    Path(f"entry.{ending}").write_text(ENTRY.replace("YY", str(year)), encoding="utf-8")
    linked = []
    if ending == "cpp":
        linked.append(mscbench.clients() / f"cec{year}_test_func.cpp")
    method = build(f"main.{ending}", MAIN, f"entry.{ending}", f"-DOPTIMUM={optimum}", *linked)
    for lowest in (-1e4, -1, 0, 50):
        result = mscbench.minimize(
            lambda x, c=lowest: sphere(x - 2e3) + c, [(1e3, 5e3)] * 2, budget=900, method=method
        )
        assert result.nfev == 900 and result.fun == pytest.approx(lowest, rel=1e-9, abs=1e-9)
    tiny = mscbench.minimize(lambda x: 1e-30 * sphere(x - 1), [(-5, 5)] * 2, budget=900, method=method)
    assert tiny.x == pytest.approx([1, 1], abs=1e-9)
    for target in (1e-8, 1e-15, None):
        loaded = SUITES["classic"].problem(1).load(2)
        loaded = loaded._replace(lower=loaded.lower + 30)
        objective = loaded.objective(900, target)
        find_solver(method).solver.run(objective, 0)
        if target:
            assert objective.reached_target
        else:
            assert objective.evaluations == 900


@pytest.mark.parametrize("language", ["cpp", "octave"])
@pytest.mark.slow
@expecting("exited with budget left")
def test_on_its_own_suite_a_stand_in_gives_the_organisers_values(request, language):
    in_c = """
        #include "cec17_test_func.cpp"
        int main() {
            double x[20], f[2];
            for (int i = 0; i < 20; i++) x[i] = (i - 7) / 0.3;
            cec17_test_func(x, f, 10, 2, 5);
            FILE *file = fopen("values", "w");
            fprintf(file, "%.17g %.17g", f[0], f[1]);
        }
    """
    in_octave = """
        f = cec17_func(reshape(((0:19) - 7) / 0.3, 10, 2), 5);
        assert(isrow(f));
        x = zeros(10, 1);
        others = [cec14_func(x, 3) - 300, cec20_func(x, 3) - 700];
        others = [others, cec22_func(x, 3) - 600, cec22_test_func(x, 4) - 800];
        assert(max(others) - min(others) < 1e-12);
        dlmwrite('values', f, 'delimiter', ' ', 'precision', '%.17g');
    """
    loaded = SUITES["cec2017"].problem(5).load(10)
    solver = find_solver(solver_in(request, language, in_c, in_octave)).solver
    solver.run(loaded.objective(7 if language == "octave" else 3, 1e-8), 0)
    assert np.loadtxt("values").tolist() == loaded.evaluate(((np.arange(20) - 7) / 0.3).reshape(2, 10))


def test_threads_take_turns_and_a_large_batch_passes(build):
    source = """
        #include <thread>
        #include <vector>
        #include "mscbench.h"
        static void work(int count, double first) {
            std::vector<double> x(2 * count, first), f(count);
            for (int i = 0; i < 20; i++) {
                mscbench_evaluate(mscbench_open(), x.data(), count, f.data());
                if (f[count - 1] != 2 * first * first) abort();
            }
        }
        int main() { std::thread other(work, 1, 2.0); work(10000, 1.0); other.join(); }
    """
    settings = {"budget": 200_021, "method": build("threads.cpp", source, "-pthread"), "vectorized": True}
    assert mscbench.minimize(lambda x: (x**2).sum(axis=0), [(-3, 3)] * 2, **settings).nfev == 200_020


@pytest.mark.parametrize("example", ["one_plus_one.c", "de.cpp", "run_swarm.m"])
@pytest.mark.slow
def test_each_example_solves_a_sphere_and_follows_its_seed(request, example):
    path = ROOT / "examples/programs" / example
    if path.suffix == ".m":
        method = request.getfixturevalue("octave")("").replace("script.m", f'"{path}"')
    else:
        method = request.getfixturevalue("build")(path)
    found = [
        mscbench.minimize(sphere, [(-1, 3)] * 2, budget=1200, method=method, seed=seed).fun
        for seed in (0, 0, 1)
    ]
    assert found[0] == found[1] != found[2] and max(found) < 1e-3


def test_the_client_on_the_protocols_page_works_and_an_unread_option_is_warned_of(tmp_path):
    (code,) = re.findall(
        r"(?s)```python\n(.*?)```", (ROOT / "docs/reference/protocol.md").read_text(encoding="utf-8")
    )
    (tmp_path / "a client.py").write_text(code, encoding="utf-8")
    solver = mscbench.get_solver(
        f'program:"{sys.executable}" "{tmp_path / "a client.py"}"', budget=50, options={"F": 1}
    )
    problem = mscbench.get_problem("bbob", 1, 2)
    with pytest.warns(Caveat, match="never asked for its option F"):
        assert solver(problem).nfev == problem.state.evaluations == 50
    assert solver.name == "a client (F=1)"
    assert Path(cli("clients").stdout.strip(), "mscbench.h").is_file()


@given(st.floats(allow_nan=False), st.floats(allow_nan=False))
def test_a_stand_in_keeps_the_order_of_any_values_and_stays_above_the_target(first, second):
    values = sorted([first, second])
    objective = Objective(lambda _: [max(value, -1e308) for value in values], [-100], [100], 9)
    lower, higher = AsInCec(objective).of_rows(np.zeros((2, 1)))
    assert (3000 + lower) - 3000 > 1e-8 and lower <= higher < math.inf


def test_octave_finds_a_scripts_neighbours_and_names_fclose_all_as_the_cause(octave):
    Path("my solvers").mkdir()
    octave(
        "function helper(run)\nrun.f(run.lower);\nfclose all; fopen('a', 'w'); run.f(run.lower);\nend",
        "my solvers/helper",
    )
    octave("helper(mscbench_open());", "my solvers/go")
    with pytest.raises(RuntimeError, match=r"after 1 of 9 .*fclose all"):
        mscbench.minimize(sphere, [(0, 1)], budget=9, method="program:octave-cli -q 'my solvers/go.m'")
