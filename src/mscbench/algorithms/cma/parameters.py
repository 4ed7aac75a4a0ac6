"""Weights and learning rates: Hansen's tutorial (arXiv:1604.00772) with the constants of pycma 4.4.2."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats


class Parameters(NamedTuple):
    weights: Floats  # by rank: the first `parents` sum to 1, the rest are not positive
    parents: int
    mu_eff: float
    c_c: float
    c_1: float
    c_mu: float
    c_sigma: float
    damping: float
    expected_norm: float
    generations_per_decomposition: float


def expected_normal_norm(dimension: int) -> float:
    """Return E‖N(0, I)‖: exactly up to D = 100 and by a series above, as pycma does."""
    if dimension <= 100:
        return math.sqrt(2) * math.gamma((dimension + 1) / 2) / math.gamma(dimension / 2)
    return math.sqrt(dimension) * (1 - 1 / (4 * dimension) + 1 / (26 * dimension**2))


@functools.lru_cache(maxsize=256)
def strategy_parameters(n: int, population: int) -> Parameters:
    parents = population // 2
    raw = np.array([math.log((population + 1) / 2) - math.log(rank + 1) for rank in range(population)])
    positive, negative = (part / abs(math.fsum(part)) for part in (raw[:parents], raw[parents:]))
    mu_eff, mu_eff_negative = 1 / math.fsum(positive**2), 1 / math.fsum(negative**2)
    c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, 2 * (mu_eff + 1 / mu_eff - 1.75) / ((n + 2) ** 2 + mu_eff))
    negative_mass = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_negative / (mu_eff + 2), (1 - c_1 - c_mu) / c_mu / n)
    c_sigma = (mu_eff + 2) / (n + mu_eff + 3)
    return Parameters(
        weights=np.concatenate([positive, negative * negative_mass]),
        parents=parents,
        mu_eff=mu_eff,
        c_c=(4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n),
        c_1=c_1,
        c_mu=c_mu,
        c_sigma=c_sigma,
        damping=1 + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + c_sigma,
        expected_norm=expected_normal_norm(n),
        generations_per_decomposition=1 / (c_1 + c_mu) / n / 10,
    )
