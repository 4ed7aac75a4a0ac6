"""The searches that msc-plus chooses among. All spend one objective, which keeps the best."""

import contextlib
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
from mscbench.algorithms.plus.strategy import Strategy
from mscbench.algorithms.plus.surrogate import Surrogate
from mscbench.algorithms.solver import MAX_SEED, Solver
from mscbench.constrained import INFEASIBLE
from mscbench.objective import Floats, Indices, Objective

BASINS = MscCmaEs(tolerances="relative", refinement=False, sample_size=2048, schedule="C")
NL_SHADE, JSO, L_SRTDE, RDEX = Minion("NLSHADE_RSP"), Minion("jSO"), Minion("LSRTDE"), Minion("RDEX")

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

    def cma(
        self, sigma: float, population_factor: float, budget: float, start: Floats | None = None
    ) -> Objective:
        """One CMA-ES run. It goes on only while it may beat the record."""
        dimension, stops = self._whole.dimension, _Stops(self._whole.best_value)
        with stage(self._whole, budget) as part:
            box, population = StandardBox(part), int(default_population(dimension) * population_factor)
            engine = start_engine(
                "compiled", self._start(start), sigma, population, NO_VALUE_STOPS, self._rng
            )
            while True:
                values = box.evaluate(engine.ask())
                if part.done or engine.tell(values) or stops.fire(values, part.best_value):
                    break
        return part

    def shaped_cma(
        self,
        sigma: float,
        population_factor: float,
        budget: float,
        start: Floats | None = None,
        shape: Floats | None = None,
        least_steps: Floats | None = None,
        modelled: float = 0,
    ) -> Objective:
        """`cma` with the numpy strategy, of whose evaluations the first `modelled` are chosen by a surrogate."""
        population = int(default_population(self._whole.dimension) * population_factor)
        strategy, stops = (
            Strategy(self._start(start), sigma, population, shape),
            _Stops(self._whole.best_value),
        )
        is_real = slice(None) if least_steps is None else least_steps == 0
        with stage(self._whole, budget) as part, contextlib.suppress(np.linalg.LinAlgError):
            box = StandardBox(part)
            surrogate, values, last_gain = Surrogate(box, strategy), list[float](), 0
            for generation in itertools.count():
                points, before = strategy.ask(self._rng), part.best_value
                if part.evaluations < modelled:
                    if (minimum := surrogate.minimum()) is not None:
                        points[0] = minimum
                    strategy.tell(surrogate.ranked(points))
                    values = surrogate.latest
                else:
                    values = box.evaluate(points)
                    strategy.tell(points[np.argsort(values, kind="stable")])
                last_gain = generation if part.best_value < before else last_gain
                is_stuck = generation - last_gain > PATIENCE * (1 + 3 * part.dimension / population)
                is_small = strategy.deviations[is_real].max(initial=0) < SMALLEST and (
                    least_steps is None or is_real.any()
                )
                if part.done or is_stuck or is_small or stops.fire(values, part.best_value):
                    break
                if least_steps is not None:
                    strategy.keep_at_least(least_steps)
        return part

    def _start(self, start: Floats | None) -> Floats:
        return self._rng.uniform(-INNER, INNER, self._whole.dimension) if start is None else start


PATIENCE, SMALLEST, INNER = 10, 1e-12, 80.0


class _Stops:
    """By a window of generations whose values hardly differ, against the gap to the record or against rounding."""

    def __init__(self, record: float) -> None:
        self._record, self._generations = record, 0
        self._lowest, self._highest = math.inf, -math.inf

    def fire(self, values: list[float], best: float) -> bool:
        self._generations += 1
        self._lowest, self._highest = min(self._lowest, *values), max(self._highest, *values)
        if self._generations % WINDOW:
            return False
        spread, self._lowest, self._highest = self._highest - self._lowest, math.inf, -math.inf
        is_hopeless = (
            spread * HOPELESS < best - self._record and not self._record < INFEASIBLE <= best < math.inf
        )
        return is_hopeless or spread <= 1e-14 * abs(best)
