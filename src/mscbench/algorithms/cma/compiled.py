"""The default engine: the algorithm of pycma 4.4.2 in numba kernels."""

import functools
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from mscbench.algorithms.cma.distribution import adapt, cap_deviations, reset_covariance, sample, to_points
from mscbench.algorithms.cma.engine import Stops
from mscbench.algorithms.cma.state import STATE_TYPE, EngineState, initial_state
from mscbench.algorithms.cma.stops import fired_stops, record_generation, stop_names
from mscbench.arrays import Floats
from mscbench.compiling.jit import kernel, machine_code
from mscbench.compiling.structure import Structure


@kernel
def _begin(es: EngineState) -> None:
    reset_covariance(es)
    cap_deviations(es)


@kernel
def _tell(es: EngineState) -> int:
    record_generation(es)
    adapt(es)
    return fired_stops(es)


@kernel
def _ask(es: EngineState) -> None:
    sample(es)


@kernel
def _map_mean(es: EngineState, mean: Floats, point: Floats) -> None:
    to_points(es, mean, point)


class SamplingCode(NamedTuple):
    """The machine code of three kernels. Calling it directly saves a look at the types in each generation."""

    begin: Callable[[int], None]
    ask: Callable[[int], None]
    map_mean: Callable[[int, Floats, Floats], None]


@functools.cache
def sampling_code() -> SamplingCode:
    rows = numba.float64[:, ::1]
    return SamplingCode(
        begin=machine_code(_begin, STATE_TYPE),
        ask=machine_code(_ask, STATE_TYPE),
        map_mean=machine_code(_map_mean, STATE_TYPE, rows, rows),
    )


@functools.cache
def updating_code() -> Any:
    """Return the machine code of `_tell`, which another process can compile beside `sampling_code`."""
    return machine_code(_tell, STATE_TYPE)


class CompiledEngine:
    """An `Engine` whose generations are drawn and learnt from in compiled code.

    Example:
        engine = CompiledEngine(np.zeros(10), 30.0, 10, Stops(), np.random.default_rng(1))
        while not engine.tell([f(x) for x in engine.ask()]):
            pass
    """

    def __init__(
        self, x0: Floats, sigma0: float, population: int, stops: Stops, rng: np.random.Generator
    ) -> None:
        self.state = initial_state(x0, sigma0, population, stops)
        self._structure = Structure(STATE_TYPE, self.state)
        self._address = self._structure.address
        code = sampling_code()
        self._ask = code.ask
        self._map_mean = code.map_mean
        self._tell = updating_code()
        self._store = struct.Struct(f"{population}d").pack_into  # the quickest way from list to array
        self._values = self.state.values.data
        self._rng = rng
        self._generations_drawn = 0  # for how many more generations `state.normals` has numbers
        code.begin(self._address)

    @property
    def sigma(self) -> float:
        return float(self._structure.number("sigma"))

    def ask(self) -> Floats:
        if not self._generations_drawn:
            self._generations_drawn = len(self._rng.standard_normal(out=self.state.normals))
        self._ask(self._address)
        return self.state.points

    def tell(self, values: list[float]) -> tuple[str, ...]:
        self._generations_drawn -= 1
        self._store(self._values, 0, *values)
        mask = self._tell(self._address)
        if not mask:
            return ()
        return stop_names(mask)

    def mean_point(self) -> Floats:
        point = np.empty((1, len(self.state.mean)))
        self._map_mean(self._address, self.state.mean[None], point)
        return point.ravel()

    def best(self) -> tuple[Floats, float]:
        return self.state.best_point.copy(), self._structure.number("best_value")
