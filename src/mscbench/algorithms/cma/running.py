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


class EngineResult(NamedTuple):
    """How a CMA-ES run ended: the names of the stops that fired, and its best point and value."""

    stop: tuple[str, ...]
    point: Floats
    value: float


def run_until_stop(engine: Engine, box: StandardBox, limit: int) -> EngineResult:
    """Iterate until a stop fires, the run is over, or the objective has counted `limit` evaluations."""
    objective = box.objective
    objective.signal_restart()
    while True:
        points = engine.ask()
        left = limit - objective.evaluations
        if left < len(points):
            values = box.evaluate(points[:left])
        else:
            values = box.evaluate(points)
        if objective.done or left <= len(points):
            return _cut_short(engine, points, values, objective.reached_target)
        stop = engine.tell(values)
        if stop:
            return EngineResult(stop, *engine.best())


def _cut_short(engine: Engine, points: Floats, values: list[float], reached_target: bool) -> EngineResult:
    """Return the result of a run whose last generation may be incomplete, and so is not told to `engine`."""
    point, value = engine.best()
    if min(values) < value:
        value = min(values)
        point = points[values.index(value)].copy()
    if reached_target:
        return EngineResult(("target",), point, value)
    return EngineResult(("budget",), point, value)
