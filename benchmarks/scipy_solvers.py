"""scipy's two global optimisers with their defaults, except that only the budget ends them."""

import numpy as np
from scipy import optimize

import mscbench


def scipy_de(objective: mscbench.Objective, rng: np.random.Generator) -> None:
    """Vectorised, which defers each generation's updates."""
    bounds = optimize.Bounds(objective.lower, objective.upper)
    settings = {"maxiter": objective.budget, "tol": 0, "vectorized": True, "updating": "deferred"}
    optimize.differential_evolution(lambda columns: objective(columns.T), bounds, rng=rng, **settings)


def dual_annealing(objective: mscbench.Objective, rng: np.random.Generator) -> None:
    bounds = optimize.Bounds(objective.lower, objective.upper)
    optimize.dual_annealing(objective, bounds, maxiter=objective.budget, rng=rng)
