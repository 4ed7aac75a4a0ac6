"""The default engine: the algorithm of pycma 4.4.2 in numba kernels."""

import functools
import struct
from typing import Any, cast

import numba
import numpy as np

from mscbench.algorithms.cma.covariance import cap_deviations, reset_covariance
from mscbench.algorithms.cma.engine import Stops
from mscbench.algorithms.cma.sampling import sample, to_points
from mscbench.algorithms.cma.state import LAYOUT, State, initial_state
from mscbench.algorithms.cma.stops import fired_stops, record_generation, stop_names
from mscbench.algorithms.cma.update import adapt
from mscbench.arrays import Floats
from mscbench.compiling.jit import kernel
from mscbench.compiling.structure import Structure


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
def _ask(es: State) -> None:
    sample(es)


@kernel
def _map_mean(es: State, mean: Floats, point: Floats) -> None:
    to_points(es, mean, point)


@functools.cache
def sampling_code() -> tuple[Any, ...]:
    """Return the machine code of `_begin`, `_ask` and `_map_mean`.

    Calling the machine code itself saves looking at the types in every generation.
    """
    rows = numba.float64[:, ::1]
    ways_in: dict[Any, Any] = {_begin: [], _ask: [], _map_mean: [rows, rows]}
    return tuple(way.compile((LAYOUT, *arguments)) for way, arguments in ways_in.items())


@functools.cache
def updating_code() -> Any:
    """Return the machine code of `_tell`, which another process can compile beside `sampling_code`."""
    return cast(Any, _tell).compile((LAYOUT,))


class CompiledEngine:
    """An `Engine` whose generations are drawn and learnt from in compiled code.

    engine = CompiledEngine(np.zeros(10), 30.0, 10, Stops(), np.random.default_rng(1))
    while not engine.tell([f(x) for x in engine.ask()]):
        pass
    """

    def __init__(
        self, x0: Floats, sigma0: float, population: int, stops: Stops, rng: np.random.Generator
    ) -> None:
        self.state = initial_state(x0, sigma0, population, stops)
        self._structure = Structure(LAYOUT, self.state)
        self._address = self._structure.address
        begin, self._ask, self._map_mean = sampling_code()
        self._tell = updating_code()
        self._store = struct.Struct(f"{population}d").pack_into  # the quickest way from list to array
        self._values = self.state.values.data
        self._rng = rng
        self._generations_drawn = 0
        begin(self._address)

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
        return stop_names(mask) if mask else ()

    def mean_point(self) -> Floats:
        point = np.empty((1, len(self.state.mean)))
        self._map_mean(self._address, self.state.mean[None], point)
        return point.ravel()

    def best(self) -> tuple[Floats, float]:
        return self.state.best_point.copy(), self._structure.number("best_value")
