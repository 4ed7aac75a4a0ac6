"""The searches that msc-plus chooses among. All evaluate one objective, which keeps the best point."""

import contextlib
import math
import statistics
from collections import deque

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.cma.engine import Stops, default_population
from mscbench.algorithms.cma.running import start_engine
from mscbench.algorithms.minion import Minion
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.plus.probing.exactness import Exactness, exactness_at
from mscbench.algorithms.plus.searches.descent import Descent, descend
from mscbench.algorithms.plus.searches.retries import Retries
from mscbench.algorithms.plus.searches.stage import in_the_standard_box, stage
from mscbench.algorithms.plus.searches.stops import Settling, Stagnation
from mscbench.algorithms.plus.searches.strategy import Strategy
from mscbench.algorithms.solver import MAX_SEED, Solver
from mscbench.arrays import Floats, Indices
from mscbench.objectives.objective import Objective

BASINS = MscCmaEs(tolerances="relative", refinement=False, sample_size=2048, schedule="C")
NL_SHADE, JSO, L_SRTDE, RDEX = Minion("NLSHADE_RSP"), Minion("jSO"), Minion("LSRTDE"), Minion("RDEX")

# Evaluations per variable.
START_SAMPLE, DESCENT, POLISH = 2, 400, 50
# First steps, in the standard box.
LONG_REACH, SHORT_REACH = 20.0, 0.1
INNER = 80.0  # CMA-ES starts within this part of the box
SMALLEST = 1e-12  # a CMA-ES ends at this standard deviation
FLOOR = 30.0  # an error so many times the expected one does not fall with f
NO_VALUE_STOPS = Stops(tolfun=0, tolfunhist=0, tolx=SMALLEST)


class Searches:
    """The searches on one objective. Most return their `stage`, which holds their own best point."""

    def __init__(
        self, objective: Objective, rng: np.random.Generator, may_descend: bool, workers: int = 1
    ) -> None:
        self._whole, self.rng, self._may_descend, self.workers = objective, rng, may_descend, workers
        self.retries, self.exactness = Retries(objective), Exactness()
        self.ends_of_descents: deque[Floats] = deque(maxlen=40)  # the latest ones, from random points
        self.spread = 0.0  # of the first sample's values, from the best to the median

    def stage(
        self, budget: float, variables: Indices | None = None
    ) -> contextlib.AbstractContextManager[Objective]:
        return stage(self._whole, self.retries, budget, variables)

    def measure_exactness(self) -> None:
        """Measure the function's noise or rounding at the best point."""
        if self._whole.best_value < math.inf:
            with self.stage(self._whole.remaining) as part:
                self.exactness = exactness_at(
                    StandardBox(part).evaluate, self.best(), self._whole.best_value, self.spread, self.rng
                )

    def meets_a_floor(self) -> bool:
        """Measure an inexact function again, and return whether its error has failed to fall with f."""
        before = self.exactness
        if before.level:
            self.measure_exactness()
        return self.exactness.level > FLOOR * before.error_of(self.exactness.value)

    def descent_from(self, x: Floats, value: float, reach: float) -> Descent:
        return Descent(x, value, reach, self.exactness, self.workers)

    def best(self) -> Floats:
        """Return the best point so far in the standard box, or a random point if no value is finite yet."""
        if self._whole.best_value == math.inf:
            return self._start(None)
        return StandardBox(self._whole).from_problem(self._whole.best_point)

    def sample(self, budget: float) -> Objective:
        """Evaluate a few random points, and note by how much their values differ."""
        return self._sample(budget)[0]

    def sample_until_values_differ(self) -> None:
        """Sample once, or on for as long as all is one plateau, such as a constant penalty."""
        is_flat = True
        while is_flat:
            finite = [value for value in self._sample(self._whole.remaining)[1] if value < math.inf]
            is_flat = len(finite) > 1 and max(finite) == self._whole.best_value

    def _sample(self, budget: float) -> tuple[Objective, list[float]]:
        dimension, size = self._whole.dimension, self._for_all_workers(START_SAMPLE * self._whole.dimension)
        values = []
        with self.stage(budget) as part:
            values = StandardBox(part).evaluate(self.rng.uniform(-HALF_WIDTH, HALF_WIDTH, (size, dimension)))
            if not self.spread and (finite := [value for value in values if value < math.inf]):
                self.spread = statistics.median_high(finite) - min(finite)
        return part, values

    def descend_from_best_of(self, found: Objective, budget: float) -> None:
        if self._may_descend:
            with self.stage(min(budget, DESCENT * found.dimension)) as part:
                box = StandardBox(part)
                descent = self.descent_from(box.from_problem(found.best_point), found.best_value, LONG_REACH)
                descend(box, descent, self._whole.best_value)
                self.ends_of_descents.append(descent.x)

    def polish(self, found: Objective, variables: Indices | None = None) -> Objective:
        """Make a short descent from the best point of `found`, and return the better of the two stages."""
        if not self._may_descend:
            return found
        with self.stage(POLISH * found.dimension, variables) as part:
            box = StandardBox(part)
            descend(box, self.descent_from(box.from_problem(found.best_point), found.best_value, SHORT_REACH))
        return part if part.best_value < found.best_value else found

    def solve_with(self, solver: Solver, budget: float, variables: Indices | None = None) -> Objective:
        """Run another solver once, and polish its result. On too small a budget, try random points."""
        with self.stage(budget, variables) as part:
            if part.budget >= solver.minimum_budget(part.dimension):
                solver.run(in_the_standard_box(part, clips=solver is RDEX), int(self.rng.integers(MAX_SEED)))
            else:
                StandardBox(part).evaluate(
                    self.rng.uniform(-HALF_WIDTH, HALF_WIDTH, (part.budget, part.dimension))
                )
        return self.polish(part, variables)

    def cma(
        self, sigma: float, population_factor: float, budget: float, start: Floats | None = None
    ) -> Objective:
        """Run one CMA-ES, for as long as it may still beat the best value so far."""
        stops = Settling(self._whole.best_value, self.exactness)
        with self.stage(budget) as part:
            box, population = StandardBox(part), self._population(population_factor)
            engine = start_engine("compiled", self._start(start), sigma, population, NO_VALUE_STOPS, self.rng)
            while True:
                values = box.evaluate(engine.ask())
                if part.done or engine.tell(values) or stops.fires(values, part.best_value):
                    break
        return part

    def shaped_cma(
        self,
        sigma: float,
        population_factor: float,
        budget: float,
        start: Floats | None = None,
        *,
        shape: Floats | None = None,
        least_steps: Floats | None = None,
    ) -> Objective:
        """Run one CMA-ES as `cma` does, but with the numpy `Strategy`, which has two more settings.

        `shape` is the first covariance. `least_steps` is each variable's least standard deviation, which
        keeps whole numbers moving, and is 0 for a real variable.
        """
        dimension = self._whole.dimension
        population = self._population(population_factor)
        strategy = Strategy(self._start(start), sigma, population, shape)
        settling, stagnation = (
            Settling(self._whole.best_value, self.exactness),
            Stagnation(dimension, population),
        )
        is_real = np.ones(dimension, bool) if least_steps is None else least_steps == 0
        with self.stage(budget) as part, contextlib.suppress(np.linalg.LinAlgError):
            box = StandardBox(part)
            while True:
                points = strategy.ask(self.rng)
                values = box.evaluate(points)
                strategy.tell(points[np.argsort(values, kind="stable")])
                size, best = max(strategy.deviations[is_real], default=1.0), part.best_value
                if (
                    part.done
                    or size < SMALLEST
                    or stagnation.fires(best, size)
                    or settling.fires(values, best)
                ):
                    break
                if least_steps is not None:
                    strategy.keep_at_least(least_steps)
        return part

    def _population(self, factor: float) -> int:
        return self._for_all_workers(default_population(self._whole.dimension) * factor)

    def _for_all_workers(self, size: float) -> int:
        return self.workers * math.ceil(int(size) / self.workers)

    def _start(self, start: Floats | None) -> Floats:
        return self.rng.uniform(-INNER, INNER, self._whole.dimension) if start is None else start
