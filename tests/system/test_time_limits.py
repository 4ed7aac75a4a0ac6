"""A time limit acts within its block or not at all, and leaves no thread."""

import math
import threading

import pytest

from mscbench.system.time_limits import TimeLimit

from helpers import wait_until


@pytest.mark.parametrize("seconds", [None, 600, 1e300, math.inf])
@pytest.mark.filterwarnings("error")
def test_a_block_that_ends_in_time_is_left_alone(seconds):
    threads = set(threading.enumerate())
    acted = threading.Event()
    with TimeLimit(seconds, acted.set) as limit:
        pass
    assert not acted.is_set() and not limit.has_expired
    assert set(threading.enumerate()) <= threads


def test_an_action_that_has_begun_is_finished_before_the_block_ends():
    steps = []

    def action():
        steps.append("begun")
        threading.Event().wait(0.1)
        steps.append("finished")

    with TimeLimit(0.01, action) as limit:
        wait_until(lambda: steps)
    assert steps == ["begun", "finished"] and limit.has_expired


@pytest.mark.parametrize("begins", [True, False])
def test_the_clock_waits_for_its_condition(begins):
    looks = []
    acted_at = []

    def has_begun():
        looks.append(1)
        return begins and len(looks) == 3

    with TimeLimit(0, lambda: acted_at.append(len(looks)), counted_from=has_begun):
        wait_until(lambda: acted_at or len(looks) > 3)
    assert acted_at == ([3] if begins else [])
