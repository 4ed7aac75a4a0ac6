import time

import pytest

import mscbench
from mscbench.experiments.executing.dispatch import Dispatcher
from mscbench.experiments.planning.plan import missing_batches
from mscbench.experiments.planning.settings import build_experiment
from mscbench.logs.store.contents import Contents

from helpers import made_up_run, sphere


def test_batches_and_the_time_left_follow_the_measured_cost():
    problems = [mscbench.Problem(name, sphere, [(0, 1)] * 2) for name in ("quick", "slow")]
    plan = build_experiment({"suite": mscbench.Suite("own", problems, 100), "algorithms": "jso", "runs": 21})
    dispatcher = Dispatcher(missing_batches(plan, Contents(None)).batches)
    batches = iter(dispatcher)
    scouts = [next(batches), next(batches)]
    assert sorted((batch.series.function, len(batch.trials)) for batch in scouts) == [(1, 1), (2, 1)]
    seconds = {1: 0.001, 2: 60.0}
    for scout in scouts:
        dispatcher.record(
            [made_up_run()._replace(series=scout.series, seconds=seconds[scout.series.function])]
        )
    assert round(dispatcher.seconds_left()) == 20 * 60
    assert [(batch.series.function, len(batch.trials)) for batch in batches] == [(2, 1)] * 20 + [(1, 20)]


def test_a_dry_run_times_the_users_function():
    def takes_two_seconds(x):
        later = time.perf_counter() + 2
        time.perf_counter = lambda: later  # patches only the worker, which ends with the dry run
        return 0.0

    suite = mscbench.Suite("own", [mscbench.Problem("p", takes_two_seconds, [(0, 1)] * 2)], 100)
    assert round(mscbench.run(suite=suite, algorithms="jso", runs=3, dry_run=True).cpu_seconds) == 600


def test_the_estimate_follows_the_pace_of_the_machine(monkeypatch):
    def estimate(seconds):
        monkeypatch.setattr("mscbench.experiments.executing.cost._yardstick", lambda: seconds)
        return mscbench.run(suite="cec2020", dim=20, dry_run=True).cpu_seconds

    assert estimate(0.03) == pytest.approx(3 * estimate(0.01), rel=1e-3)
