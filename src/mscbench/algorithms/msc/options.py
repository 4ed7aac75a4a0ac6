"""The options of MSC-CMA-ES."""

from dataclasses import dataclass
from typing import Literal

from mscbench.algorithms.cma.engine import MIN_POPULATION, EngineName, default_population
from mscbench.algorithms.msc.config import (
    FEW_LARGE_BASINS,
    MANY_SMALL_BASINS,
    PAPER_SAMPLE_SIZE,
    Configuration,
)
from mscbench.algorithms.msc.schedule import affordable_sample_size, main_budget, power_of_two_up_to
from mscbench.algorithms.solver import Solver, Tolerances
from mscbench.errors import require, warn_caveat


@dataclass(frozen=True)
class MscOptions(Solver):
    """The defaults are the paper's."""

    engine: EngineName = "compiled"
    sample_size: int = PAPER_SAMPLE_SIZE  # M, a power of two
    schedule: Literal["CB", "C", "B"] = "CB"  # the configurations that take turns
    reuse_sample: bool = True  # a B cycle clusters the sample of the C cycle before it
    exclusion: bool = True  # skip basins into which two restarts have converged
    refinement: bool = True
    refinement_share: float = 0.03981005009689487  # r
    phi: float | None = None  # in place of the staircase
    uniform_starts: bool = False  # in place of each basin's best point
    sigma0: float | None = None  # in place of Eq. 6, in the standard box
    population: int | None = None  # in place of Eq. 7
    tolerances: Tolerances = "absolute"  # "relative": to the spread of the first sample's values
    c: Configuration = MANY_SMALL_BASINS
    b: Configuration = FEW_LARGE_BASINS

    def __post_init__(self) -> None:
        size = self.sample_size
        require(size == power_of_two_up_to(size) <= 2**20, "sample_size must be a power of two up to 2^20")
        require(0 <= self.refinement_share < 1, "refinement_share must be at least 0 and below 1")
        require(self.phi is None or self.phi > 0, "phi must be positive")
        require(self.sigma0 is None or self.sigma0 > 0, "sigma0 must be positive")
        require(
            self.population is None or self.population >= MIN_POPULATION,
            f"population must be at least {MIN_POPULATION}",
        )

    def main_budget(self, budget: int) -> int:
        return main_budget(budget, self.refinement_share if self.refinement else 0.0)

    def minimum_budget(self, dimension: int) -> int:
        return int(default_population(dimension))

    def check(self, name: str, dimension: int, budget: int) -> None:
        super().check(name, dimension, budget)
        size = affordable_sample_size(self.sample_size, self.main_budget(budget), dimension)
        if size != self.sample_size:
            warn_caveat(
                f"{name}: a budget of {budget} at D={dimension} is too small for one cycle; "
                f"the design shrinks from {self.sample_size} to {size} points"
            )
