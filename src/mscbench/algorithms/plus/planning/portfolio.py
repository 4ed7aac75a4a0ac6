"""One run of msc-plus: which search comes next, and with what budget."""

from typing import NamedTuple, NoReturn

import numpy as np
from scipy.spatial.distance import pdist

from mscbench.algorithms.plus.options import PlusOptions, is_long_run
from mscbench.algorithms.plus.planning.account import Account, has_best_point_at
from mscbench.algorithms.plus.planning.opening import Opening
from mscbench.algorithms.plus.probing import Texture
from mscbench.algorithms.plus.searches.repertoire import BASINS, L_SRTDE, NL_SHADE, RDEX, Searches
from mscbench.objectives.objective import Objective

# Evaluations per variable.
MAX_RESERVE = 300
PER_POPULATION = 280  # what a CMA-ES run needs for each multiple of its default population
PER_NOISY_POPULATION = 160  # likewise under noise, where a larger population is worth more
EVOLUTION_NEEDS = 400  # times D: a run of differential evolution needs 400·D² evaluations
WAIT_AT_KINKS = 50  # of the large runs if the first descent has stalled, since the others then stall too

# Shares of the budget.
RESERVE = 0.03  # for the refinement
BASIN_TURN = 0.2  # for one turn of MSC-CMA-ES's cycles
EVOLUTION_LEAST = 0.5  # for all runs of differential evolution together

# Multiples of CMA-ES's default population.
FIRST_POPULATION = 8  # of the first large run
NOISY_POPULATION = 3  # of the first run under noise
SMALL_POPULATION = 3  # of a small run, at most
MAX_DOUBLINGS = 8  # of the first two

# Lengths, in the standard box.
NEAR_SIGMA = 20.0
FAR_SIGMA = 40.0
LEAST_SIGMA = 0.4
REFINING_SIGMA = 1e-3
MEETING = 2.0  # two descents that end so near have found the same minimum

HEAVY_NOISE = 1e-2  # as a share of f's spread
LATE_DESCENTS = 4  # divides the descents' weight once evolution has run


class _TexturePlan(NamedTuple):
    """How to share the budget on one texture. The searches "large" and "small" are CMA-ES, by population."""

    weights: dict[str, float]  # each search's claim on the budget
    waits: dict[str, int]  # the evaluations per variable with which an account opens, so that it starts late
    # The least budget for differential evolution, counted in its runs. With less, CMA-ES does as well.
    evolution_needs_runs: float
    evolution_from: float  # the share of the budget after which it begins


_PLANS = {
    Texture.SMOOTH: _TexturePlan(
        weights={"large": 3.0, "small": 1.0, "descent": 8.0, "basins": 3.0},
        waits={"large": 400, "small": 200},
        evolution_needs_runs=0.0,
        evolution_from=0.1,
    ),
    Texture.RUGGED: _TexturePlan(
        weights={"large": 3.0, "small": 1.0, "descent": 0.1, "basins": 3.0},
        waits={"small": 200},
        evolution_needs_runs=1.7,
        evolution_from=0.15,
    ),
    Texture.GRAINY: _TexturePlan(
        weights={"large": 3.0, "small": 3.0, "descent": 0.1, "basins": 0.5},
        waits={"small": 200},
        evolution_needs_runs=10.0,
        evolution_from=0.4,
    ),
}


class Portfolio:
    """A run without constraints or whole numbers: the `Opening`, the searches in turns, and a refinement."""

    def __init__(self, options: PlusOptions, objective: Objective, seed: int) -> None:
        self.options = options
        self.objective = objective
        self.rng = np.random.default_rng(seed)
        self.searches = Searches(objective, self.rng, options.descent, options.workers)
        self.accounts: dict[str, Account] = {}
        self.leader: str | None = None  # the search that has the `reward`
        self._is_long = is_long_run(objective)
        self._evolution_run = EVOLUTION_NEEDS * objective.dimension**2  # evaluations

    def run(self) -> None:
        self.searches.sample_until_values_differ()
        self.searches.measure_exactness()
        exactness = self.searches.exactness
        if self.options.cma and exactness.is_random and exactness.share > HEAVY_NOISE:
            self._search_under_noise()

        end = self.objective.budget - self._reserve()
        opening = Opening(self.options, self.searches)
        texture = opening.run(end)
        self._open_accounts(texture, opening.has_converged)
        plan = _PLANS[texture]
        if self._affords_evolution(plan):
            self._take_turns(plan.evolution_from * self.objective.budget, cuts_short=True)
            self._evolve(end)
        self._take_turns(end)
        if not self.objective.done:
            self._refine()
            self._take_turns(self.objective.budget)

    def _reserve(self) -> float:
        """Return the evaluations that are kept for the refinement."""
        if not self.options.refinement:
            return 0
        return min(RESERVE * self.objective.budget, MAX_RESERVE * self.objective.dimension)

    def _refine(self) -> None:
        self.searches.polish(self.objective)
        self.searches.cma(REFINING_SIGMA, 1, self.objective.remaining, self.searches.best_point())

    def _search_under_noise(self) -> NoReturn:
        """Give CMA-ES the whole budget, since noise makes differences of values useless.

        This ends when the objective raises `RunFinished`.
        """
        objective = self.objective
        affordable = max(1, objective.budget / objective.dimension / PER_NOISY_POPULATION)
        doublings = 0
        while True:
            factor = min(NOISY_POPULATION * 2**doublings, affordable)
            self.searches.cma(FAR_SIGMA, factor, objective.remaining, self.searches.best_point())
            doublings = min(doublings + 1, MAX_DOUBLINGS)

    def _open_accounts(self, texture: Texture, has_converged: bool) -> None:
        """Open an account for each search that is switched on."""
        plan = _PLANS[texture]
        dimension = self.objective.dimension
        waits = {name: float(wait * dimension) for name, wait in plan.waits.items()}
        if texture is Texture.SMOOTH and not has_converged:
            waits["large"] = WAIT_AT_KINKS * dimension
        waits["basins"] = BASIN_TURN * self.objective.budget  # since its turn cannot be cut short
        is_on = {
            "large": self.options.cma,
            "small": self.options.cma,
            "descent": self.options.descent,
            "basins": self.options.basins and self._is_long,
        }
        for name, weight in plan.weights.items():
            if is_on[name]:
                self.accounts[name] = Account(weight, spent=waits.get(name, 0))

    def _affords_evolution(self, plan: _TexturePlan) -> bool:
        least_budget = plan.evolution_needs_runs * self._evolution_run
        return self.options.evolution and self._is_long and self.objective.budget >= least_budget

    def _evolve(self, end: float) -> None:
        """Make up to three runs of differential evolution, which pays only if its runs are long.

        Whether the first run moves the best point decides which variants follow. Where the basins are few,
        evolution would only find the widest again, so MSC-CMA-ES's cycles look for a narrow one in its place.
        """
        objective = self.objective
        wanted = max(3 * self._evolution_run, EVOLUTION_LEAST * objective.budget)
        total = min(wanted, end - objective.evaluations)
        if total <= 0:
            return
        if self._has_few_basins():
            self.searches.solve_with(BASINS, total)
            return

        runs = min(max(int(total / self._evolution_run), 1), 3)
        best_before = objective.best_point
        self.searches.solve_with(L_SRTDE, total / runs)
        # NL-SHADE-RSP converges slowly, and so finds other funnels.
        followers = [RDEX, NL_SHADE]
        if has_best_point_at(objective, best_before):
            followers = [NL_SHADE]
        followers = followers[: runs - 1]
        for solver in followers:
            self.searches.solve_with(solver, total * (1 - 1 / runs) / len(followers))
        if "descent" in self.accounts:
            self.accounts["descent"].weight /= LATE_DESCENTS

    def _has_few_basins(self) -> bool:
        """Whether two descents from random points have met. The minima are then few, and mostly known."""
        ends = np.array(self.searches.ends_of_descents)
        return self.options.basins and len(ends) > 1 and bool(pdist(ends, "chebyshev").min() < MEETING)

    def _take_turns(self, end: float, cuts_short: bool = False) -> None:
        """Let the searches take turns until evaluation number `end`. The last may go on, unless `cuts_short`.

        The search that is furthest behind its share goes next. Finding a better minimum raises that share.
        """
        objective = self.objective
        while objective.evaluations < end and not objective.done:
            name = min(self.accounts, key=self._due)
            best_before = objective.best_point
            before = objective.evaluations
            objective.signal_restart()
            if cuts_short:
                self._take_turn(name, end - before)
            else:
                self._take_turn(name, objective.remaining)
            if not has_best_point_at(objective, best_before):
                self.leader = name
            elif self.leader == name:
                self.leader = None
            self.accounts[name].charge(objective.evaluations - before)

    def _due(self, name: str) -> float:
        if name == self.leader:
            return self.accounts[name].due(self.options.reward)
        return self.accounts[name].due()

    def _take_turn(self, name: str, budget: float) -> None:
        if name == "descent":
            self.searches.descend_from_best_of(self.searches.sample(budget), budget)
        elif name == "large":
            self._run_large_cma(budget)
        elif name == "small":
            self._run_small_cma(budget)
        else:
            self.searches.solve_with(BASINS, min(budget, BASIN_TURN * self.objective.budget))

    def _run_large_cma(self, budget: float) -> None:
        """Run a CMA-ES whose population doubles with each turn. The first starts at the best point."""
        turns = self.accounts["large"].turns
        affordable = budget / self.objective.dimension / PER_POPULATION
        factor = max(1, min(FIRST_POPULATION * 2 ** min(turns, MAX_DOUBLINGS), affordable))
        if turns == 0:
            self.searches.cma(NEAR_SIGMA, factor, budget, self.searches.best_point())
        else:
            self.searches.cma(FAR_SIGMA, factor, budget)

    def _run_small_cma(self, budget: float) -> None:
        """Run a CMA-ES with a random step size and population. Every second one starts at the best point."""
        sigma = NEAR_SIGMA * (LEAST_SIGMA / NEAR_SIGMA) ** self.rng.random()
        factor = SMALL_POPULATION ** self.rng.random()
        if self.accounts["small"].turns % 2:
            self.searches.cma(sigma, factor, budget, self.searches.best_point())
        else:
            self.searches.cma(sigma, factor, budget)
