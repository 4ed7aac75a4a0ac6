"""pycma, scipy and pymoo as users' solvers: the stored run is the one that the library makes by itself."""

import numpy as np
import pytest

import mscbench

from helpers import stored_runs

CELL = {"suite": "cec2020", "dim": 5, "functions": 3, "runs": 2, "budget": 400, "progress": False, "jobs": 1}

LIBRARIES = """
import numpy as np

def pycma(objective, seed, offset=1):
    import cma
    options = {"seed": seed + offset, "bounds": [-100, 100], "verbose": -9, "verb_log": 0}
    cma.fmin2(objective, np.zeros(5), 30, options)

def scipy_de(objective, seed):
    from scipy.optimize import differential_evolution
    differential_evolution(objective, [(-100, 100)] * 5, rng=seed, tol=0)

def pymoo_de(objective, seed):
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem
    problem = FunctionalProblem(5, objective, xl=-100, xu=100)
    algorithm = DE(pop_size=30)
    algorithm.setup(problem, seed=seed, termination=("n_gen", 1000))
    minimize(problem, algorithm)  # which copies the algorithm, and the objective in it
"""


class Spent(BaseException):
    pass


def error_without_mscbench(solver, seed):
    import minionpy

    function, values = minionpy.CEC2020Functions(3, 5), []
    minionpy.CEC2014Functions(1, 2)([[0.0, 0.0]])  # displaces whichever f3 minionpy has cached

    def bare(x):
        if len(values) == 400:
            raise Spent
        values.extend(function([np.asarray(x).tolist()]))
        return values[-1]

    with pytest.raises(Spent):
        solver(bare, seed)
    return min(values) - 700


@pytest.mark.parametrize("name", ["pycma", "scipy_de", "pymoo_de"])
def test_the_stored_error_is_the_librarys_own(tmp_path, name):
    (tmp_path / "libraries.py").write_text(LIBRARIES)
    campaign = mscbench.run(**CELL, algorithms=f"{tmp_path}/libraries.py:{name}", out=tmp_path / "r")
    assert campaign.done == 2
    solvers = {}
    exec(LIBRARIES, solvers)
    for run in stored_runs(tmp_path / "r").values():
        assert run.evaluations == 400
        assert run.improvements[-1][1] == error_without_mscbench(solvers[name], run.trial.seed)


def test_pycmas_seed_0_is_warned_of(tmp_path):
    (tmp_path / "libraries.py").write_text(LIBRARIES)
    solver = {"solver": f"{tmp_path}/libraries.py:pycma", "options": {"offset": 0}}
    with pytest.warns(mscbench.Caveat, match=r"from the clock.*seed \+ 1"):
        mscbench.run(**CELL, algorithms=[solver], out=tmp_path / "r")
