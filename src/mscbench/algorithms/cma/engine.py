"""What the restart strategies need of a CMA-ES, and the loop that drives one."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from mscbench.algorithms.box import StandardBox
from mscbench.objective import Floats

EngineName = Literal["compiled", "pycma"]

# Below this pycma switches to mirrored sampling. Its default population is smaller only at D = 1.
MIN_POPULATION = 6


@dataclass(frozen=True)
class Stops:
    """When a CMA-ES run ends. Names and defaults are pycma's; None is its default for the population."""

    tolfun: float = 1e-11
    tolfunhist: float = 1e-12
    tolx: float = 1e-11
    maxiter: float | None = None
    tolstagnation: int | None = None
    tolxstagnation: float = 1e-9  # negative: off
    tolflatfitness: float = 1
    tolfacupx: float = 1e3
    tolupsigma: float = 1e20
    tolconditioncov: float = 1e14
    population_range: float = 0.0  # not pycma's: stop when a generation's values span less than this


def default_population(dimension: int) -> float:
    """4 + 3 ln D, not yet rounded down: pycma's BIPOP multiplies the unrounded figure."""
    return max(4 + 3 * math.log(dimension), MIN_POPULATION)


def default_maxiter(dimension: int, population: float) -> float:
    return 100 + 150 * (dimension + 3) ** 2 // math.sqrt(population)


def default_tolstagnation(dimension: int, population: float) -> int:
    return int(100 + 100 * dimension**1.5 / population)


class Engine(Protocol):
    """One CMA-ES run on the standard box."""

    @property
    def sigma(self) -> float: ...

    def ask(self) -> Floats:
        """The next generation, one point per row, valid until the next call."""

    def tell(self, values: list[float]) -> tuple[str, ...]:
        """Update from the values of the last generation; return the names of the stops that fire."""

    def mean_point(self) -> Floats:
        """The mean of the distribution, as a point in the box."""

    def best(self) -> tuple[Floats, float]:
        """The best point told so far and its value; the start and inf if there is none."""


def start_engine(
    name: EngineName, x0: Floats, sigma0: float, population: int, stops: Stops, rng: np.random.Generator
) -> Engine:
    if population < MIN_POPULATION:
        raise ValueError(f"the population must be at least {MIN_POPULATION}, not {population}")
    if name == "pycma":
        from mscbench.algorithms.cma.pycma import PycmaEngine

        return PycmaEngine(x0, sigma0, population, stops, rng)
    from mscbench.algorithms.cma.compiled import CompiledEngine

    return CompiledEngine(x0, sigma0, population, stops, rng)


class Outcome(NamedTuple):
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
