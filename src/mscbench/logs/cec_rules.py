"""The result files that the CEC competitions ask for."""

import math

RUNS = {"cec2014": 51, "cec2017": 51, "cec2020": 30, "cec2022": 30}
PERCENTAGES = (1, 2, 3, 5, *range(10, 101, 10))
WITH_FETERM = "cec2022"
# Beside our export: the labels, budget and seeds, for which the files have no place.
MANIFEST = ".mscbench-runs"


def checkpoints(suite: str, dimension: int, budget: int) -> list[int]:
    if suite in ("cec2014", "cec2017"):
        return [max(1, budget * percent // 100) for percent in PERCENTAGES]
    # Whole powers in integers, where rounding could lose an evaluation.
    return [
        max(
            1, math.floor(dimension ** (k / 5 - 3) * budget) if k % 5 else budget // dimension ** (3 - k // 5)
        )
        for k in range(16)
    ]
