"""The record of what happened inside one run of MSC-CMA-ES.

Points are in the problem's coordinates, and step sizes in those of the standard box.
"""

from dataclasses import dataclass, field

from mscbench.arrays import Floats, Indices

SEED_CODES = {None: 0, "C": 1, "B": 2}


@dataclass(frozen=True)
class Restart:
    """One CMA-ES run: how it began, why it stopped, its best point `x` and its last step size `sigma`."""

    x0: Floats
    sigma0: float
    population: int
    evaluations: int
    stop: tuple[str, ...]
    x: Floats
    value: float
    sigma: float


@dataclass
class BasinVisit:
    """One basin of a cycle, with its best sample point `x`, and what Phase 1 did there."""

    root: int  # index of the basin's best point in the sample
    size: int
    x: Floats
    value: float
    restart: Restart | None = None  # None if the basin was excluded, or the budget ended first
    excluded: bool = False
    converged_into: int | None = None  # the root of the basin in which the restart ended


@dataclass
class Cycle:
    """One clustering of a sample into basins (Phase 0), and the restarts in them (Phase 1)."""

    kind: str  # "C" or "B"
    reused_sample: bool
    phi: float | None = None  # None if the run ended within the sample
    basins: list[BasinVisit] = field(default_factory=list)
    # Kept for drawing at D = 2 only: a long run has hundreds of samples.
    sample: Floats | None = None
    roots: Indices | None = None

    @property
    def restarts(self) -> list[Restart]:
        return [basin.restart for basin in self.basins if basin.restart]


@dataclass
class Anatomy:
    """The cycles and the refinement of one run."""

    budget: int
    sample_size: int
    cycles: list[Cycle] = field(default_factory=list)
    seeded_by: str | None = None  # the kind of the last cycle that lowered the best value
    value_before_refinement: float = float("inf")
    refinement: Restart | None = None
    is_too_flat: bool = False  # the first sample's spread is below `population_range`, which ends a restart

    @property
    def cycles_c(self) -> int:
        return sum(cycle.kind == "C" for cycle in self.cycles)

    @property
    def cycles_b(self) -> int:
        return len(self.cycles) - self.cycles_c

    @property
    def refinement_share(self) -> float:
        """Return the share of the budget that the refinement spent."""
        if self.refinement is None:
            return 0.0
        return self.refinement.evaluations / self.budget

    @property
    def refinement_gain(self) -> float:
        """Return by how much the refinement lowered the best value."""
        before = self.value_before_refinement
        if self.refinement and self.refinement.value < before:
            return before - self.refinement.value
        return 0.0

    def summary(self, optimum: float | None) -> dict[str, float]:
        """Return the numbers that go into the logs."""
        counts: dict[str, float] = {
            "sample_size": self.sample_size,
            "cycles_c": self.cycles_c,
            "cycles_b": self.cycles_b,
            "restarts": sum(len(cycle.restarts) for cycle in self.cycles),
            "seeded_by": SEED_CODES[self.seeded_by],
            "refinement_evaluations": 0,
        }
        if self.refinement:
            counts["refinement_evaluations"] = self.refinement.evaluations
        if optimum is not None:
            counts["error_before_refinement"] = max(0.0, self.value_before_refinement - optimum)
        return counts
