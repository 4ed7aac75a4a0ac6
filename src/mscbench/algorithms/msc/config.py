"""The two configurations of the paper's Table 1, at the full precision of the published runs."""

import dataclasses
import math

from mscbench.algorithms.cma.engine import MIN_POPULATION
from mscbench.errors import require

PAPER_SAMPLE_SIZE = 4096


@dataclasses.dataclass(frozen=True)
class Configuration:
    """How one kind of cycle divides the sample into basins, and runs a CMA-ES in each.

    Each sample point is joined by an edge to its nearest better point. Cutting some of the edges leaves
    groups of points, the basins. The paper's symbols are in brackets. Lengths are measured in the standard
    box, where each variable's range is mapped onto [-100, 100].

    Attributes:
        target_basins: How many basins to aim for (n_b). The longest edges are cut until there are so many of
            at least `min_basin_size` points. With another `sample_size` than 4096 it is capped at a 32nd of
            the sample, and is at least 2.
        min_basin_size: The fewest sample points that a basin needs to get a restart (s_min). It is meant for
            4096 points, and is scaled in proportion for another `sample_size`, to no less than 2.
        hub_ratio: A hub's own edge is cut if it is more than so many times as long as the mean of the edges
            that lead to the hub (b, Eq. 3). A lower ratio cuts more edges.
        elite_fraction: The share of a basin's points, the best ones, whose mean is its centre (ε, Eq. 5). The
            basin's width is measured from that centre.
        sigma_divisor: A restart's first step size is the basin's width divided by this at D = 10, and by this
            times √(10/D) in general (δ_ref, Eq. 6). The step size is at least 1.
        population_fraction: A restart's population as a share of the basin's points (ρ, Eq. 7). The
            population is never below CMA-ES's default of 4 + 3 ln D.
        max_population: The cap on a restart's population (λ_max, Eq. 7). CMA-ES's default prevails where it
            is larger.
        hub_indegree: How many edges must lead to a point for it to be a hub (n_min, Eq. 3).
        voters: How many of the nearest sample points in basins vote on which basin a point lies in (k). The
            vote tells where a restart has converged, for the option `exclusion`.
        tolfun: A restart ends when the values of its last generation, and the best values of its recent
            generations, each span less than this. 0 switches the test off.
        tolx: A restart ends when its steps are shorter than this in every variable. 0 switches the test off.
        population_range: A restart ends when the values of one generation span less than this (s_tol). The
            default is coarse, which leaves the last digits to the refinement. 0 switches the test off.
    """

    target_basins: int
    min_basin_size: int
    hub_ratio: float
    elite_fraction: float
    sigma_divisor: float
    population_fraction: float
    max_population: int
    hub_indegree: int = 3
    voters: int = 5
    tolfun: float = 1e-4
    tolx: float = 1e-8
    population_range: float = 13.817541999859726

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
        """Return δ(D) of Eq. 6, by which a basin's width is divided to give a step size."""
        return self.sigma_divisor * math.sqrt(10 / dimension)

    def for_sample_size(self, size: int) -> "Configuration":
        """Return the configuration scaled to a sample of another size than the paper's.

        Basins keep their share of the sample. At their given size and number they might not fit into it.
        """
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
