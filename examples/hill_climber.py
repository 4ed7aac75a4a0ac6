"""A solver with options, for tuning.toml."""

import numpy as np

import mscbench


def hill_climber(
    objective: mscbench.Objective,
    rng: np.random.Generator,
    step: float = 0.5,
    children: int = 30,
    at_bounds: str = "wrap",
) -> None:
    """Samples around the best point, with a step that grows after a success and shrinks otherwise."""
    lower, width = objective.lower, objective.upper - objective.lower
    objective(rng.uniform(lower, objective.upper))
    while not objective.done:
        before = objective.best_value
        offsets = objective.best_point - lower + step * width * rng.normal(size=(children, len(width)))
        objective(lower + (offsets % width if at_bounds == "wrap" else np.clip(offsets, 0, width)))
        step = min(1.0, step * (1.5 if objective.best_value < before else 0.85))
