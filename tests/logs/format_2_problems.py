"""The problems of the folder format-2, which was made with:

mscbench run --suite format_2_problems.py:suite --algorithms jso --runs 2 --out format-2
"""

import mscbench


def bowl(x):
    return (x[0] - 0.25) ** 2 + abs(x[1]) + 3


suite = mscbench.Suite(
    "fixture",
    [
        mscbench.Problem("known", bowl, [(-1, 1), (-2, 3)], optimum=3, group="small"),
        mscbench.Problem("unknown", bowl, [(-1, 1)] * 3),
        mscbench.Problem("highest", bowl, [(-1, 1)] * 2, maximize=True),
    ],
    budget=100,
)
