"""One run of msc-plus: which search comes next, and with what budget."""

import itertools

import numpy as np

from mscbench.algorithms.plus.account import Account, is_same
from mscbench.algorithms.plus.opening import Opening
from mscbench.algorithms.plus.options import PlusOptions
from mscbench.algorithms.plus.probes import is_noisy
from mscbench.algorithms.plus.searches import BASINS, L_SRTDE, NL_SHADE, RDEX, Searches
from mscbench.objective import Objective

# Evaluations per variable.
LONG_FROM, MAX_RESERVE = 2500, 300
PER_POPULATION = 280  # that a CMA-ES run needs, for each multiple of its default population
CMA_WAITS = {"large": 400, "small": 200}  # on a smooth function, for the descents

# Shares of the budget.
RESERVE, BASIN_TURN = 0.03, 0.2
# On a smooth function, and on a rugged one.
EVOLUTION_FROM, EVOLUTION_MOST = (0.1, 0.2), (0.9, 0.6)
EVOLUTION_LEAST = 0.45

EVOLUTION_NEEDS = 400  # evaluations for one run, times D²
EVOLVERS = (L_SRTDE, RDEX, NL_SHADE)
DESCENT_WEIGHTS = 8.0, 0.1  # on a smooth function, and on a rugged one
LARGE_WEIGHT = 3.0  # the other searches have 1
FIRST_POPULATION = 8  # times the default
# Steps, in the standard box.
NEAR_SIGMA, FAR_SIGMA, LEAST_SIGMA, REFINING_SIGMA = 20.0, 40.0, 0.4, 1e-3


class Portfolio:
    def __init__(self, options: PlusOptions, objective: Objective, seed: int) -> None:
        self.options, self.objective = options, objective
        self.rng = np.random.default_rng(seed)
        self.searches = Searches(objective, self.rng, options.descent)
        self.is_long = objective.budget >= LONG_FROM * objective.dimension
        self.accounts: dict[str, Account] = {}
        self.leader: str | None = None

    def run(self) -> None:
        objective, searches = self.objective, self.searches
        reserve = min(RESERVE * objective.budget, MAX_RESERVE * objective.dimension)
        end = objective.budget - self.options.refinement * reserve
        searches.sample(objective.remaining)
        if self.options.cma and is_noisy(objective):
            self._under_noise()
        is_rugged = Opening(self.options, objective, searches, self.rng).run(end)
        self._open_accounts(is_rugged)
        if self.is_long and self.options.evolution:
            self._evolve(is_rugged, end)
        self._search_all(end)
        if not objective.done:
            searches.polish(objective)
            searches.cma(REFINING_SIGMA, 1, objective.remaining, searches.best())
            self._search_all(objective.budget)

    def _under_noise(self) -> None:
        """Differences say nothing then, so CMA-ES has the whole budget. The run's end stops it."""
        for turn in itertools.count():
            self.searches.cma(NEAR_SIGMA, 2 ** min(turn, 8), self.objective.remaining, self.searches.best())

    def _open_accounts(self, is_rugged: bool) -> None:
        options, objective = self.options, self.objective
        if options.cma:
            waits = {name: wait * objective.dimension for name, wait in CMA_WAITS.items()}
            self.accounts["large"] = Account(LARGE_WEIGHT, 0 if is_rugged else waits["large"])
            self.accounts["small"] = Account(1, waits["small"])
        if options.descent:
            self.accounts["descent"] = Account(DESCENT_WEIGHTS[is_rugged])
        if options.basins and self.is_long:
            # Its long turn cannot be cut short, so it waits for a fifth of that.
            self.accounts["basins"] = Account(1, BASIN_TURN * objective.budget / 5)

    def _evolve(self, is_rugged: bool, end: float) -> None:
        """Differential evolution needs long runs, so it is given few."""
        objective, budget = self.objective, self.objective.budget
        need, most = EVOLUTION_NEEDS * objective.dimension**2, EVOLUTION_MOST[is_rugged] * budget
        if is_rugged and need > most:
            return  # CMA-ES does as well then, and needs all of it
        self._search_all(EVOLUTION_FROM[is_rugged] * budget, cuts_short=True)
        wanted = max(len(EVOLVERS) * need, EVOLUTION_LEAST * budget)
        total, record = min(wanted, most, end - objective.evaluations), objective.best_value
        solvers = EVOLVERS[: max(1, int(total / need))] if total > 0 else ()
        for solver in solvers:
            self.searches.solve_with(solver, total / len(solvers))
            if not objective.best_value < record:
                break

    def _search_all(self, end: float, cuts_short: bool = False) -> None:
        """The search that is furthest behind its share goes next. A better minimum raises that share."""
        objective = self.objective

        def due(name: str) -> float:
            return self.accounts[name].due(self.options.reward if name == self.leader else 1)

        while objective.evaluations < end and not objective.done:
            name = min(self.accounts, key=due)
            best, before = objective.best_point, objective.evaluations
            objective.signal_restart()
            self._take_turn(name, end - before if cuts_short else objective.remaining)
            if not is_same(objective, best):
                self.leader = name
            elif self.leader == name:
                self.leader = None
            self.accounts[name].charge(objective.evaluations - before)

    def _take_turn(self, name: str, left: float) -> None:
        turns, searches, rng = self.accounts[name].turns, self.searches, self.rng
        if name == "descent":
            searches.descend_from_best_of(searches.sample(left), left)
        elif name == "large":
            affordable = left / self.objective.dimension / PER_POPULATION
            factor = max(1, min(FIRST_POPULATION * 2 ** min(turns, 8), affordable))
            sigma, start = (FAR_SIGMA, None) if turns else (NEAR_SIGMA, searches.best())
            searches.cma(sigma, factor, left, start)
        elif name == "small":
            sigma = NEAR_SIGMA * (LEAST_SIGMA / NEAR_SIGMA) ** rng.random()
            searches.cma(sigma, 3 ** rng.random(), left, searches.best() if turns % 2 else None)
        else:
            searches.solve_with(BASINS, min(left, BASIN_TURN * self.objective.budget))
