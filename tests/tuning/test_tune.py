import math
import re
import signal
import subprocess
import sys
import time
import tomllib

import numpy as np
import polars as pl
import pytest

import mscbench
from mscbench import analysis
from mscbench.tuning.space.scoring import FBTC, LOG_ERROR, ScoredRun, Scorer

from helpers import COMMAND, ROOT, cli, csv_rows, expecting, needs_posix, stored_runs

pytestmark = expecting("most of its budget unspent", "may be too coarse")

# A solver whose error is known: it tries one point, whose distance from the optimum is set by its options
# and its seed.
SOLVER = """
import os, pathlib, time

def aim(objective, rng, offset=0.9, count=1, mood="calm"):
    if type(count) is not int:
        raise TypeError("count is no int")
    if mood == "angry":
        raise RuntimeError("in no mood")
    if os.environ.get("GATE") and len(list(pathlib.Path("out/training").glob("*.json"))) == 4:
        pathlib.Path(os.environ["GATE"]).touch()
        time.sleep(600)
    objective([offset * (1 + rng.random()) / 2, 0.0])
"""
PROBLEMS = """
import mscbench

def bowl(x):
    return float(x[0] ** 2)

known = mscbench.Suite("bowls", [mscbench.Problem("bowl", bowl, [(-1, 1)] * 2, optimum=0)], budget=5)
hill = mscbench.Problem("hill", lambda x: 7 - bowl(x), [(-1, 1)] * 2, maximize=True)
unknown = mscbench.Suite("hills", [hill], budget=5)
"""
TUNING = """
solver = "solver.py:aim"
suite = "problems.py:known"
runs = 4
trials = 18
measure = "log-error"

[space]
offset = { low = 1e-3, high = 1.0, log = true }
count = { low = 1, high = 9 }
mood = ["calm", "kind", "=1+1", "angry"]
"""


def write_files(folder):
    for name, text in (("solver.py", SOLVER), ("problems.py", PROBLEMS), ("tuning.toml", TUNING)):
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def home(tmp_path):
    return write_files(tmp_path)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = write_files(tmp_path_factory.mktemp("tuned"))
    return mscbench.tune(folder / "tuning.toml", out=folder / "out", jobs=2, progress=False)


def log_error(offset, seeds):
    return np.mean([2 * math.log10(offset * (1 + np.random.default_rng(s).random()) / 2) for s in seeds])


def test_both_scores_come_from_seeds_that_training_never_saw(tuned):
    assert tuned.best_score == pytest.approx(log_error(tuned.best_options["offset"], range(15)))
    assert tuned.default_score == pytest.approx(log_error(0.9, range(15)))
    rounds = [path for path in (tuned.out / "training").iterdir() if path.is_dir()]
    seen = {trial.seed for path in rounds for _, trial in stored_runs(path)}
    assert len(seen) == 4 and min(seen) >= 1_000_000
    best = tuned.trials.filter(state="complete").sort("training_score").row(0, named=True)
    assert best["offset"] == tuned.best_options["offset"] < 0.05
    assert best["training_score"] == pytest.approx(log_error(best["offset"], seen))
    assert "tuning helped" in str(tuned)
    assert str(tuned) in (tuned.out / "summary.md").read_text(encoding="utf-8")
    assert (tuned.out / "search.png").read_bytes().startswith(b"\x89PNG")


def test_failed_trials_are_recorded_and_hopeless_ones_cut_short(tuned):
    rows = csv_rows((tuned.out / "trials.csv").read_text(encoding="utf-8"))
    assert [int(row["trial"]) for row in rows] == list(range(1, 19))
    assert {row["state"] for row in rows} == {"complete", "pruned", "failed"}
    assert {row["mood"] for row in rows} == {"calm", "kind", "'=1+1", "angry"}
    for row in rows:
        assert (row["state"] == "failed") == (row["mood"] == "angry") == ("in no mood" in row["cause"])
        assert (row["state"] == "complete") == (row["runs"] == "4")
    pruned = [float(row["offset"]) for row in rows if row["state"] == "pruned"]
    assert min(pruned) > tuned.best_options["offset"]


def test_run_takes_the_best_file_from_anywhere(tuned, tmp_path):
    cli("run", tuned.out / "best.toml", "--out", "again", "--jobs", 1, cwd=tmp_path)
    again, held_out = stored_runs(tmp_path / "again"), stored_runs(tuned.out / "held-out")
    assert len(again) == 15 and all(held_out[key] == run for key, run in again.items())
    assert analysis.load(tuned.out / "held-out").runs["algorithm"].n_unique() == 2


@needs_posix
@pytest.mark.parametrize(
    "number",
    [pytest.param(9, id="killed"), pytest.param(signal.SIGINT, id="interrupted", marks=pytest.mark.slow)],
)
def test_a_killed_tuning_goes_on_to_the_same_end_on_other_cores(tuned, home, monkeypatch, number):
    with monkeypatch.context() as gated:
        gated.setenv("GATE", str(home / "waiting"))
        command = [*COMMAND, "tune", "tuning.toml", "--out", "out", "--jobs", "1", "--trials", "14"]
        process = subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL)
    try:
        while not (home / "waiting").exists():
            assert process.poll() is None
            time.sleep(0.05)
        with pytest.raises(mscbench.InputError, match="another process is tuning"):
            mscbench.tune(home / "tuning.toml", out=home / "out")
    finally:
        process.send_signal(number)
    assert process.wait(60) == (130 if number == signal.SIGINT else -number)
    done = cli("tune", "tuning.toml", "--out", "out", "--jobs", 1, cwd=home)
    made_now = [int(number) for number in re.findall(r"^trial (\d+)", done.stderr, re.MULTILINE)]
    retried = tuned.trials.filter(pl.col("trial") < 9, state="failed")["trial"].to_list()
    assert made_now == [*retried, *range(9, 19)] and "18/18 trials" in done.stderr
    assert (home / "out/trials.csv").read_bytes() == (tuned.out / "trials.csv").read_bytes()


@pytest.mark.environment
def test_dask_gives_the_same_trials_and_another_seed_others(tuned, home):
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with (
        LocalCluster(1, processes=False, threads_per_worker=2, **loopback) as cluster,
        Client(cluster) as client,
    ):
        found = mscbench.tune(home / "tuning.toml", out=home / "dask", scheduler=client, progress=False)
        other = mscbench.tune(home / "tuning.toml", out=home / "other", scheduler=client, seed=1, trials=4)
    assert found.trials.equals(tuned.trials) and found.best_score == tuned.best_score
    assert not set(other.trials["offset"]) & set(tuned.trials["offset"])


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("solver.py", "/ 2", "/ 3", "solver"),
        ("problems.py", "** 2", "** 4", "problems"),
        ("tuning.toml", "high = 9", "high = 8", "space"),
        ("tuning.toml", "runs = 4", "runs = 5", "cells"),
    ],
)
def test_another_tuning_is_refused_in_the_same_folder(tuned, home, file, old, new, named):
    (home / file).write_text((home / file).read_text(encoding="utf-8").replace(old, new))
    with pytest.raises(mscbench.InputError, match=f"differs in its {named};"):
        mscbench.tune(home / "tuning.toml", out=tuned.out)


@pytest.mark.slow
def test_a_maximised_problem_without_a_known_optimum(home):
    settings = {"suite": f"{home}/problems.py:unknown", "measure": "fbtc", "trials": 8, "jobs": 1}
    with pytest.warns(mscbench.Caveat, match="the optimum is not known"):
        found = mscbench.tune(home / "tuning.toml", **settings, out=home / "out")
    assert found.best_options["offset"] == found.trials.filter(state="complete")["offset"].min()
    assert found.best_score > found.default_score


@pytest.mark.slow
def test_a_solver_from_a_notebook_that_has_no_default(tmp_path):
    def needs_a_size(objective, rng, size):
        objective(rng.uniform(objective.lower, objective.upper, (size, objective.dimension)))

    cell = {"suite": "bbob", "dim": np.int64(2), "functions": 1, "instances": range(1, 5), "budget": 500}
    with pytest.warns(mscbench.Caveat, match="replace FILE.py:NAME"):
        found = mscbench.tune(
            solver=needs_a_size, space={"size": [1, 500]}, trials=8, out=tmp_path, jobs=1, **cell
        )
    assert (found.best_options, found.default_score) == ({"size": 500}, None)
    assert "the solver needs size" in str(found)
    assert tomllib.loads((tmp_path / "best.toml").read_text(encoding="utf-8"))["instances"] == [1, 2, 3, 4]


def test_when_every_trial_fails(home):
    with pytest.raises(mscbench.InputError, match=r"every trial failed.*in no mood"):
        mscbench.tune(home / "tuning.toml", space={"mood": ["angry"]}, trials=2, out=home / "out", jobs=1)
    assert len(csv_rows((home / "out/trials.csv").read_text(encoding="utf-8"))) == 2


@pytest.mark.parametrize(
    ("preset", "functions"),
    [("C", range(21, 31)), ("b", [1, *range(3, 21)])],
)
@pytest.mark.slow
def test_the_presets_tune_one_configuration_on_its_functions(tmp_path, preset, functions):
    few = {"trials": 2, "runs": 1, "held_out_runs": 1, "budget": 5000}
    found = mscbench.tune(preset=preset, out=tmp_path, **few)
    assert found.trials["state"].to_list() == ["complete"] * 2
    assert found.best_options.pop("schedule") == preset.upper()
    assert {name[:2] for name in found.best_options} == {f"{preset.lower()}."}
    runs = analysis.load(tmp_path / "held-out").runs
    expected = {("cec2017", 10, function) for function in functions}
    assert set(runs.select("suite", "dimension", "function").rows()) == expected
    assert mscbench.run(tmp_path / "best.toml", dry_run=True).planned == len(functions)


@pytest.mark.slow
def test_the_example(tmp_path):
    done = cli("tune", ROOT / "examples/tuning.toml", "--out", tmp_path, "--trials", 4, "--jobs", 1)
    assert "summed FBTC on held-out seeds" in done.stdout


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"space": {}}, "name the options"),
        ({"space": {"sigma": [1.0]}}, "did you mean 'sigma0'"),
        ({"space": {"sigma0": (1, 9)}}, "list of choices"),
        ({"space": {"sigma0": []}}, "no choices"),
        ({"space": {"sigma0": [None]}}, "cannot hold None"),
        ({"space": {"sigma0": {"low": 1}}}, "finite numbers"),
        ({"space": {"sigma0": {"low": 2, "high": 1}}}, "low must be below"),
        ({"space": {"sigma0": {"low": 0, "high": 1, "log": True}}}, "start above 0"),
        ({"space": {"sigma0": {"low": 1, "hihg": 2}}}, "did you mean 'high'"),
        ({"space": {"restarts": {"low": 1.0, "high": 9.0}}}, "whole number"),
        ({"options": {"sigma0": 2}}, "both tuned and fixed"),
        ({"measure": "ert"}, "fbtc, log-error"),
        ({"trials": 0}, "trials must be"),
        ({"budget": 3}, "needs a budget"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(tmp_path, changes, message):
    settings = {"solver": "bipop-cma-es", "space": {"sigma0": [1, 2]}, "suite": "cec2020", "dim": 5}
    with pytest.raises(mscbench.InputError, match=message):
        mscbench.tune(**settings | changes, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_without_optuna_the_extra_is_named(home, monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(mscbench.InputError, match=r"\[tune\]"):
        mscbench.tune(home / "tuning.toml", out=home / "out")


def test_the_measures_by_hand():
    errors = {"a": [0.0, 1e3], "b": [0.9, 0.9, 0.9]}
    finals = [
        ScoredRun.from_stored(name, 9, 1, seed, e, True)
        for name, some in errors.items()
        for seed, e in enumerate(some)
    ]
    assert Scorer(finals).score(FBTC, finals) == pytest.approx(1 / 2 + 11 / 51)
    assert Scorer(finals).score(LOG_ERROR, finals) == pytest.approx(((3 - 8) / 2 + math.log10(0.9)) / 2)


@pytest.mark.slow
def test_a_campaign_warns_of_its_first_failure_and_a_tuning_names_the_trials(home):
    (home / "angry.toml").write_text('algorithms = [{ solver = "solver.py:aim", options.mood = "angry" }]')
    cell = ["--suite", "problems.py:known", "--runs", 4, "--jobs", 1]
    ran = cli("run", "angry.toml", *cell, "--out", "ran", cwd=home, status=1).stderr
    assert ran.count("a run failed, and the others go on") == 1
    searched = cli("tune", "tuning.toml", "--out", "out", "--jobs", 1, "--trials", 8, cwd=home).stderr
    assert re.search(r"^trial \d+.*in no mood", searched, re.MULTILINE) and "a run failed" not in searched
