"""The result files that the CEC competitions ask for."""

import math
from collections.abc import Collection

from mscbench.errors import as_ranges, require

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


def functions_meant(
    numbers: Collection[int], numbering: str | None, by_the_rules: bool, shown: str
) -> dict[int, int]:
    """Return the CEC2017 function that each of an entry's function numbers stands for.

    `by_the_rules` says that the entry was made for a competition from 2024 on. `numbering` is the user's
    `--numbering`.
    """
    certain = "cec2017" if 30 in numbers or set(numbers) == {1} else None
    if by_the_rules and set(numbers) == set(range(1, 30)):
        certain = "1-29"
    require(
        bool(certain or numbering),
        f"{shown} has the functions {as_ranges(numbers)}, which may be CEC2017's own numbers or those of the "
        "competitions from 2024 on, where 2 is f3 and 29 is f30; "
        "say which with --numbering cec2017 or --numbering 1-29",
    )
    require(
        set(numbers) <= set(range(1, 31)),
        f"{shown}: there is no function {as_ranges(set(numbers) - set(range(1, 31)))}",
    )
    # `--numbering` applies only to entries whose own numbers leave the question open.
    return {
        number: SEQUEL_FUNCTIONS[number - 1] if (certain or numbering) == "1-29" else number
        for number in numbers
    }
