"""What msc-plus adds to CMA-ES: a strategy with two more settings, and its own rules for giving up a run.

No rule here depends on the scale of f.
"""

import math

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH
from mscbench.algorithms.cma.engine import strategy_parameters
from mscbench.algorithms.plus.probing import Exactness
from mscbench.arrays import Floats
from mscbench.objectives.constrained import INFEASIBLE

WINDOW = 10  # generations
HOPELESS = 100  # a run ends if the gap to the best value is so many times the spread of a window's values
WITHIN_NOISE = 8  # standard errors, over which a window's values spread when only noise is left
PATIENCE = 10  # generations, times 1 + 3·D / population


class ShapedStrategy:
    """A CMA-ES in numpy that can begin with a given covariance, and keep a least step size for whole numbers.

    The compiled engine follows pycma step for step, and does neither.
    """

    def __init__(self, mean: Floats, sigma: float, population: int, shape: Floats | None = None) -> None:
        dimension = len(mean)
        if shape is None:
            shape = np.eye(dimension)
        self.mean = mean.copy()
        self.sigma = sigma
        self.population = population
        self.covariance = shape.copy()
        self._rates = strategy_parameters(dimension, population)
        self._path_c = np.zeros(dimension)
        self._path_sigma = np.zeros(dimension)
        self._generation = 0
        self._decompose()

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each variable."""
        return np.asarray(self.sigma * np.sqrt((self._root**2).sum(axis=1)))

    def ask(self, rng: np.random.Generator) -> Floats:
        """Return the next generation. A point outside the box is moved onto it."""
        normals = rng.standard_normal((self.population, len(self.mean)))
        return np.asarray((self.mean + self.sigma * normals @ self._root).clip(-HALF_WIDTH, HALF_WIDTH))

    def tell(self, ranked: Floats) -> None:
        """Update the distribution from the generation's points, sorted with the best first."""
        rates = self._rates
        steps = (ranked - self.mean) / self.sigma
        whitened = steps @ self._inverse_root
        weights = rates.weights[: rates.parents]
        mean_step = weights @ steps[: rates.parents]
        self.mean += self.sigma * mean_step
        self._generation += 1
        path_length = self._update_paths(mean_step, weights @ whitened[: rates.parents])
        self._update_covariance(steps, whitened)
        change = rates.c_sigma / rates.damping * (path_length / rates.expected_norm - 1)
        self.sigma *= math.exp(min(1.0, change))
        if self._generation % math.ceil(3 * rates.generations_per_decomposition) == 0:
            self._decompose()

    def keep_at_least(self, deviations: Floats) -> None:
        """Widen the distribution in each variable whose standard deviation is below the given one."""
        factors = np.maximum(deviations / self.deviations, 1)
        if factors.max() > 1:
            self.covariance[np.diag_indices(len(factors))] *= factors**2
            self._decompose()

    def _update_paths(self, mean_step: Floats, whitened_step: Floats) -> float:
        """Update both evolution paths, and return the length of the step-size path."""
        rates = self._rates
        dimension = len(self.mean)
        self._path_sigma *= 1 - rates.c_sigma
        self._path_sigma += math.sqrt(rates.c_sigma * (2 - rates.c_sigma) * rates.mu_eff) * whitened_step
        length = math.sqrt(self._path_sigma @ self._path_sigma)
        filled = 1 - (1 - rates.c_sigma) ** (2 * self._generation)  # the path is short at first
        gain = 0.0  # while that path is long, the rank-one path stalls
        if length**2 / dimension / filled < 2 + 4 / (dimension + 1):
            gain = math.sqrt(rates.c_c * (2 - rates.c_c) * rates.mu_eff)
        self._path_c = (1 - rates.c_c) * self._path_c + gain * mean_step
        return length

    def _update_covariance(self, steps: Floats, whitened: Floats) -> None:
        rates = self._rates
        # The negative weights act on steps of one length, so that no variance falls below 0.
        normalised = rates.weights * len(self.mean) / ((whitened**2).sum(axis=1) + 1e-9)
        weights = np.where(rates.weights < 0, normalised, rates.weights)
        rank_one = rates.c_1 * np.outer(self._path_c, self._path_c)
        rank_mu = rates.c_mu * (steps.T * weights) @ steps
        self.covariance *= 1 - rates.c_1 - rates.c_mu * rates.weights.sum()
        self.covariance += rank_one + rank_mu

    def _decompose(self) -> None:
        """Compute the covariance's square root and its inverse."""
        variances, axes = np.linalg.eigh(self.covariance)
        floor = 1e-15 * abs(variances[-1]) + 1e-200
        if variances[0] < floor:  # from rounding, or from points that were moved onto a wall
            variances = np.maximum(np.abs(variances), floor)
            self.covariance = (axes * variances) @ axes.T
        lengths = np.sqrt(variances)
        self._root = (axes * lengths) @ axes.T
        self._inverse_root = (axes / lengths) @ axes.T


class SettlingStop:
    """A stop that fires when the values of `WINDOW` generations hardly differ.

    Their spread is compared with their noise or rounding, and with the gap to `record`, the best value before
    this run.
    """

    def __init__(self, record: float, exactness: Exactness) -> None:
        self._record = record
        self._exactness = exactness
        self._generations = 0
        self._lowest = math.inf
        self._highest = -math.inf

    def fires(self, values: list[float], best: float) -> bool:
        """Take in a generation's values and this run's best value, and return whether to stop."""
        self._generations += 1
        self._lowest = min(self._lowest, *values)
        self._highest = max(self._highest, *values)
        if self._generations % WINDOW:
            return False
        spread = self._highest - self._lowest
        self._lowest = math.inf
        self._highest = -math.inf
        return self._is_hopeless(spread, best) or spread <= self._meaningless_spread(best)

    def _is_hopeless(self, spread: float, best: float) -> bool:
        seeks_feasibility = self._record < INFEASIBLE <= best < math.inf
        return spread * HOPELESS < best - self._record and not seeks_feasibility

    def _meaningless_spread(self, best: float) -> float:
        """Return the spread of values that rounding or noise explains."""
        rounding = 1e-14 * abs(best)
        if self._exactness.has_steps:
            # Steps may get finer near the minimum, and a run among them ends once all values are equal.
            return rounding
        return max(rounding, WITHIN_NOISE * self._exactness.error_of(best))


class StagnationStop:
    """A stop that fires when for long the best value has not fallen, nor the distribution halved its size."""

    def __init__(self, dimension: int, population: int) -> None:
        self._patience = PATIENCE * (1 + 3 * dimension / population)
        self._best = math.inf
        self._size = math.inf
        self._waited = 0

    def fires(self, best: float, size: float) -> bool:
        """Take in this run's best value and its largest standard deviation, and return whether to stop."""
        self._waited += 1
        if best < self._best or size < self._size / 2:
            self._best = best
            self._size = size
            self._waited = 0
        return self._waited > self._patience
