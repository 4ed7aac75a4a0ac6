"""Starting an engine, and the loop that drives one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.cma.engine import MIN_POPULATION, Engine, EngineName, Stops
from mscbench.arrays import Floats


def start_engine(
    name: EngineName, x0: Floats, sigma0: float, population: int, stops: Stops, rng: np.random.Generator
) -> Engine:
    if population < MIN_POPULATION:
        raise ValueError(f"the population must be at least {MIN_POPULATION}, not {population}")
    return load_engine(name)(x0, sigma0, population, stops, rng)


def load_engine(name: EngineName) -> Callable[[Floats, float, int, Stops, np.random.Generator], Engine]:
    """Import an engine, and return its class."""
    if name == "pycma":
        from mscbench.algorithms.cma.pycma import PycmaEngine

        return PycmaEngine
    from mscbench.algorithms.cma.compiled import CompiledEngine

    return CompiledEngine


class Outcome(NamedTuple):
    """How a CMA-ES run ended: the names of the stops that fired, and its best point and value."""

    stop: tuple[str, ...]
    point: Floats
    value: float


def run_until_stop(engine: Engine, box: StandardBox, limit: int) -> Outcome:
    """Iterate until a stop fires, the run is over, or the objective has counted `limit` evaluations."""
    objective, evaluate, ask, tell = box.objective, box.evaluate, engine.ask, engine.tell
    objective.signal_restart()
    while True:
        points = ask()
        left = limit - objective.evaluations
        values = evaluate(points if left >= len(points) else points[:left])
        if objective.done or left <= len(points):
            break
        if stop := tell(values):
            return Outcome(stop, *engine.best())
    # The last generation may be incomplete, so the engine is not told of it.
    point, value = engine.best()
    if min(values) < value:
        value = min(values)
        point = points[values.index(value)].copy()
    return Outcome(("target" if objective.reached_target else "budget",), point, value)
