"""The two configurations of the paper's Table 1, at the full precision of the published runs."""

import dataclasses
import math

from mscbench.algorithms.cma.engine import MIN_POPULATION
from mscbench.errors import require

PAPER_SAMPLE_SIZE = 4096


@dataclasses.dataclass(frozen=True)
class Configuration:
    target_basins: int  # n_b
    min_basin_size: int  # s_min
    hub_ratio: float  # b
    elite_fraction: float  # ε
    sigma_divisor: float  # δ_ref
    population_fraction: float  # ρ
    max_population: int  # λ_max
    hub_indegree: int = 3  # n_min
    voters: int = 5  # k
    tolfun: float = 1e-4
    tolx: float = 1e-8
    population_range: float = 13.817541999859726  # s_tol

    def __post_init__(self) -> None:
        for name in ("target_basins", "min_basin_size", "hub_indegree", "voters"):
            require(getattr(self, name) >= 1, f"{name} must be at least 1")
        for name in ("hub_ratio", "sigma_divisor"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        for name in ("population_fraction", "tolfun", "tolx", "population_range"):
            require(getattr(self, name) >= 0, f"{name} must not be negative")
        require(0 <= self.elite_fraction <= 1, "elite_fraction must be between 0 and 1")
        require(self.max_population >= MIN_POPULATION, f"max_population must be at least {MIN_POPULATION}")

    def divisor(self, dimension: int) -> float:
        """δ(D) of Eq. 6."""
        return self.sigma_divisor * math.sqrt(10 / dimension)

    def for_sample_size(self, size: int) -> "Configuration":
        """Basins keep their share of a sample of another size; as given, they might not fit into it."""
        if size == PAPER_SAMPLE_SIZE:
            return self
        return dataclasses.replace(
            self,
            min_basin_size=max(2, round(self.min_basin_size * size / PAPER_SAMPLE_SIZE)),
            target_basins=max(2, min(self.target_basins, size // 32)),
        )


MANY_SMALL_BASINS = Configuration(
    target_basins=25,
    min_basin_size=7,
    hub_ratio=2.4982136680659166,
    elite_fraction=0.41136439781745526,
    sigma_divisor=5.989240613667311,
    population_fraction=0.12928936480761777,
    max_population=12,
)
FEW_LARGE_BASINS = Configuration(
    target_basins=5,
    min_basin_size=155,
    hub_ratio=3.0289994886574108,
    elite_fraction=0.06492838126699994,
    sigma_divisor=1.6608948569080033,
    population_fraction=0.4343402198177367,
    max_population=236,
)
