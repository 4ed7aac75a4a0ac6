"""A CMA-ES in numpy that can begin with a given covariance, and keep a least step size for whole numbers.

The compiled engine follows pycma step for step, and does neither.
"""

import math

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH
from mscbench.algorithms.cma.parameters import strategy_parameters
from mscbench.arrays import Floats


class Strategy:
    def __init__(self, mean: Floats, sigma: float, population: int, shape: Floats | None = None) -> None:
        size = len(mean)
        self.mean, self.sigma, self.population = mean.copy(), sigma, population
        self.covariance = np.eye(size) if shape is None else shape.copy()
        self._constants = strategy_parameters(size, population)
        self._path_c, self._path_sigma = np.zeros(size), np.zeros(size)
        self._generation = 0
        self._decompose()

    @property
    def deviations(self) -> Floats:
        return np.asarray(self.sigma * np.sqrt((self._root**2).sum(axis=1)))

    def ask(self, rng: np.random.Generator) -> Floats:
        normals = rng.standard_normal((self.population, len(self.mean)))
        return np.asarray((self.mean + self.sigma * normals @ self._root).clip(-HALF_WIDTH, HALF_WIDTH))

    def tell(self, ranked: Floats) -> None:
        """Update the distribution from the generation's points, sorted with the best first."""
        c, size = self._constants, len(self.mean)
        steps = (ranked - self.mean) / self.sigma
        whitened = steps @ self._inverse_root
        parents = c.weights[: c.parents]
        step = parents @ steps[: c.parents]
        self.mean += self.sigma * step
        self._generation += 1
        self._path_sigma *= 1 - c.c_sigma
        self._path_sigma += math.sqrt(c.c_sigma * (2 - c.c_sigma) * c.mu_eff) * (
            parents @ whitened[: c.parents]
        )
        length = math.sqrt(self._path_sigma @ self._path_sigma)
        is_steady = length**2 / size / (1 - (1 - c.c_sigma) ** (2 * self._generation)) < 2 + 4 / (size + 1)
        self._path_c = (1 - c.c_c) * self._path_c + is_steady * math.sqrt(
            c.c_c * (2 - c.c_c) * c.mu_eff
        ) * step
        # The negative weights act on steps of one length, so that no variance falls below 0.
        weights = np.where(c.weights < 0, c.weights * size / ((whitened**2).sum(axis=1) + 1e-9), c.weights)
        self.covariance *= 1 - c.c_1 - c.c_mu * c.weights.sum()
        self.covariance += c.c_1 * np.outer(self._path_c, self._path_c) + c.c_mu * (steps.T * weights) @ steps
        self.sigma *= math.exp(min(1.0, c.c_sigma / c.damping * (length / c.expected_norm - 1)))
        if self._generation % math.ceil(3 * c.generations_per_decomposition) == 0:
            self._decompose()

    def keep_at_least(self, deviations: Floats) -> None:
        """Widen the distribution in each variable whose standard deviation is below the given one."""
        factors = np.maximum(deviations / self.deviations, 1)
        if factors.max() > 1:
            self.covariance[np.diag_indices(len(factors))] *= factors**2
            self._decompose()

    def _decompose(self) -> None:
        variances, axes = np.linalg.eigh(self.covariance)
        floor = 1e-15 * abs(variances[-1]) + 1e-200
        if variances[0] < floor:  # from rounding, or from points that were moved onto a wall
            variances = np.maximum(np.abs(variances), floor)
            self.covariance = (axes * variances) @ axes.T
        lengths = np.sqrt(variances)
        self._root, self._inverse_root = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
