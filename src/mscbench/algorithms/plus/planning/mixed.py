"""One run of msc-plus on a problem with constraints or whole numbers."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, WIDTH, StandardBox
from mscbench.algorithms.plus.options import PlusOptions
from mscbench.algorithms.plus.planning.account import Account
from mscbench.algorithms.plus.searches.repertoire import JSO, Searches
from mscbench.algorithms.plus.searches.sqp import MAX_ITERATIONS, ConstrainedBox, SqpDescent
from mscbench.arrays import Floats
from mscbench.objectives.constrained import ConstrainedObjective
from mscbench.objectives.objective import Objective

# Each search's claim on the budget, under the name of its option.
WEIGHTS = {"descent": 2.0, "cma": 1.0, "evolution": 1.0}
WEIGHTS_WITH_INTEGERS = {"descent": 0.3, "cma": 2.0, "evolution": 0.6}

# Evaluations per variable.
DESCENT = 150
POLISH = 60
PER_POPULATION = 100  # what a CMA-ES run needs for each multiple of its default population

# Shares of the budget.
EVOLUTION_TURN = 0.25
MAX_POLISHING = 0.3  # at a time

# CMA-ES.
SIGMA = 40.0  # in the standard box
LEAST_STEP = 0.2  # the least standard deviation, as a share of the gap between two whole numbers
FIRST_POPULATION = 3.5  # as a multiple of the default population
GROWTH = 1.5  # of the population, from one run to the next

MEASURING_FROM = 100  # the least budget at which exactness is measured
NEIGHBOUR_ITERATIONS = 8  # of the descent that fits the real variables to other whole numbers
FAR_MOVE = 4  # in whole numbers; after a longer move the real variables stay as they are


class MixedPortfolio:
    """A run in which descents, CMA-ES and differential evolution take turns, each ending in a descent."""

    def __init__(self, options: PlusOptions, objective: ConstrainedObjective, seed: int) -> None:
        self.options = options
        self.objective = objective
        self.box = StandardBox(objective)
        self.rng = np.random.default_rng(seed)
        self.searches = Searches(objective, self.rng, may_descend=False, workers=options.workers)
        self.constrained_box = ConstrainedBox(objective, self.searches.retries, options.workers)
        self.accounts = _opened_accounts(options, objective)
        # The distance between two whole numbers in the standard box, and 0 for a real variable.
        self.gaps = objective.integrality * WIDTH / (objective.upper - objective.lower)
        self.visited: set[bytes] = set()  # whole numbers whose real variables have had a descent
        self.polished_value = math.inf  # the best value whose point has been polished

    def run(self) -> None:
        objective = self.objective
        if self.options.descent and objective.budget >= MEASURING_FROM:
            self.constrained_box.measure_exactness(self.rng)
        while not objective.done:
            name = min(self.accounts, key=lambda name: self.accounts[name].due())
            before = objective.evaluations
            objective.signal_restart()
            found = self._take_turn(name)
            if self.options.descent:
                if found.best_value < math.inf:
                    self._descend(self.box.from_problem(found.best_point), DESCENT)
                self._polish()
            self.accounts[name].charge(objective.evaluations - before)

    def _take_turn(self, name: str) -> Objective:
        """Run one search, and return the objective from whose best point a descent should start."""
        objective = self.objective
        kept_for_polishing = min(POLISH * objective.dimension, 0.1 * objective.budget)
        budget = max(objective.remaining - kept_for_polishing, 0.5 * objective.remaining)
        if name == "evolution":
            return self.searches.solve_with(JSO, min(EVOLUTION_TURN * objective.budget, budget))
        if name == "cma":
            return self._run_cma(budget)
        sample = self.searches.sample(budget)
        is_first_descent = self.accounts[name].turns == 0
        if is_first_descent and objective.best_value < sample.best_value:
            return objective  # such as the caller's x0
        return sample

    def _run_cma(self, budget: float) -> Objective:
        """Run a CMA-ES whose population grows with each turn, and which keeps the whole numbers moving."""
        whole_numbers = max(self.objective.integrality.sum(), 1)
        least_steps = LEAST_STEP * self.gaps * min(1.0, 2.2 / math.sqrt(whole_numbers))
        wanted = FIRST_POPULATION * GROWTH ** min(self.accounts["cma"].turns, 5)
        affordable = budget / self.objective.dimension / PER_POPULATION
        factor = max(1, min(wanted, affordable))
        return self.searches.shaped_cma(SIGMA, factor, budget, least_steps=least_steps)

    def _descend(self, start: Floats, per_variable: int, iterations: int = MAX_ITERATIONS) -> None:
        real_variables = int((self.gaps == 0).sum())
        SqpDescent(self.constrained_box, start, per_variable * real_variables + 1).run(iterations)

    def _polish(self) -> None:
        """While the best point is new, try its neighbours among the whole numbers, or else descend again."""
        objective = self.objective
        end = objective.evaluations + MAX_POLISHING * objective.budget
        while objective.best_value < self.polished_value and objective.evaluations < end:
            self.polished_value = objective.best_value
            best = self._best_point()
            better = self._better_neighbour(best)
            if better is None:
                self._descend(best, POLISH)
                self.polished_value = objective.best_value
            else:
                self._go_on_along(better - best)

    def _better_neighbour(self, point: Floats) -> Floats | None:
        """Return a neighbour that has led to a better point, or None.

        Where all variables are whole, a neighbour needs no descent, so the workers try several at once.
        """
        neighbours = self._new_neighbours(point)
        at_once = 1
        if self.objective.integrality.all():
            at_once = self.options.workers
        while True:
            batch = list(itertools.islice(neighbours, at_once))
            if not batch:
                return None
            if len(batch) == 1:
                self._descend(batch[0], POLISH, NEIGHBOUR_ITERATIONS)
                if self.objective.best_value < self.polished_value:
                    return batch[0]
            else:
                self.constrained_box.rows_at(np.array(batch))
                if self.objective.best_value < self.polished_value:
                    return self._best_point()

    def _go_on_along(self, move: Floats) -> None:
        """Repeat a move that has paid, doubling it while it pays, and then halving it."""
        length = 2.0
        growth = 2.0
        while length >= 2:
            before = self.objective.best_value
            point = self._best_point() + length * move
            iterations = NEIGHBOUR_ITERATIONS
            if length > FAR_MOVE:
                iterations = 0
            if np.abs(point).max() <= HALF_WIDTH:
                self._descend(point, POLISH, iterations)
            if not self.objective.best_value < before:
                growth = 0.5
            length *= growth

    def _new_neighbours(self, point: Floats) -> Iterator[Floats]:
        """Yield in random order the unvisited points in which one whole number differs by 1 from `point`."""
        is_whole = self.gaps > 0
        moves = []
        for move in np.diag(self.gaps)[is_whole]:
            moves += [move, -move]
        for index in self.rng.permutation(len(moves)):
            neighbour = point + moves[index]
            whole_numbers = self.objective.rounded(self.box.to_problem(neighbour))[is_whole].tobytes()
            if np.abs(neighbour).max() <= HALF_WIDTH and whole_numbers not in self.visited:
                self.visited.add(whole_numbers)
                yield neighbour

    def _best_point(self) -> Floats:
        return self.box.from_problem(self.objective.best_point)


def _opened_accounts(options: PlusOptions, objective: ConstrainedObjective) -> dict[str, Account]:
    """Return an account for each search that is switched on. Evolution waits for half of one turn."""
    weights = WEIGHTS
    if objective.integrality.any():
        weights = WEIGHTS_WITH_INTEGERS
    accounts = {name: Account(weight) for name, weight in weights.items() if getattr(options, name)}
    if options.evolution:
        accounts["evolution"].spent = EVOLUTION_TURN * objective.budget / 2
    return accounts
