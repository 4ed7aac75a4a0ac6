"""The default engine: the algorithm of pycma 4.4.2 in numba kernels."""

import functools
import struct
from typing import Any

import numba
import numpy as np

from mscbench.algorithms.cma.covariance import cap_deviations, reset_covariance
from mscbench.algorithms.cma.engine import Stops
from mscbench.algorithms.cma.sampling import sample, to_points
from mscbench.algorithms.cma.state import State, compiled_handle, initial_state
from mscbench.algorithms.cma.stops import fired_stops, record_generation, stop_names
from mscbench.algorithms.cma.update import adapt
from mscbench.compiling.jit import kernel
from mscbench.objectives.objective import Floats


@kernel
def _begin(es: State) -> None:
    reset_covariance(es)
    cap_deviations(es)


@kernel
def _tell(es: State) -> int:
    record_generation(es)
    adapt(es)
    return fired_stops(es)


@kernel
def _sigma_and_best_value(es: State) -> tuple[float, float]:
    return es.sigma, es.best_value


@functools.cache
def _without_dispatch(function: Any, state_type: Any) -> Any:
    """The machine code for one type, which saves looking the type up in every generation."""
    return function.compile((state_type,))


class CompiledEngine:
    """An `Engine`.

    engine = CompiledEngine(np.zeros(10), 30.0, 10, Stops(), np.random.default_rng(1))
    while not engine.tell([f(x) for x in engine.ask()]):
        pass
    """

    def __init__(
        self, x0: Floats, sigma0: float, population: int, stops: Stops, rng: np.random.Generator
    ) -> None:
        self.state = initial_state(x0, sigma0, population, stops)
        self._handle = compiled_handle(self.state)
        state_type = numba.typeof(self._handle)
        self._sample = _without_dispatch(sample, state_type)
        self._tell = _without_dispatch(_tell, state_type)
        self._store = struct.Struct(f"{population}d").pack_into  # the quickest way from list to array
        self._values = self.state.values.data
        self._rng = rng
        self._generations_drawn = 0
        _begin(self._handle)

    @property
    def sigma(self) -> float:
        return _sigma_and_best_value(self._handle)[0]

    def ask(self) -> Floats:
        if not self._generations_drawn:
            self._generations_drawn = len(self._rng.standard_normal(out=self.state.normals))
        self._sample(self._handle)
        return self.state.points

    def tell(self, values: list[float]) -> tuple[str, ...]:
        self._generations_drawn -= 1
        self._store(self._values, 0, *values)
        mask = self._tell(self._handle)
        return stop_names(mask) if mask else ()

    def mean_point(self) -> Floats:
        point = np.empty((1, len(self.state.mean)))
        to_points(self._handle, self.state.mean[None].copy(), point)
        return point.ravel()

    def best(self) -> tuple[Floats, float]:
        return self.state.best_point.copy(), _sigma_and_best_value(self._handle)[1]
