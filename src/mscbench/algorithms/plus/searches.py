"""The searches that msc-plus chooses among. All spend one objective, which keeps the best."""

import itertools
import math

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.cma.engine import Stops, default_population
from mscbench.algorithms.cma.running import start_engine
from mscbench.algorithms.minion import Minion
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.plus.descent import descend
from mscbench.algorithms.plus.stage import stage
from mscbench.algorithms.solver import MAX_SEED, Solver
from mscbench.objective import Indices, Objective

BASINS = MscCmaEs(tolerances="relative", refinement=False, sample_size=2048, schedule="C")
NL_SHADE, JSO = Minion("NLSHADE_RSP"), Minion("jSO")

# Evaluations per variable.
START_SAMPLE, DESCENT, POLISH = 2, 100, 50
# First steps, in the standard box.
LONG_REACH, SHORT_REACH = 20.0, 0.1
WINDOW = 10  # generations
HOPELESS = 100  # a gap to the record of so many times the spread of a window's values
NO_VALUE_STOPS = Stops(tolfun=0, tolfunhist=0, tolx=1e-12)


class Searches:
    def __init__(self, objective: Objective, rng: np.random.Generator, may_descend: bool) -> None:
        self._whole, self._rng, self._may_descend = objective, rng, may_descend

    def sample(self, budget: float) -> Objective:
        """A few random points."""
        dimension = self._whole.dimension
        with stage(self._whole, budget) as part:
            points = self._rng.uniform(-HALF_WIDTH, HALF_WIDTH, (START_SAMPLE * dimension, dimension))
            StandardBox(part).evaluate(points)
        return part

    def descend_from_best_of(self, found: Objective, budget: float) -> None:
        if self._may_descend:
            with stage(self._whole, min(budget, DESCENT * found.dimension)) as part:
                box = StandardBox(part)
                descend(box, box.from_problem(found.best_point), found.best_value, LONG_REACH)

    def polish(self, found: Objective, variables: Indices | None = None) -> Objective:
        """A short descent from a search's best point, which is then the best of the result."""
        if not self._may_descend:
            return found
        with stage(self._whole, POLISH * found.dimension, variables) as part:
            box = StandardBox(part)
            descend(box, box.from_problem(found.best_point), found.best_value, SHORT_REACH)
        return part if part.best_value < found.best_value else found

    def solve_with(self, solver: Solver, budget: float, variables: Indices | None = None) -> Objective:
        """One run of another solver, and a polish. Random points stand in where the budget is too small."""
        with stage(self._whole, budget, variables) as part:
            if part.budget >= solver.minimum_budget(part.dimension):
                solver.solve(part, int(self._rng.integers(MAX_SEED)))
            else:
                StandardBox(part).evaluate(
                    self._rng.uniform(-HALF_WIDTH, HALF_WIDTH, (part.budget, part.dimension))
                )
        return self.polish(part, variables)

    def cma(self, sigma: float, population_factor: int, budget: float, *, from_best: bool) -> None:
        """One CMA-ES run. It goes on only while it may beat the record."""
        record, dimension = self._whole.best_value, self._whole.dimension
        with stage(self._whole, budget) as part:
            box, population = StandardBox(part), int(default_population(dimension) * population_factor)
            x0 = self._rng.uniform(-HALF_WIDTH, HALF_WIDTH, dimension)
            if from_best and record < math.inf:
                x0 = box.from_problem(self._whole.best_point)
            engine = start_engine("compiled", x0, sigma, population, NO_VALUE_STOPS, self._rng)
            window: list[float] = []
            for generation in itertools.count(1):
                values = box.evaluate(engine.ask())
                if part.done or engine.tell(values):
                    return
                window += values
                if generation % WINDOW == 0:
                    spread = max(window) - min(window)
                    if spread * HOPELESS < part.best_value - record or spread <= 1e-14 * abs(part.best_value):
                        return
                    window.clear()
