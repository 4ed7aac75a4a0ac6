"""The reference engine: the `cma` package, kept away from files and the global random state."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH
from mscbench.algorithms.cma.engine import Stops
from mscbench.arrays import Floats

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import cma


def pycma_options(population: int, stops: Stops) -> dict[str, Any]:
    options = {name: value for name, value in dataclasses.asdict(stops).items() if value is not None}
    del options["population_range"]
    return options | {
        "bounds": [-HALF_WIDTH, HALF_WIDTH],
        "popsize": population,
        "seed": math.nan,  # any number would reseed numpy's global state
        "signals_filename": "",
        "verb_disp": 0,
        "verb_log": 0,
        "verbose": -9,
    }


class PycmaEngine:
    """An `Engine` that is run by the `cma` package."""

    def __init__(
        self, x0: Floats, sigma0: float, population: int, stops: Stops, rng: np.random.Generator
    ) -> None:
        self._x0 = x0
        self._population_range = stops.population_range
        self._asked: list[Floats] = []
        options = pycma_options(population, stops) | {"randn": lambda *shape: rng.standard_normal(shape)}
        # pycma cannot cap the deviation of a single variable, so D = 1 gets an idle second one.
        if len(x0) == 1:
            x0 = np.append(x0, 0.0)
        self._strategy = cma.CMAEvolutionStrategy(x0, sigma0, options)

    @property
    def sigma(self) -> float:
        return float(self._strategy.sigma)

    def ask(self) -> Floats:
        self._asked = self._strategy.ask()
        return np.array(self._asked)[:, : len(self._x0)]

    def tell(self, values: list[float]) -> tuple[str, ...]:
        self._strategy.tell(self._asked, values)
        stops = tuple(self._strategy.stop())
        if max(values) - min(values) < self._population_range:
            stops += ("population_range",)
        return stops

    def mean_point(self) -> Floats:
        return np.array(self._strategy.to_phenotype(self._strategy.mean))[: len(self._x0)]

    def best(self) -> tuple[Floats, float]:
        best = self._strategy.best
        if best.x is None:
            return self._x0, math.inf
        return np.array(best.x)[: len(self._x0)], float(best.f)
