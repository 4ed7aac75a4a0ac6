"""One run of msc-plus: which search comes next, and with what budget."""

import itertools
import math

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.cma.engine import default_population
from mscbench.algorithms.plus import searches as searches_module
from mscbench.algorithms.plus.account import Account
from mscbench.algorithms.plus.descent import Descent
from mscbench.algorithms.plus.grouping import independent_groups
from mscbench.algorithms.plus.lines import LineSearches
from mscbench.algorithms.plus.options import PlusOptions
from mscbench.algorithms.plus.probes import is_noisy, is_rugged
from mscbench.algorithms.plus.searches import BASINS, LONG_REACH, Searches
from mscbench.algorithms.plus.stage import stage
from mscbench.objective import Floats, Indices, Objective

# Evaluations per variable.
LONG_FROM, MAX_RESERVE = 2500, 300
# Shares of the budget.
RESERVE, MAX_PROBING, MAX_ON_GROUPS = 0.03, 0.2, 0.85
FIRST_GROUP_SEARCH = 300  # evaluations, times the group's weight
GROUP_GROWTH = 1.3
SETTLED = 6  # confirmations
SAME_POINT = 1e-5  # of the box's width
FIRST_ITERATIONS = 3
LINE_STEPS = 400
OPENING = 300
OPENING_D = 5
SIGMA1, POP1, MODELLED, SHAPE = 20.0, 1.0, 300, 1e-6
REFINE_SIGMA = 0.01
W_LARGE, W_SMALL, W_DESCENT, W_BASINS = 3.0, 1.0, 1.0, 1.0
GROWTH, LARGE_SHARE, LARGE_SIGMA = 2.0, 0.01, 40.0
DE_AT, DE_NEED, DE_LEAST, DE = 0.05, 600, 0.3, "L_SRTDE"
SMOOTH_DESCENT = 8.0
PILOT, LATE_AT, LATE_SHARE = 0.0, 0.3, 0.3
RUGGED_DESCENT, LEAST_SIGMA, POP_MOST, POP_PER = 0.1, 1e-3, 2, 400
BASIN_SHARE = 0.2
GROUP_SOLVERS = "NL_SHADE+JSO"
LONG_GROUP = 5
LONG_GROUP_SHARE = 0.6


class Portfolio:
    def __init__(self, options: PlusOptions, objective: Objective, seed: int) -> None:
        self.options, self.objective, self.box = options, objective, StandardBox(objective)
        self.rng = np.random.default_rng(seed)
        self.searches = Searches(objective, self.rng, options.descent)
        self.is_long = objective.budget >= LONG_FROM * objective.dimension
        weights = {
            "large": W_LARGE * options.cma,
            "small": W_SMALL * options.cma,
            "descent": W_DESCENT * options.descent,
        }
        weights["basins"] = W_BASINS * options.basins * self.is_long
        self.accounts = {name: Account(weight) for name, weight in weights.items() if weight}
        self.leader: str | None = None

    def run(self) -> None:
        objective, searches = self.objective, self.searches
        reserve = self.options.refinement * min(RESERVE * objective.budget, MAX_RESERVE * objective.dimension)
        end = objective.budget - reserve
        searches.sample(objective.remaining)
        if is_noisy(objective):
            self._under_noise()
        descent = Descent(self._best(), objective.best_value, LONG_REACH)
        self._descend(descent, FIRST_ITERATIONS)
        groups = self._groups()
        single = [int(variables[0]) for variables in groups if len(variables) == 1]
        self.is_rugged = is_rugged(self.box, self.rng)
        if "descent" in self.accounts:
            self.accounts["descent"].weight *= RUGGED_DESCENT if self.is_rugged else SMOOTH_DESCENT
        if len(single) == objective.dimension:
            self._search_lines(single, objective.remaining)
        else:
            if not self.is_rugged:
                self._descend(descent)
            if len(groups) > 1 and objective.budget >= 300 * objective.dimension:
                self._search_lines(single, objective.remaining * len(single) / objective.dimension)
                self._search_groups(
                    [g for g in groups if len(g) > 1],
                    objective.evaluations + MAX_ON_GROUPS * (objective.remaining - reserve),
                )
        if self.options.cma:
            self._go_on_from(descent)
        if self.is_long and self.options.evolution:
            self._evolve(end)
        self._search_all(end)
        if not objective.done:
            searches.polish(objective)
            searches.cma(1e-3, 1, objective.remaining, self._best())
            self._search_all(objective.budget)

    def _best(self) -> Floats:
        if self.objective.best_value == math.inf:
            return self.rng.uniform(-HALF_WIDTH, HALF_WIDTH, self.objective.dimension)
        return self.box.from_problem(self.objective.best_point)

    def _evolve(self, end: float) -> None:
        objective, de = self.objective, getattr(searches_module, DE)
        self._search_all(DE_AT * objective.budget)
        share = min(max(DE_NEED * objective.dimension**2 / objective.budget, DE_LEAST), 1)
        if PILOT:
            record = objective.best_value
            found = self.searches.solve_with(de, min(PILOT * objective.budget, end - objective.evaluations))
            if not found.best_value < record:
                self._search_all(LATE_AT * objective.budget)
                share = LATE_SHARE
        budget = min(share * objective.budget, end - objective.evaluations)
        if budget > 0:
            self.searches.solve_with(de, budget)

    def _under_noise(self) -> None:
        """Differences say nothing then, so CMA-ES has the whole budget."""
        for turn in itertools.count():
            budget = self.objective.remaining
            self.searches.shaped_cma(
                30.0, 2 ** min(turn, 8), budget, self._best(), modelled=self._modelled() * (not turn)
            )

    def _modelled(self) -> float:
        return (
            0
            if self.objective.budget > 5000 * self.objective.dimension
            else MODELLED * self.objective.dimension
        )

    def _descend(self, descent: Descent, iterations: float = math.inf) -> None:
        size = self.objective.dimension
        if self.options.descent:
            with stage(self.objective, (OPENING + OPENING_D * size) * size) as part:
                descent.run(StandardBox(part), iterations)

    def _go_on_from(self, descent: Descent) -> None:
        """CMA-ES, shaped by the curvature that the descent has met."""
        inverse, objective = descent.inverse_hessian, self.objective
        if (
            not (self.is_rugged or descent.has_converged)
            and inverse is not None
            and np.isfinite(inverse).all()
        ):
            variances, axes = np.linalg.eigh(inverse)
            if variances[-1] > 0:
                shape = (axes * np.maximum(variances / variances[-1], SHAPE) ** POWER) @ axes.T
                sigma = min(max(descent.reach * UNFINISHED, LEAST_SIGMA), SIGMA1)
                self.searches.shaped_cma(
                    sigma, 1, objective.remaining, self._best(), shape=shape, modelled=self._modelled()
                )
        if self.is_rugged and not self.is_long:
            factor = max(1, min(POP_MOST, objective.remaining / objective.dimension / POP_PER))
            self.searches.shaped_cma(
                SIGMA1, factor, objective.remaining, self._best(), modelled=self._modelled()
            )

    def _groups(self) -> list[Indices]:
        objective = self.objective
        if self.options.groups and objective.best_value < math.inf:
            with stage(objective, MAX_PROBING * objective.budget) as part:
                return independent_groups(StandardBox(part), self._best(), self.rng)
        return []

    def _search_lines(self, variables: list[int], budget: float) -> None:
        with stage(self.objective, budget) as part:
            LineSearches(StandardBox(part), self._best(), self.objective.best_value, variables).run(
                LINE_STEPS
            )

    def _search_groups(self, groups: list[Indices], end: float) -> None:
        """Differential evolution on one group at a time. Finding its minimum again halves its share."""
        objective = self.objective
        accounts = [Account(len(variables) ** 1.5) for variables in groups]
        affordable = (end - objective.evaluations) / (sum(account.weight for account in accounts) or 1)
        first = min(FIRST_GROUP_SEARCH, 0.8 * affordable)
        solvers = [getattr(searches_module, name) for name in GROUP_SOLVERS.split("+")]
        while objective.evaluations < end and not objective.done:
            unsettled = [
                pair for pair in zip(accounts, groups, strict=True) if pair[0].confirmations < SETTLED
            ]
            if not unsettled:
                return
            account, variables = min(unsettled, key=lambda pair: pair[0].due(0.5 ** pair[0].confirmations))
            best, record, before = objective.best_point, objective.best_value, objective.evaluations
            budget, solver = first * account.weight * GROUP_GROWTH**account.turns, solvers[account.turns % 2]
            if len(variables) >= LONG_GROUP:
                budget, solver = (
                    LONG_GROUP_SHARE * affordable * account.weight,
                    getattr(searches_module, LONG_SOLVER),
                )
            found = self.searches.solve_with(solver, min(budget, end - before), variables)
            if _is_same(found, best[variables]):
                account.confirmations += 1
            elif objective.best_value < record:
                account.confirmations = 0
            account.charge(objective.evaluations - before)

    def _search_all(self, end: float) -> None:
        """The search that is furthest behind its share goes next. A better minimum raises that share."""
        objective = self.objective

        def due(name: str) -> float:
            # A search that cannot be cut short waits a little for its long turn.
            advance = WAIT * BASIN_SHARE * objective.budget * (name == "basins")
            return self.accounts[name].due(self.options.reward if name == self.leader else 1, advance)

        while objective.evaluations < end and not objective.done:
            name = min(self.accounts, key=due)
            best, before = objective.best_point, objective.evaluations
            objective.signal_restart()
            self._take_turn(name)
            if not _is_same(objective, best):
                self.leader = name
            elif self.leader == name:
                self.leader = None
            self.accounts[name].charge(objective.evaluations - before)

    def _take_turn(self, name: str) -> None:
        turns, searches, left = self.accounts[name].turns, self.searches, self.objective.remaining
        if name == "descent":
            searches.descend_from_best_of(searches.sample(left), left)
        elif name == "large":
            size = self.objective.dimension
            first = max(2.0, LARGE_SHARE * self.objective.budget / size / default_population(size))
            most = max(2.0, left / (GENERATIONS * math.sqrt(size)) / default_population(size))
            searches.cma(LARGE_SIGMA, min(first * GROWTH ** min(turns, 10), most), left)
        elif name == "small":
            start = self._best() if turns % NEAR else None
            searches.cma(
                SMALL_SIGMA * SMALL_RANGE ** self.rng.random(), SMALL_POP ** self.rng.random(), left, start
            )
        else:
            searches.solve_with(BASINS, min(left, BASIN_SHARE * self.objective.budget))


POWER, UNFINISHED, WAIT, GENERATIONS, NEAR, SMALL_SIGMA, SMALL_RANGE, SMALL_POP, LONG_SOLVER = (
    1.0,
    1.0,
    0.2,
    35,
    2,
    20.0,
    0.02,
    3.0,
    "JSO",
)


def _is_same(found: Objective, point: Floats) -> bool:
    return bool(np.all(np.abs(found.best_point - point) <= SAME_POINT * (found.upper - found.lower)))
