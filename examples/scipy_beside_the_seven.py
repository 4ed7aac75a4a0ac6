"""scipy's differential evolution beside the seven solvers: python scipy_beside_the_seven.py [FOLDER]"""

import sys

import numpy as np
from scipy.optimize import Bounds, differential_evolution

import mscbench

SEVEN = ["msc-cma-es", "bipop-cma-es", "arrde", "jso", "j2020", "nl-shade-rsp", "l-srtde"]


def scipy_de(objective: mscbench.Objective, rng: np.random.Generator) -> None:
    differential_evolution(
        lambda columns: objective(columns.T),
        Bounds(objective.lower, objective.upper),
        maxiter=objective.budget,  # the objective ends the run
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )


if __name__ == "__main__":
    out = sys.argv[1] if len(sys.argv) > 1 else "results"
    mscbench.run(
        suite="cec2020", dim=5, functions="composition", runs=3, algorithms=[*SEVEN, scipy_de], out=out
    )
    print(mscbench.table(out))
