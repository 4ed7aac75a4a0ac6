"""The 2026 score's sum of ranks, on runs whose points can be counted by hand."""

import pytest

from mscbench import analysis

from helpers import made_up_run, store

pytestmark = pytest.mark.filterwarnings("ignore::mscbench.Caveat")


def test_the_sum_of_ranks_can_order_the_algorithms_otherwise_than_the_score(tmp_path):
    finals = {
        1: {"A": [1, 2, 3], "B": [7, 8, 9], "C": [4, 5, 6]},  # A is far ahead of B
        3: {"A": [1, 3, 6], "B": [2, 2.5, 4], "C": [7, 8, 9]},  # and a little behind it
        4: {"A": [1, 3, 6], "B": [2, 2.5, 4], "C": [7, 8, 9]},
        5: {"A": [1, 3, 6], "B": [2, 2.5, 4], "C": [7, 8, 9]},
        6: {"A": [1, 2, 3], "B": [1, 2, 3], "C": [7, 8, 9]},  # a tie shares the ranks 1 and 2
    }
    cell = {"suite": "cec2017", "dimension": 30, "budget": 300_000}
    runs = [
        made_up_run(
            seed, [(1, 100.0), (round(1000 * error), error)], 300_000, **cell, algorithm=name, function=f
        )
        for f, samples in finals.items()
        for name, errors in samples.items()
        for seed, error in enumerate(map(float, errors))
    ]
    table = analysis.competition_score(analysis.load(store(tmp_path / "r", runs)), rules="cec2026")
    assert table.columns == ["suite", "algorithm", "score", "score_accuracy", "score_speed", "rank_sum"]
    assert table.select("algorithm", "score", "rank_sum").rows() == [
        ("A", 2 * (21 + 3 * 16 + 16.5), 1 + 3 * 2 + 1.5),
        ("B", 2 * (3 + 3 * 17 + 16.5), 3 + 3 * 1 + 1.5),
        ("C", 2 * (12 + 4 * 3), 2 + 4 * 3),
    ]
