"""A checkpoint that an earlier release has left half-way resumes, and ends as that release's own run."""

import json

import pytest

from helpers import python, write_modules

PROGRAM = """
import json, warnings
import numpy as np
import mscbench

warnings.simplefilter("ignore")
warnings.filterwarnings("error", "the function was edited")
rng = np.random.default_rng(0)
WIDTHS = {"x": 0.3, "folder": "data/first"}

def exact(x):
    return np.sum((x - WIDTHS["x"]) ** 2 + np.cos(3 * x), axis=0)

def noisy(x):
    return exact(x) + 0.1 * rng.normal()

def fails(x, limit):
    if x[0] > limit:
        raise ValueError("diverged")
    return exact(x)

def mine(objective, rng, size=10):
    while not objective.done:
        objective(rng.uniform(objective.lower, objective.upper, (size, objective.dimension)))

box = [(-5, 4)] * 3
CALLS = {
    "plain": dict(fun=exact, bounds=box, method="msc-plus", x0=[1, 1, 1]),
    "paper": dict(fun=exact, bounds=box, vectorized=True),
    "library": dict(fun=exact, bounds=box, method="scipy:differential_evolution"),
    "own": dict(fun=exact, bounds=box, method=mine, options={"size": 7}),
    "constrained": dict(fun=exact, bounds=box, constraints=lambda x: 1 - x[0], integrality=[0, 1, 0]),
    "failing": dict(fun=fails, bounds=box, args=(3,), method="jso", on_error="skip", workers=map),
    "maximised": dict(fun=mscbench.Problem("peak", exact, box, maximize=True), method="bipop-cma-es"),
    "noisy": dict(fun=noisy, bounds=box, method="jso"),
}
results = {}
for name, call in CALLS.items():
    found = mscbench.minimize(budget=300, seed=1, checkpoint=f"{name}.jsonl", **call)
    results[name] = [found.x.tolist(), found.fun, found.nfev, found.nfail]
print(json.dumps(results))
"""


@pytest.mark.parametrize("released", ["0.4.0"], indirect=True)
def test_a_released_checkpoint_resumes(released, tmp_path):
    write_modules(tmp_path, program=PROGRAM)
    then = json.loads(released("program.py", cwd=tmp_path).stdout)
    whole = {file: file.read_text().splitlines() for file in tmp_path.glob("*.jsonl")}
    assert len(whole) == len(then)
    assert json.loads(python("program.py", cwd=tmp_path).stdout) == then

    for file, lines in whole.items():
        file.write_text("\n".join([*lines[:150], ""]))
    now = json.loads(python("program.py", cwd=tmp_path).stdout)
    assert now.pop("noisy")[2] == then.pop("noisy")[2]
    assert now == then
    for name in then:
        file = tmp_path / f"{name}.jsonl"
        assert file.read_text().splitlines() == whole[file]
