"""The audit finds the faults that are planted in a solver, and reports each under its own name."""

import pytest

from mscbench.auditing.checks import MEANINGS

from helpers import cli, csv_rows

SLOW = pytest.mark.slow

SOLVER = """
import numpy as np
def search(objective, rng, towards="", fault=""):
    lower, upper = objective.lower, objective.upper
    rng = np.random.default_rng() if fault == "repeat" else rng
    x, step = rng.uniform(lower, upper), 40.0
    best = objective(x)
    while fault != "budget" or objective.evaluations < 400:
        moves = rng.normal(size=(50, len(x)))
        points = x + step * (2 * moves * (rng.random(moves.shape) < 0.2) if fault == "axes" else moves)
        if towards:
            goal = {"origin": 0, "centre": (lower + upper) / 2, "diagonal": points[0].mean()}[towards]
            # The diagonal leaves one direction unhelped: there a pull of 0.15 gains only 0.04 decades.
            points[0] = x + (0.25 if towards == "diagonal" else 0.15) * (goal - x)
        points = points if fault == "box" else points.clip(lower, upper)
        values = objective(points)
        step = min(step * np.exp(2 * ((values < best).mean() - 0.2)), 100)
        if values.min() < best - (1e-9 if fault == "scale" else 0):
            x, best = points[values.argmin()], values.min()
"""


OTHER_PLANTS = ["towards=", "towards=centre", "towards=diagonal", "fault=scale", "fault=axes"]


@pytest.mark.parametrize(
    "plant", ["towards=origin", *(pytest.param(each, marks=SLOW) for each in OTHER_PLANTS)]
)
def test_a_planted_bias_is_flagged_alone(tmp_path, plant):
    (tmp_path / "s.py").write_text(SOLVER)
    printed = cli(
        "audit", "Mine=s.py:search", "--set", f"Mine.{plant}", "--format", "csv", "--jobs", 1, cwd=tmp_path
    )
    rows = csv_rows(printed.stdout)
    planted = plant.partition("=")[2]
    assert len(rows) == 11 and list(rows[0])[:4] == ["algorithm", "check", "verdict", "effect"]
    assert [row["check"] for row in rows if row["verdict"] == "flag"] == planted.split()


@SLOW
def test_the_faults_of_conduct_are_said_in_plain_words_and_drawn(tmp_path):
    (tmp_path / "s.py").write_text(
        SOLVER.replace('fault == "repeat"', "True").replace('fault == "box"', "True")
    )
    printed = cli(
        "audit", "<b>=s.py:search", "--set", "<b>.fault=budget", "--out", "page", "--jobs", 1, cwd=tmp_path
    )
    assert all(f"{check}: <b> {MEANINGS[check]}" in printed.stdout for check in ("repeat", "box", "budget"))
    page = (tmp_path / "page/index.html").read_text(encoding="utf-8")
    assert page.count("<img") == 11 and "<h2>&lt;b&gt;</h2>" in page


@SLOW
def test_a_method_that_trusts_every_digit_is_flagged_and_msc_plus_is_not():
    rows = csv_rows(cli("audit", "scipy:L-BFGS-B", "msc-plus", "--format", "csv").stdout)
    flagged = {(row["algorithm"], row["check"]) for row in rows if row["verdict"] == "flag"}
    assert {check for name, check in flagged if name != "msc-plus"} >= {"rounding", "failures", "noise"}
    assert {check for name, check in flagged if name == "msc-plus"} == {"axes"}
