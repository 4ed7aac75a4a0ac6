"""One run of msc-plus on a problem with constraints or whole numbers."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, WIDTH, StandardBox
from mscbench.algorithms.plus.options import PlusOptions
from mscbench.algorithms.plus.planning.account import Account
from mscbench.algorithms.plus.searches.repertoire import JSO, Searches
from mscbench.algorithms.plus.searches.rows import Rows
from mscbench.algorithms.plus.searches.sqp import MAX_ITERATIONS, Sqp
from mscbench.arrays import Floats
from mscbench.objectives.constrained import ConstrainedObjective
from mscbench.objectives.objective import Objective

# Evaluations per variable.
DESCENT, POLISH = 150, 60
PER_POPULATION = 100  # what a CMA-ES run needs for each multiple of its default population
WEIGHTS = {"descent": 2.0, "cma": 1.0, "evolution": 1.0}
WEIGHTS_WITH_INTEGERS = {"descent": 0.3, "cma": 2.0, "evolution": 0.6}
EVOLUTION_SHARE = 0.25  # of the budget, in one turn
LEAST_STEP = 0.2  # CMA-ES's least standard deviation, as a share of the gap between two whole numbers
FIRST_POPULATION, GROWTH = 3.5, 1.5
NEIGHBOUR_ITERATIONS = 8
MAX_POLISHING = 0.3  # of the budget, at a time
MEASURING_FROM = 100  # the least budget at which exactness is measured
FAR_MOVE = 4  # in whole numbers; after a longer move the real variables stay as they are
SIGMA = 40.0


class MixedPortfolio:
    """A run in which descents, CMA-ES and differential evolution take turns, each ending in a descent."""

    def __init__(self, options: PlusOptions, objective: ConstrainedObjective, seed: int) -> None:
        self.options, self.objective, self.box = options, objective, StandardBox(objective)
        self.rng = np.random.default_rng(seed)
        self.searches = Searches(objective, self.rng, may_descend=False, workers=options.workers)
        self.rows = Rows(objective, self.searches.retries, options.workers)
        # The distance between two whole numbers in the standard box, and 0 for a real variable.
        self.units = objective.integrality * WIDTH / (objective.upper - objective.lower)
        weights = WEIGHTS_WITH_INTEGERS if objective.integrality.any() else WEIGHTS
        self.accounts = {name: Account(weight) for name, weight in weights.items() if getattr(options, name)}
        if options.evolution:
            self.accounts["evolution"].spent = EVOLUTION_SHARE * objective.budget / 2
        self.visited: set[bytes] = set()  # whole numbers whose real variables have had a descent
        self.polished = math.inf

    def run(self) -> None:
        objective = self.objective
        if self.options.descent and objective.budget >= MEASURING_FROM:
            self.rows.measure_exactness(self.rng)
        while not objective.done:
            name = min(self.accounts, key=lambda name: self.accounts[name].due())
            before = objective.evaluations
            objective.signal_restart()
            self._search_locally(self._take_turn(name))
            if objective.best_value < self.polished:
                self._polish()
            self.accounts[name].charge(objective.evaluations - before)

    def _take_turn(self, name: str) -> Objective:
        objective, turns = self.objective, self.accounts[name].turns
        left = max(
            objective.remaining - min(POLISH * objective.dimension, 0.1 * objective.budget),
            0.5 * objective.remaining,
        )
        if name == "descent":
            sample = self.searches.sample(left)
            start_is_better = not turns and objective.best_value < sample.best_value  # the caller's x0
            return objective if start_is_better else sample
        if name == "evolution":
            return self.searches.solve_with(JSO, min(EVOLUTION_SHARE * objective.budget, left))
        least = LEAST_STEP * self.units * min(1.0, 2.2 / math.sqrt(max(objective.integrality.sum(), 1)))
        affordable = left / objective.dimension / PER_POPULATION
        factor = max(1, min(FIRST_POPULATION * GROWTH ** min(turns, 5), affordable))
        return self.searches.shaped_cma(SIGMA, factor, left, least_steps=least)

    def _search_locally(self, found: Objective) -> None:
        if self.options.descent and found.best_value < math.inf:
            self._descend(self.box.from_problem(found.best_point), DESCENT)

    def _descend(self, start: Floats, per_variable: int, iterations: int = MAX_ITERATIONS) -> None:
        real = int((self.units == 0).sum())
        Sqp(self.rows, start, per_variable * real + 1).run(iterations)

    def _polish(self) -> None:
        """Descend again from a new best point, and from its neighbours among the whole numbers."""
        objective = self.objective
        end = objective.evaluations + MAX_POLISHING * objective.budget
        while self.options.descent and objective.best_value < self.polished and objective.evaluations < end:
            self.polished = objective.best_value
            best = self.box.from_problem(objective.best_point)
            if (better := self._better_neighbour(best)) is not None:
                self._go_on_along(better - best)
            else:
                self._descend(best, POLISH)
                self.polished = objective.best_value

    def _better_neighbour(self, point: Floats) -> Floats | None:
        """Return a neighbour that has led to a better point. Without real variables, workers try several."""
        objective, neighbours = self.objective, self._neighbours(point)
        at_once = self.options.workers if objective.integrality.all() else 1
        while some := list(itertools.islice(neighbours, at_once)):
            if len(some) == 1:
                self._descend(some[0], POLISH, NEIGHBOUR_ITERATIONS)
            else:
                self.rows.at(np.array(some))
            if objective.best_value < self.polished:
                return some[0] if len(some) == 1 else self.box.from_problem(objective.best_point)
        return None

    def _go_on_along(self, move: Floats) -> None:
        """Repeat a move that has paid, doubling it while it pays, and then halving it."""
        objective, length, growth = self.objective, 2.0, 2.0
        while length >= 2:
            before, point = objective.best_value, self.box.from_problem(objective.best_point) + length * move
            if np.abs(point).max() <= HALF_WIDTH:
                self._descend(point, POLISH, NEIGHBOUR_ITERATIONS * (length <= FAR_MOVE))
            if not objective.best_value < before:
                growth = 0.5
            length *= growth

    def _neighbours(self, point: Floats) -> Iterator[Floats]:
        moves = [sign * move for move in np.diag(self.units)[self.units > 0] for sign in (1, -1)]
        for index in self.rng.permutation(len(moves)):
            neighbour = point + moves[index]
            key = self.objective.rounded(self.box.to_problem(neighbour))[self.units > 0].tobytes()
            if np.abs(neighbour).max() <= HALF_WIDTH and key not in self.visited:
                self.visited.add(key)
                yield neighbour
