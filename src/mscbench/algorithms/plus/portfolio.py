"""One run of msc-plus: which search comes next, and with what budget."""

import math
from dataclasses import dataclass

import numpy as np

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.plus.grouping import independent_groups
from mscbench.algorithms.plus.options import PlusOptions
from mscbench.algorithms.plus.searches import BASINS, JSO, NL_SHADE, Searches
from mscbench.algorithms.plus.stage import stage
from mscbench.objective import Floats, Indices, Objective

# Evaluations per variable.
GROUPS_FROM, LONG_FROM, MAX_RESERVE = 300, 2500, 1000
# Shares of the budget.
RESERVE, MAX_PROBING, MAX_ON_GROUPS, FIRST_LONG_SEARCH = 0.03, 0.2, 0.85, 0.25

SHORT_RUN_WEIGHTS = {"cma": 3.0, "descent": 1.0}
LONG_RUN_WEIGHTS = {"cma": 1.5, "descent": 0.3, "basins": 3.0, "evolution": 4.0}
PLANNING_SOLVERS = {"basins": BASINS, "evolution": NL_SHADE}  # they are told their budget beforehand

FIRST_GROUP_SEARCH = 300  # evaluations, times the group's weight
GROUP_GROWTH = 1.3
SETTLED = 6  # confirmations
SAME_POINT = 1e-5  # of the box's width


@dataclass
class Account:
    """What one search, or the searches of one group, have had."""

    weight: float
    spent: float = 0
    turns: int = 0
    confirmations: int = 0  # turns that ended at the best point, since it last moved


class Portfolio:
    def __init__(self, options: PlusOptions, objective: Objective, seed: int) -> None:
        self.options, self.objective = options, objective
        self.rng = np.random.default_rng(seed)
        self.searches = Searches(objective, self.rng, options.descent)
        self.per_variable = objective.budget / objective.dimension
        weights = LONG_RUN_WEIGHTS if self.per_variable >= LONG_FROM else SHORT_RUN_WEIGHTS
        self.accounts = {name: Account(weight) for name, weight in weights.items() if getattr(options, name)}

    def run(self) -> None:
        objective, searches = self.objective, self.searches
        reserve = self.options.refinement * min(RESERVE * objective.budget, MAX_RESERVE * objective.dimension)
        searches.sample(objective.remaining)
        searches.descend_from_best_of(objective, objective.remaining)
        if len(groups := self._groups()) > 1:
            self._search_groups(
                groups, objective.evaluations + MAX_ON_GROUPS * (objective.remaining - reserve)
            )
        self._search_all(objective.budget - reserve)
        if not objective.done:
            searches.polish(objective)
            searches.cma(1e-3, 1, objective.remaining, from_best=True)
            self._search_all(objective.budget)

    def _groups(self) -> list[Indices]:
        objective = self.objective
        if self.options.groups and self.per_variable >= GROUPS_FROM and objective.best_value < math.inf:
            with stage(objective, MAX_PROBING * objective.budget) as part:
                box = StandardBox(part)
                return independent_groups(box, box.from_problem(objective.best_point), self.rng)
        return []

    def _search_groups(self, groups: list[Indices], end: float) -> None:
        """Differential evolution on one group at a time. Finding its minimum again halves its share."""
        objective = self.objective
        accounts = [Account(len(variables) ** 1.5) for variables in groups]
        affordable = (end - objective.evaluations) / sum(account.weight for account in accounts)
        first = min(FIRST_GROUP_SEARCH, 0.8 * affordable)
        while objective.evaluations < end and not objective.done:
            unsettled = [
                pair for pair in zip(accounts, groups, strict=True) if pair[0].confirmations < SETTLED
            ]
            if not unsettled:
                return
            account, variables = min(unsettled, key=lambda pair: _due(pair[0], 0.5 ** pair[0].confirmations))
            best, record, before = objective.best_point, objective.best_value, objective.evaluations
            budget = min(first * account.weight * GROUP_GROWTH**account.turns, end - before)
            found = self.searches.solve_with((NL_SHADE, JSO)[account.turns % 2], budget, variables)
            if _is_same(found, best[variables]):
                account.confirmations += 1
            elif objective.best_value < record:
                account.confirmations = 0
            account.spent += objective.evaluations - before
            account.turns += 1

    def _search_all(self, end: float) -> None:
        """The search that is furthest behind its share goes next. A better minimum raises that share."""
        objective, leader = self.objective, None

        def due(name: str) -> float:
            # A search that cannot be cut short waits a little for its long turn.
            advance = 0.2 * self._planned_budget(name) if name in PLANNING_SOLVERS else 0
            return _due(self.accounts[name], self.options.reward if name == leader else 1, advance)

        while objective.evaluations < end and not objective.done:
            name = min(self.accounts, key=due)
            best, before = objective.best_point, objective.evaluations
            objective.signal_restart()
            self._take_turn(name, end - before)
            if not _is_same(objective, best):
                leader = name
            elif leader == name:
                leader = None
            self.accounts[name].spent += objective.evaluations - before
            self.accounts[name].turns += 1

    def _take_turn(self, name: str, left: float) -> None:
        turns, searches = self.accounts[name].turns, self.searches
        if name == "descent":
            searches.descend_from_best_of(searches.sample(left), left)
        elif name == "cma":
            searches.cma(40.0 if turns else 20.0, 2 ** min(turns + 1, 10), left, from_best=not turns)
        else:
            planned = self._planned_budget(name)
            searches.solve_with(PLANNING_SOLVERS[name], left if left < 1.5 * planned else planned)

    def _planned_budget(self, name: str) -> float:
        return float(FIRST_LONG_SEARCH * self.objective.budget * 2 ** min(self.accounts[name].turns, 2))


def _due(account: Account, factor: float, advance: float = 0) -> float:
    """The lowest goes next."""
    return (account.spent + advance) / (account.weight * factor)


def _is_same(found: Objective, point: Floats) -> bool:
    return bool(np.all(np.abs(found.best_point - point) <= SAME_POINT * (found.upper - found.lower)))
