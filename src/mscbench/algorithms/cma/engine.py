"""What the restart strategies need of a CMA-ES."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

from mscbench.objectives.objective import Floats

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
