"""Three of CEC2011's real-world problems, through minionpy: mscbench run --suite examples/cec2011.py:suite"""

import minionpy

import mscbench


def problem(number: int, name: str, group: str, optimum: float | None = None) -> mscbench.Problem:
    function = minionpy.CEC2011Functions(number)
    return mscbench.Problem(
        name,
        lambda columns: function(columns.T.tolist()),
        function.bounds,
        vectorized=True,
        optimum=optimum,
        group=group,
    )


suite = mscbench.Suite(
    "cec2011",
    [
        problem(1, "fm-sound", "fitting", optimum=0.0),  # the target wave's parameters are in the box
        problem(2, "lennard-jones", "design"),
        problem(7, "radar-code", "design"),
    ],
    budget=150_000,
)
