"""The result files that the CEC competitions ask for."""

import math

RUNS = {"cec2014": 51, "cec2017": 51, "cec2020": 30, "cec2022": 30}
PERCENTAGES = (1, 2, 3, 5, *range(10, 101, 10))
WITH_FETERM = "cec2022"
# A file that our export adds. It holds the labels, budget and seeds, for which result files have no place.
MANIFEST = ".mscbench-runs"


def checkpoints(suite: str, dimension: int, budget: int) -> list[int]:
    """Return the evaluations at which the suite's competition records a run's error."""
    if suite in ("cec2014", "cec2017"):
        return [max(1, budget * percent // 100) for percent in PERCENTAGES]
    # Whole powers are computed in integers, since rounding could lose an evaluation.
    return [
        max(
            1, math.floor(dimension ** (k / 5 - 3) * budget) if k % 5 else budget // dimension ** (3 - k // 5)
        )
        for k in range(16)
    ]


# The "sequels" are the competitions that reuse CEC2017's functions without f2. Their files number these 1-29.
SEQUELS = ("cec2024", "cec2025", "cec2026")
SEQUEL_RUNS, SEQUEL_DIMENSION, SEQUEL_CHECKPOINTS = 25, 30, 1000
SEQUEL_FUNCTIONS = (1, *range(3, 31))
NUMBERINGS = ("1-29", "cec2017")


def sequel_checkpoints(budget: int) -> list[int]:
    """Return the checkpoints of the competitions from 2024 on: at the official budget, one every 10·D."""
    return [max(1, budget * step // SEQUEL_CHECKPOINTS) for step in range(1, SEQUEL_CHECKPOINTS + 1)]
