"""Compare the libraries' optimisers with those of mscbench 0.3.0, whose runs some no longer repeat."""

import json
import shlex

import pytest

import mscbench
from mscbench import analysis
from mscbench.adapters.solvers.resolve import find_solver

from helpers import cli, python, stored_runs

# Prints a digest of each optimiser's points, on problems that exercise every change since 0.3.0.
DIGESTS = """
import hashlib, json, sys, warnings, numpy as np, mscbench
warnings.simplefilter("ignore")

def bowl(x):
    return float(((x - [1.3, -2.1]) ** 2 * [1, 5]).sum())

unit = np.array([1e-3, 1e5])
PROBLEMS = [
    (lambda x: bowl(x) + 1000, np.ones(2), None),
    (lambda x: bowl(x / unit), unit, None),
    (lambda x: np.nan if x[0] < 0 else bowl(x), np.ones(2), None),
    (bowl, np.ones(2), [{"type": "eq", "fun": lambda x: x @ x - 4}, {"type": "ineq", "fun": lambda x: x[0]}]),
]
digests = {}
for name in sys.argv[1:]:
    digest = hashlib.sha256()
    for f, scale, limits in PROBLEMS:
        def logged(x):
            digest.update(x.tobytes())
            return f(x)

        box = np.c_[-5 * scale, 5 * scale]
        mscbench.minimize(logged, box, constraints=limits, method=name, budget=1000, seed=1)
    digests[name] = digest.hexdigest()
print(json.dumps(digests))
"""


def test_only_a_changed_pygmo_optimiser_logs_a_revision_and_no_option_can_forge_one():
    changed, unchanged = find_solver("pygmo:de").solver, find_solver("pygmo:pso").solver
    assert changed.logged_parameters() == {"optimiser": "pygmo:de", "restarts": True, "revision": 2}
    assert unchanged.logged_parameters() == {"optimiser": "pygmo:pso", "restarts": True}
    with pytest.raises(mscbench.InputError, match="unknown option 'revision'"):
        unchanged.with_options({"revision": 2})


@pytest.mark.parametrize("released", ["0.3.0"], indirect=True)
def test_a_revision_is_logged_precisely_where_the_runs_have_changed(released):
    names = [
        *("scipy:Powell", "scipy:direct", "pycma:ipop", "nevergrad:OnePlusOne"),
        *("mealpy:OriginalGWO", "mealpy:OriginalSA", "pymoo:CMAES", "pymoo:BRKGA", "pymoo:NelderMead"),
        *("nlopt:LN_SBPLX", "nlopt:GN_ORIG_DIRECT", "nlopt:GN_ESCH", "nlopt:LN_BOBYQA", "nlopt:GN_ISRES"),
        *("pygmo:pso", "pygmo:gaco", "pygmo:cmaes", "pygmo:compass_search"),
    ]
    old, new = (json.loads(run("-c", DIGESTS, *names).stdout) for run in (released, python))
    changed = [name for name in names if old[name] != new[name]]
    assert changed == [name for name in names if find_solver(name).solver.revision == 2]


@pytest.mark.parametrize("released", ["0.3.0"], indirect=True)
def test_an_earlier_folder_goes_on_with_the_unchanged_and_keeps_the_changed_apart(released, tmp_path):
    run = shlex.split("run --suite bbob --dim 2 --functions 3 --instances 1 --budget 200 --jobs 1")
    run += ["--algorithms", "pygmo:de,pygmo:pso", "--out", tmp_path]
    released("-m", "mscbench", *run, "--runs", 2)
    before = {key: stored.improvements for key, stored in stored_runs(tmp_path).items()}
    assert "4 runs to do" in cli(*run, "--runs", 3).stderr
    assert "0 runs to do" in cli(*run, "--runs", 3).stderr
    counts = dict(analysis.load(tmp_path).runs["algorithm"].value_counts().rows())
    assert counts == {"pygmo:de": 2, "pygmo:de (revision 2)": 3, "pygmo:pso": 3}
    assert all(stored_runs(tmp_path)[key].improvements == each for key, each in before.items())
