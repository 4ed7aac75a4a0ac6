"""Building a callable function for the kernel: from a formula, or from a CEC definition and its data."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from mscbench.arrays import Floats, Indices, Points
from mscbench.compiling.cache import compile_once
from mscbench.compiling.jit import c_function
from mscbench.compiling.lanes import LANES, padded
from mscbench.compiling.lists import OBJECT
from mscbench.suites.cec import basics, kernels
from mscbench.suites.cec.data import Data
from mscbench.suites.cec.definitions import DEFINITIONS, RATES, Basic, Hybrid, Part
from mscbench.suites.cec.dense import dense_rotation, ordered_product

_BLOCK_SIGNATURE = types.void(types.intp, types.intp)


@functools.cache
def entry_points() -> tuple[Any, ...]:
    """Return the machine code of the four kernels that Python calls.

    Calling the machine code itself saves looking at the types in every call.
    """
    c_function(kernels.evaluate_block, _BLOCK_SIGNATURE)
    vector, rows = types.float64[:], types.float64[:, :]
    ways_in: dict[Any, Any] = {
        kernels.of_point: [vector],
        kernels.into_array: [rows, vector],
        kernels.of_array: [rows, OBJECT],
        kernels.of_lists: [OBJECT, OBJECT],
    }
    return tuple(way.compile((types.intp, *arguments)) for way, arguments in ways_in.items())


class KernelFunction:
    """A function that the kernel evaluates, which maps rows of points to a list of their values.

    `of_point` and `into_array` are quicker. They take arrays of float64 of the right shape, unchecked.
    """

    def __init__(self, dimension: int, arguments: tuple[Any, ...]) -> None:
        compile_once("cec", entry_points)
        self._arguments, self._dimension, self._step = arguments, dimension, padded(dimension)
        self._memory: list[Any] = []  # what the addresses point to

    def _assemble(self, parts: list[tuple[Any, ...]], bias: float) -> None:
        room = (self._floats(np.zeros(kernels.BLOCK * max(self._step, len(parts)))) for _ in range(6))
        block = c_function(kernels.evaluate_block, _BLOCK_SIGNATURE).address
        whole = (
            block,
            self._dimension,
            self._step,
            self._records(parts, kernels.PART),
            len(parts),
            *room,
            bias,
        )
        self._address = self._records([whole], kernels.FUNCTION)
        of_point, into_array, self._of_array, self._of_lists = entry_points()
        self.of_point: Callable[[Floats], float] = functools.partial(of_point, self._address)
        self.into_array: Callable[[Floats, Floats], float] = functools.partial(into_array, self._address)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments  # addresses mean nothing in a copy

    def __call__(self, points: Points) -> list[float]:
        values = [0.0] * len(points)
        if type(points) is list and self._of_lists(self._address, points, values):
            return values
        rows = np.asarray(points, float)
        if rows.ndim != 2 or not self._of_array(self._address, rows, values):
            raise ValueError(f"expected rows of {self._dimension} coordinates, got shape {rows.shape}")
        return values

    def _basic(self, name: str, size: int) -> tuple[int, int]:
        function, constants = basics.CONSTANTS.get(name) or (getattr(basics, name), lambda _: [])
        return c_function(function, kernels.BASIC_SIGNATURE).address, self._floats(constants(size))

    def _floats(self, values: ArrayLike) -> int:
        """Store the values and return their address.

        They begin at the start of a cache line, and have room for a whole vector after them.
        """
        flat = np.ravel(values)
        self._memory.append(room := np.zeros(len(flat) + 3 * LANES))
        start = -room.ctypes.data % (8 * LANES) // 8
        room[start : start + len(flat)] = flat
        return int(room[start:].ctypes.data)

    def _records(self, records: list[Any], kind: Any) -> int:
        self._memory.append(np.array(records, dtype=kind))
        return int(self._memory[-1].ctypes.data)


class FormulaFunction(KernelFunction):
    """One formula at x − shift, plus a bias. The formula may also be the name of a basic function."""

    def __init__(
        self, formula: basics.Basic | str, shift: Floats, constants: Sequence[float], bias: float
    ) -> None:
        super().__init__(dimension := len(shift), (formula, shift, constants, bias))
        if isinstance(formula, str):
            code = self._basic(formula, dimension)
        else:
            code = c_function(formula, kernels.BASIC_SIGNATURE).address, self._floats(constants)
        pieces = self._records([(*code, 0, dimension, 0)], kernels.PIECE)
        unrotated = self._floats(shift), self._floats(np.ones(dimension)), 0, 0
        self._assemble([(*unrotated, pieces, 1, 0, 0, 1, 1)], bias)


class CecFunction(KernelFunction):
    """One CEC function in one dimension, or its dense form."""

    def __init__(self, suite: str, number: int, dimension: int, bias: float, dense_instance: int = 0) -> None:
        super().__init__(dimension, (suite, number, dimension, bias, dense_instance))
        self._dense = dense_rotation(number, dimension, dense_instance) if dense_instance else None
        definition = DEFINITIONS[suite][number]
        parts = definition if isinstance(definition, list) else [Part(definition, 0, 0)]
        data = Data(suite, number, dimension, len(parts))
        shifts, rotations = data.shifts(), data.rotations()
        shuffles = (
            data.shuffles() if isinstance(parts[0].function, Hybrid) else [np.arange(dimension)] * len(parts)
        )
        self._assemble(
            [self._part(*each) for each in zip(parts, shifts, rotations, shuffles, strict=True)], bias
        )
        rotation = rotations[0] if self._dense is None else ordered_product(rotations[0], self._dense)
        self.optimum_point = _optimum_point(parts[0].function, shifts[0], rotation)

    def _part(self, part: Part, shift: Floats, rotation: Floats, shuffle: Indices) -> tuple[Any, ...]:
        function, n = part.function, self._dimension
        if isinstance(function, Hybrid):
            rates, pieces = np.ones(n), self._hybrid_pieces(function, shift, shuffle)
        else:
            rates, pieces = _rates(function.name, shift), [(*self._basic(function.name, n), 0, n, 0)]
            shift = shift * function.is_shifted
        is_rotated, first = isinstance(function, Hybrid) or function.is_rotated, 0
        # The dense form is the same part at shift + Q·(x − shift).
        if (
            self._dense is not None
            and isinstance(function, Basic)
            and (not is_rotated or function.name == "lunacek")
        ):
            first, rates = self._transposed(rates[:, None] * self._dense), np.ones(n)
        elif self._dense is not None:
            rotation = ordered_product(rotation, self._dense)
        matrices = first, self._transposed(rotation[shuffle]) if is_rotated else 0
        records = self._records(pieces, kernels.PIECE)
        return self._floats(shift), self._floats(rates), *matrices, records, len(pieces), *part[1:]

    def _transposed(self, rotation: Floats) -> int:
        matrix = np.zeros((self._dimension, self._step))
        matrix[:, : self._dimension] = rotation.T
        return self._floats(matrix)

    def _hybrid_pieces(self, hybrid: Hybrid, shift: Floats, shuffle: Indices) -> list[tuple[int, ...]]:
        sizes = [math.ceil(share * self._dimension) for share in hybrid.shares.values()]
        sizes[0 if hybrid.rest_goes_first else -1] += self._dimension - sum(sizes)
        pieces: list[tuple[int, ...]] = []
        for name, size, start in zip(hybrid.shares, sizes, itertools.accumulate([0, *sizes]), strict=False):
            if name == "schaffer_f7":  # it reads the first coordinates, whatever its own are
                start = 0
            if size == 0:
                name, size, start = f"empty_{name}", 1, shuffle.tolist().index(0)
            pieces.append((*self._basic(name, size), start, size, self._floats(_rates(name, shift[:size]))))
        return pieces


def _rates(name: str, shift: Floats) -> Floats:
    """Return the factor on each coordinate. Lunacek's function also mirrors those whose shift is negative."""
    signs = np.where(shift < 0, -1.0, 1.0) if name == "lunacek" else np.ones(len(shift))
    return RATES.get(name, 1.0) * signs


def _optimum_point(function: Basic | Hybrid, shift: Floats, rotation: Floats) -> Floats:
    if isinstance(function, Hybrid):
        return shift
    if function.name == "levy":  # CEC2017 did not move its minimum from (1, ..., 1) to the shift
        return np.asarray(shift + np.linalg.solve(rotation, np.ones(len(shift))))
    return shift if function.is_shifted else np.zeros(len(shift))
