"""`minimize` keeps its evaluations through kills, and goes on through failures."""

import json
import math
import os
import subprocess
import sys
import textwrap
import time

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mscbench

from helpers import expecting, is_alive, rastrigin, sphere, wait_until

BOX = [(-5, 4)] * 2
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


def solved(function, **keywords):
    return mscbench.minimize(
        function, **{"bounds": BOX, "budget": 200, "seed": 1, "method": "msc-plus"} | keywords
    )


def essence(result):
    return result.x.tolist(), result.fun, result.nfev


class Interrupted:
    """Rastrigin's function, with Ctrl-C pressed during one call."""

    def __init__(self, at=None):
        self.at = at
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        if self.calls == self.at:
            raise KeyboardInterrupt
        return rastrigin(x)


@pytest.mark.parametrize("method", ["msc-plus", "msc-cma-es", "jso", "scipy:Nelder-Mead"])
@pytest.mark.parametrize("constraints", [None, lambda x: 1 - x[0]])
@expecting("the function was edited")
def test_a_resumed_call_ends_as_an_undisturbed_one(tmp_path, method, constraints):
    keywords = {"method": method, "constraints": constraints}
    with pytest.raises(KeyboardInterrupt) as caught:
        solved(Interrupted(70), checkpoint=tmp_path / "c", **keywords)
    assert caught.value.result.fun == rastrigin(caught.value.result.x)
    again = Interrupted()
    assert essence(solved(again, checkpoint=tmp_path / "c", **keywords)) == essence(
        solved(rastrigin, **keywords)
    )
    assert again.calls <= 200 - 69 + 2  # two stored points may be checked


@pytest.mark.parametrize(
    ("workers", "timeout"),
    [pytest.param(1, None, marks=pytest.mark.slow), (2, None), pytest.param(2, 2, marks=pytest.mark.slow)],
)
def test_a_killed_process_loses_nothing(tmp_path, workers, timeout):
    script = f"""
        import os, signal, time, mscbench
        main = int(os.environ.setdefault("MAIN", str(os.getpid())))
        def f(x):
            if os.path.exists("kill") and os.path.getsize("c") > 6000:
                os.remove("kill")
                os.kill(main, getattr(signal, "SIGKILL", signal.SIGTERM))
            if {timeout} and x.tolist() == [4, 4, 4]:
                time.sleep(600)
            return float(abs(x - 1).sum())
        if __name__ == "__main__":
            for file in ("c", None):
                settings = dict(budget=300, seed=1, method="jso", workers={workers}, checkpoint=file)
                found = mscbench.minimize(f, [(-5, 5)] * 3, x0=[4] * 3, timeout={timeout}, **settings)
                print(found.x.tolist(), found.nfail)
    """
    (tmp_path / "s.py").write_text(textwrap.dedent(script))
    (tmp_path / "kill").touch()
    assert subprocess.run([sys.executable, "s.py"], cwd=tmp_path).returncode
    assert 20 < len((tmp_path / "c").read_bytes().splitlines()) < 300
    resumed, undisturbed = subprocess.check_output([sys.executable, "s.py"], cwd=tmp_path).splitlines()
    assert resumed == undisturbed and int(resumed.split()[-1]) == bool(timeout)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows which programs a worker has started")
@pytest.mark.parametrize("start", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_workers_and_their_simulators_end_with_a_killed_call(tmp_path, start):
    script = f"""
        import multiprocessing, subprocess, mscbench
        if __name__ == "__main__":
            multiprocessing.set_start_method({start!r})
            mscbench.minimize(lambda x: subprocess.call(["sleep", "600"]), [(-5, 5)], method="jso", workers=2)
    """
    (tmp_path / "s.py").write_text(textwrap.dedent(script))
    call = psutil.Popen([sys.executable, "s.py"], cwd=tmp_path)
    wait_until(lambda: sum(each.name() == "sleep" for each in call.children(recursive=True)) == 2)
    started = call.children(recursive=True)
    call.kill()
    wait_until(lambda: not any(map(is_alive, started)))
    call.wait()


@settings(max_examples=25)
@given(st.floats(0, 1), st.sampled_from([b"", b"\0" * 9]))
def test_a_file_may_be_cut_anywhere(tmp_path_factory, share, padding):
    file = tmp_path_factory.mktemp("cut") / "c"
    expected = solved(rastrigin, checkpoint=file, budget=40)
    whole = file.read_bytes()
    file.write_bytes(whole[: int(share * len(whole))] + padding)
    assert essence(solved(rastrigin, checkpoint=file, budget=40)) == essence(expected)
    assert file.read_bytes() == whole


@expecting("the function is noisy", "the function was edited")
def test_a_noisy_search_goes_on_after_its_time_was_up(tmp_path, monkeypatch):
    rng, calls = np.random.default_rng(0), []
    monkeypatch.setattr(time, "monotonic", lambda: float(len(calls)))

    def noisy(x):
        calls.append(x)
        return sphere(x) + rng.normal()

    first, second = (solved(noisy, checkpoint=tmp_path / "c", budget=2000, max_time=300) for _ in range(2))
    assert first.nfev <= 300 and second.nfev > 500 and second.fun_count > 5


def test_empty_lines_that_an_editor_left_are_harmless(tmp_path):
    expected, file = solved(rastrigin, checkpoint=tmp_path / "c", budget=40), tmp_path / "c"
    file.write_bytes(b"\n".join(file.read_bytes().splitlines()[:20]) + b"\n\n \n")
    assert essence(solved(rastrigin, checkpoint=file, budget=40)) == essence(expected)


@pytest.mark.parametrize(
    ("function", "other", "said"),
    [
        (sphere, {}, "another problem"),
        (rastrigin, {"seed": 2}, "another seed"),
        (rastrigin, {"budget": 300}, "another budget"),
        (rastrigin, {"bounds": [(-5, 5)] * 2}, "another box"),
        (rastrigin, {"method": "jso"}, "another method"),
        (rastrigin, {"options": {"groups": False}}, "options"),
    ],
)
def test_another_calls_file_is_refused_and_kept(tmp_path, function, other, said):
    solved(rastrigin, checkpoint=tmp_path / "c")
    before = (tmp_path / "c").read_bytes()
    with pytest.raises(ValueError, match=said):
        solved(function, checkpoint=tmp_path / "c", **other)
    assert (tmp_path / "c").read_bytes() == before


def test_a_file_of_the_users_is_not_overwritten(tmp_path):
    (tmp_path / "c").write_text("notes")
    with pytest.raises(ValueError, match="no checkpoint"):
        solved(sphere, checkpoint=tmp_path / "c")
    assert (tmp_path / "c").read_text() == "notes"


def test_a_drawn_seed_is_kept_in_the_file(tmp_path):
    first, second = (solved(rastrigin, seed=None, checkpoint=tmp_path / "c") for _ in range(2))
    assert essence(first) == essence(second)
    assert json.loads((tmp_path / "c").read_text().splitlines()[0])["seed"] == first.seed


def raises(x):
    return sphere(x) if x[0] < 3 else 1 / 0


def dies(x):
    return sphere(x) if x[0] < 3 else os._exit(3)


def hangs(x):
    return sphere(x) if x[0] < 3.7 else time.sleep(600)


@pytest.mark.parametrize(
    ("function", "limit", "keywords", "cause"),
    [
        (raises, 3, {"on_error": "skip"}, "ZeroDivisionError"),
        (raises, 3, {"on_error": "skip", "workers": 2}, "ZeroDivisionError"),
        (dies, 3, {"on_error": "skip", "workers": 2}, "3"),
        (hangs, 3.7, {"timeout": 1, "workers": 2}, "timeout of 1 s"),
    ],
)
@expecting("an evaluation failed")
def test_a_failed_point_counts_as_nan(function, limit, keywords, cause):
    values = []
    plain = solved(
        lambda x: values.append(sphere(x) if x[0] < limit else math.nan) or values[-1],
        method="jso",
        budget=100,
    )
    found = solved(function, method="jso", budget=100, **keywords)
    assert essence(found) == essence(plain)
    assert found.nfail == np.isnan(values).sum() > 0 and cause in found.first_failure


def test_an_exception_is_raised_by_default():
    with pytest.raises(ZeroDivisionError):
        solved(raises, method="jso")


def test_data_that_the_function_reads_from_a_file_are_checked(tmp_path):
    def misfit(x):
        return sphere(x - np.loadtxt(tmp_path / "observed"))

    (tmp_path / "observed").write_text("1")
    solved(misfit, checkpoint=tmp_path / "c")
    (tmp_path / "observed").write_text("2")
    with pytest.raises(ValueError, match="another problem"):
        solved(misfit, checkpoint=tmp_path / "c")


def test_another_tolerance_is_refused(tmp_path):
    keywords = {"checkpoint": tmp_path / "c", "constraints": {"type": "eq", "fun": lambda x: x[0] - 0.5}}
    solved(sphere, equality_tolerance=0.1, **keywords)
    with pytest.raises(ValueError, match="equality_tolerance"):
        solved(sphere, equality_tolerance=1e-6, **keywords)


@expecting("an evaluation failed")
def test_stored_failures_are_never_replayed_in_silence(tmp_path):
    keywords = {"checkpoint": tmp_path / "c", "on_error": "skip", "method": "jso"}
    solved(raises, **keywords)
    with pytest.warns(mscbench.Caveat, match="not tried again"):
        solved(raises, **keywords)
    with pytest.raises(ValueError, match="now works"):
        solved(sphere, **keywords)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows which processes have left their group")
@expecting("an evaluation failed")
def test_a_simulator_in_a_session_of_its_own_ends_at_the_timeout(tmp_path):
    def simulate(x):
        process = subprocess.Popen(["sleep", "60"], start_new_session=True)
        (tmp_path / str(process.pid)).touch()
        process.wait()

    assert solved(simulate, timeout=1, budget=2).nfail == 2
    started = [int(file.name) for file in tmp_path.iterdir()]
    assert started
    left = [process for process in psutil.process_iter() if process.pid in started]
    wait_until(lambda: not any(map(is_alive, left)))
