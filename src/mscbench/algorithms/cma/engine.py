"""The interface of one CMA-ES run, as the solvers that restart it use it."""

import math
from dataclasses import dataclass
from typing import Literal, Protocol

from mscbench.arrays import Floats

EngineName = Literal["compiled", "pycma"]

# With fewer points pycma switches to mirrored sampling. Its default population is smaller only at D = 1.
MIN_POPULATION = 6


@dataclass(frozen=True)
class Stops:
    """The limits at which a CMA-ES run ends.

    Names and defaults are pycma's. None stands for pycma's default for the dimension and population.
    """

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
    """Return 4 + 3 ln D, at least 6. It is not rounded, since pycma's BIPOP multiplies it unrounded."""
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
        """Return the next generation, one point per row. The array is valid until the next call."""

    def tell(self, values: list[float]) -> tuple[str, ...]:
        """Update from the values of the last generation; return the names of the stops that fire."""

    def mean_point(self) -> Floats:
        """Return the mean of the distribution, as a point in the box."""

    def best(self) -> tuple[Floats, float]:
        """Return the best point told so far and its value, or the start and inf if there is none."""
