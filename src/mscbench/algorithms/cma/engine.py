"""What every CMA-ES here shares: its interface, its stops, its defaults and its learning rates."""

import functools
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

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


class Parameters(NamedTuple):
    """The weights and learning rates of a CMA-ES, named as in Hansen's tutorial (arXiv:1604.00772)."""

    weights: Floats  # by rank: the first `parents` sum to 1, the rest are not positive
    parents: int
    mu_eff: float
    c_c: float
    c_1: float
    c_mu: float
    c_sigma: float
    damping: float
    expected_norm: float
    generations_per_decomposition: float


def expected_normal_norm(dimension: int) -> float:
    """Return E‖N(0, I)‖: exactly up to D = 100 and by a series above, as pycma does."""
    if dimension <= 100:
        return math.sqrt(2) * math.gamma((dimension + 1) / 2) / math.gamma(dimension / 2)
    return math.sqrt(dimension) * (1 - 1 / (4 * dimension) + 1 / (26 * dimension**2))


@functools.lru_cache(maxsize=256)
def strategy_parameters(n: int, population: int) -> Parameters:
    """Return the parameters for `n` variables, with the constants of pycma 4.4.2."""
    parents = population // 2
    raw = np.array([math.log((population + 1) / 2) - math.log(rank + 1) for rank in range(population)])
    positive = raw[:parents] / abs(math.fsum(raw[:parents]))
    negative = raw[parents:] / abs(math.fsum(raw[parents:]))
    mu_eff = 1 / math.fsum(positive**2)
    mu_eff_negative = 1 / math.fsum(negative**2)
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, 2 * (mu_eff + 1 / mu_eff - 1.75) / ((n + 2) ** 2 + mu_eff))
    negative_mass = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_negative / (mu_eff + 2), (1 - c_1 - c_mu) / c_mu / n)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 3)
    return Parameters(
        weights=np.concatenate([positive, negative * negative_mass]),
        parents=parents,
        mu_eff=mu_eff,
        c_c=(4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n),
        c_1=c_1,
        c_mu=c_mu,
        c_sigma=c_sigma,
        damping=1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma,
        expected_norm=expected_normal_norm(n),
        generations_per_decomposition=1 / (c_1 + c_mu) / n / 10,
    )
