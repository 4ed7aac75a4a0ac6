import shlex
import subprocess
import sys

import pytest

from mscbench import analysis

from helpers import ROOT, SEVEN, cli

pytestmark = pytest.mark.slow


def example(name, *arguments, cwd):
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / name, *arguments], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_random_search(tmp_path):
    solver = f"{ROOT}/examples/random_search.py:random_search"
    command = shlex.split("run --suite cec2020 --dim 5 --runs 2 --budget 250")
    cli(*command, "--algorithms", solver, "--out", tmp_path)
    assert analysis.load(tmp_path).runs["evaluations"].to_list() == [250] * 20


def test_scipy_beside_the_seven(tmp_path):
    assert "scipy_de" in example("scipy_beside_the_seven.py", cwd=tmp_path)
    runs = analysis.load(tmp_path / "results").runs
    assert (len(runs), runs["algorithm"].n_unique(), runs["evaluations"].max()) == (72, 8, 50_000)


@pytest.mark.parametrize("key", SEVEN)
def test_cocos_loop(tmp_path, key):
    printed = [
        line.split()
        for line in example("coco_experiment.py", key, cwd=tmp_path).splitlines()
        if line.startswith("bbob_")
    ]
    runs = analysis.load(tmp_path / "exdata").runs
    assert runs["evaluations"].to_list() == [int(evaluations) for _, evaluations, _ in printed]
    assert [error <= 1e-8 for error in runs["error"]] == [hit == "True" for *_, hit in printed]
    rows = [
        line
        for path in tmp_path.rglob("*f15*.rdat")
        for line in path.read_text(encoding="utf-8").splitlines()
        if line[0] != "%"
    ]
    assert bool(rows) == ("cma" in key)


def test_the_profiles(tmp_path):
    assert "AOCC" in example("profiles.py", cwd=tmp_path)
    made = {path.name for path in (tmp_path / "profiles").iterdir()}
    assert made == {"results", "convergence.pdf", "recorded.pdf", "ecdf.png", "upload.zip"}
