"""What a solver records: which rows keep it, which names are refused, and who can read it."""

import math
import zipfile

import iohinspector
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mscbench
from mscbench import InputError, analysis
from mscbench.logs.store.trace_rows import header_line, read_rows, trace_bytes
from mscbench.objectives.objective import recording_of
from mscbench.objectives.recording import Recording

from helpers import cli, made_up_run, objective_of, sphere, stored_runs


@given(st.integers(1, 3000), st.integers(1, 40), st.sampled_from([0.01, 0.3, 1.0]), st.integers(0, 99))
def test_each_row_has_the_values_that_held_at_its_evaluation(budget, most, chance, seed):
    objective, rng, now, held = objective_of(sphere, 2, budget), np.random.default_rng(seed), {}, []
    objective.record(a=0)
    now["a"] = 0
    while not objective.done:
        while rng.random() < chance * 0.7:
            name, value = str(rng.choice(["a", "b"])), rng.random()
            objective.record(**{name: value})
            now[name] = value
        count = len(objective(rng.normal(size=(rng.integers(1, most + 1), 2))))
        held += [dict(now)] * count
    objective.record(a=-1)  # holds at no evaluation
    recording, improvements = recording_of(objective), [number for number, _ in objective.improvements]
    expected = [[held[n - 1].get(name, math.nan) for name in recording.names] for n in recording.evaluations]
    np.testing.assert_array_equal(recording.values, expected)
    assert {*improvements, budget} <= {*recording.evaluations}
    assert len(recording.evaluations) <= len(improvements) + 250
    assert len(objective._recorder._earlier) <= len(improvements) + 250


numbers = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.sets(numbers, max_size=5),
    st.booleans(),
    st.lists(st.floats(), min_size=20, max_size=20),
    st.booleans(),
)
def test_rows_are_read_as_they_were_written(values, starts_late, cells, records):
    rows = [math.inf] * (starts_late or not values) + sorted(values, reverse=True)
    improvements = [(3 * place + 1, value) for place, value in enumerate(rows)]
    recording = Recording(("a",), np.arange(1, 21), np.array(cells)[:, None]) if records else None
    run = made_up_run(0, improvements, 20)._replace(recording=recording)
    text = trace_bytes(run).removeprefix(header_line(run.recorded_names))
    without_value = 20 if not values else 3 * starts_late
    read = read_rows(text, run.recorded_names, 1, without_value)
    assert read.improvements == improvements
    assert all(math.isfinite(float(line.split()[1])) for line in text.splitlines())
    if records:
        np.testing.assert_array_equal(read.recording.values, recording.values)


@pytest.mark.parametrize(
    "name", ["raw_y", "evaluations", "x0", "budget", "data_id", "a b", "σ", "1st", "", "a" * 41]
)
def test_a_name_that_the_tools_cannot_take_is_refused(name):
    with pytest.raises(InputError, match="IOH's tools"):
        objective_of(sphere, 2, 9).record(**{name: 1})


@pytest.mark.parametrize("value", ["0.5", None, [1, 2], 1j])
def test_a_value_that_is_not_one_number_is_refused(value):
    with pytest.raises(InputError, match="one number"):
        objective_of(sphere, 2, 9).record(F=value)


def solve(objective, rng, seed):
    objective(rng.uniform(objective.lower, objective.upper, (7, 2)))
    if seed != 3:
        objective.record(spent=np.int64(objective.evaluations), self=True)
    if seed == 2:
        objective.record(more=np.float32(0.5))
    while not objective.done:
        objective(rng.uniform(objective.lower, objective.upper, (9, 2)))


@pytest.mark.parametrize(("suite", "first"), [("bbob", 8), ("bbob-constrained", 16)])
def test_records_survive_resuming_merging_and_the_zip_and_reach_iohinspector(tmp_path, suite, first):
    for instances in ("1-2", "1-4"):
        cell = {"suite": suite, "dim": 2, "functions": 1, "budget": 500, "instances": instances}
        mscbench.run(**cell, algorithms=solve, out=tmp_path / "r", jobs=1)
    assert (tmp_path / "r/FORMAT").read_text().split()[-1] == "4"
    plain = next(run for (_, trial), run in stored_runs(tmp_path / "r").items() if trial.seed == 3)
    assert plain.recording is None
    cli("merge", tmp_path / "r", "--out", tmp_path / "merged")
    cli("export", tmp_path / "merged", "--to", "iohanalyzer", "--out", tmp_path / "u.zip")
    zipfile.ZipFile(tmp_path / "u.zip").extractall(tmp_path / "u")
    ours = analysis.load(tmp_path / "r")
    for source in ("merged", "u"):
        again = analysis.load(tmp_path / source)
        assert again.runs.equals(ours.runs)
        assert again.traces().drop("raw_y").equals(ours.traces().drop("raw_y"))
        manager = iohinspector.DataManager()
        manager.add_folder(str(tmp_path / source))
        for frame in (again.traces(), manager.load(False, True).fill_nan(None)):
            run = frame.filter(instance=1)
            assert run["evaluations"][0] == 1 and run.drop_nulls("spent")["evaluations"][0] == first
            assert set(run["spent"].drop_nulls()) == {7} and set(frame["more"].drop_nulls()) == {0.5}
            assert frame["data_id"].n_unique() == 4
    assert (
        manager.load(False, True).filter(instance=1)["raw_y"].is_unique().all()
    )  # or IOHanalyzer counts rows
