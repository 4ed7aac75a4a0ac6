"""Code from a module that was loaded by its path, as pytest and plugin systems do, reaches new processes."""

import importlib.util
import pickle
import sys

import cloudpickle
import pytest

import mscbench
from mscbench.adapters.problems.pool import maps
from mscbench.adapters.user_code import packed_for_new_process

from helpers import sphere, stored_runs, write_modules

SOURCE = """
CENTRE = 1.0

def bowl(x):
    return ((x - CENTRE) ** 2).sum()

def sampler(objective, rng):
    while True:
        objective(rng.uniform(objective.lower, objective.upper))
"""


def load(name, tmp_path, monkeypatch):
    file = tmp_path / "plugin.py"
    file.write_text(SOURCE)
    spec = importlib.util.spec_from_file_location(name, file)
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, name, module)
    spec.loader.exec_module(module)
    return module


def test_minimizes_new_processes_get_its_function(tmp_path, monkeypatch):
    bowl = load("nowhere.plugin", tmp_path, monkeypatch).bowl
    monkeypatch.setattr(maps, "_has_openmp", lambda: True)
    alone, together = (
        mscbench.minimize(bowl, [(-5, 5)] * 2, method="jso", budget=60, seed=1, workers=n) for n in (1, 2)
    )
    assert together.x.tolist() == alone.x.tolist()


def test_a_campaigns_workers_get_its_solver(tmp_path, monkeypatch):
    sampler = load("plugin", tmp_path, monkeypatch).sampler
    cell = {"suite": "bbob", "dim": 2, "functions": 1, "instances": 1, "runs": 2, "budget": 20, "jobs": 1}
    mscbench.run(algorithms=[sampler], **cell, out=tmp_path / "results")
    assert [run.evaluations for run in stored_runs(tmp_path / "results").values()] == [20, 20]


@pytest.mark.parametrize("name", ["plugin", "this", "json.plugin", "outer.inner.plugin"])
def test_it_unpacks_without_the_module_and_cloudpickle_is_left_as_found(name, tmp_path, monkeypatch):
    (tmp_path / "path/outer/inner").mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "path")
    packed = packed_for_new_process(load(name, tmp_path, monkeypatch).bowl)
    monkeypatch.delitem(sys.modules, name)
    assert pickle.loads(packed).__globals__["CENTRE"] == 1.0
    assert not cloudpickle.list_registry_pickle_by_value()


def test_a_modules_setting_takes_its_code_along(tmp_path, monkeypatch):
    with_steps = """
        STEPS = []

        def solve(objective, rng):
            STEPS[0](objective, rng)
    """
    write_modules(tmp_path, with_steps=with_steps)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("with_steps")
    module.STEPS.append(load("plugin", tmp_path, monkeypatch).sampler)
    cell = {"suite": "bbob", "dim": 2, "functions": 1, "instances": 1, "budget": 20}
    mscbench.run(algorithms=[module.solve], **cell, out=tmp_path / "results")
    assert [run.evaluations for run in stored_runs(tmp_path / "results").values()] == [20]


def test_an_importable_module_goes_by_name():
    assert pickle.loads(packed_for_new_process(sphere)) is sphere
