"""Building a callable function for the kernel: from a formula, or from a CEC definition and its data."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from mscbench.arrays import Floats, Indices, Points
from mscbench.compiling.cache import compile_once
from mscbench.compiling.jit import c_function, machine_code
from mscbench.compiling.lanes import LANES, first_aligned_index, padded
from mscbench.compiling.lists import OBJECT
from mscbench.suites.cec import basics, kernels
from mscbench.suites.cec.data import OrganisersData
from mscbench.suites.cec.definitions import RATES, Basic, CompositionPart, Hybrid, parts_of
from mscbench.suites.cec.dense import dense_rotation, ordered_product
from mscbench.suites.cec.kernels import FunctionRecord, PartRecord, PieceRecord

_BLOCK_SIGNATURE = types.void(types.intp, types.intp)


class EntryPoints(NamedTuple):
    """The machine code of the kernels that Python calls. Calling it directly saves a look at the types."""

    of_point: Callable[[int, Floats], float]
    into_array: Callable[[int, Floats, Floats], float]
    of_array: Callable[[int, Floats, list[float]], bool]
    of_lists: Callable[[int, Points, list[float]], bool]


@functools.cache
def entry_points() -> EntryPoints:
    c_function(kernels.evaluate_block, _BLOCK_SIGNATURE)
    address = types.intp
    vector = types.float64[:]
    rows = types.float64[:, :]
    return EntryPoints(
        of_point=machine_code(kernels.of_point, address, vector),
        into_array=machine_code(kernels.into_array, address, rows, vector),
        of_array=machine_code(kernels.of_array, address, rows, OBJECT),
        of_lists=machine_code(kernels.of_lists, address, OBJECT, OBJECT),
    )


class KernelFunction:
    """A function that the kernel evaluates, which maps rows of points to a list of their values.

    `of_point` and `into_array` are quicker. They take arrays of float64 of the right shape, unchecked.
    """

    def __init__(self, dimension: int, arguments: tuple[Any, ...]) -> None:
        compile_once("cec", entry_points)
        self._arguments = arguments  # with which the subclass makes a copy
        self._dimension = dimension
        self._step = padded(dimension)
        self._memory: list[Any] = []  # what the addresses point to

    def _assemble(self, parts: list[PartRecord], bias: float) -> None:
        """Make the record of the whole function, after which it can be called."""

        def working_memory() -> int:
            return self._store_floats(np.zeros(kernels.BLOCK * max(self._step, len(parts))))

        whole = FunctionRecord(
            block=c_function(kernels.evaluate_block, _BLOCK_SIGNATURE).address,
            dimension=self._dimension,
            step=self._step,
            parts=self._store_records(parts, kernels.PART),
            part_count=len(parts),
            points=working_memory(),
            moved=working_memory(),
            turned=working_memory(),
            scaled=working_memory(),
            values=working_memory(),
            weights=working_memory(),
            bias=bias,
        )
        self._address = self._store_records([whole], kernels.FUNCTION)
        code = entry_points()
        self._of_array = code.of_array
        self._of_lists = code.of_lists
        self.of_point = functools.partial(code.of_point, self._address)
        self.into_array = functools.partial(code.into_array, self._address)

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

    def _piece(self, formula: basics.Formula, constants: Sequence[float], size: int) -> PieceRecord:
        """Return the record of a formula on the first `size` coordinates."""
        code = c_function(formula, kernels.BASIC_SIGNATURE)
        return PieceRecord(code.address, self._store_floats(constants), start=0, size=size)

    def _basic_piece(self, name: str, size: int) -> PieceRecord:
        """Return the record of the basic function with this name, on the first `size` coordinates."""
        if name not in basics.CONSTANTS:
            return self._piece(getattr(basics, name), [], size)
        formula, constants_for = basics.CONSTANTS[name]
        return self._piece(formula, constants_for(size), size)

    def _store_floats(self, values: ArrayLike) -> int:
        """Store the values and return their address.

        They begin at the start of a cache line, and have room for a whole vector after them.
        """
        flat = np.ravel(values)
        room = np.zeros(len(flat) + 3 * LANES)
        self._memory.append(room)
        start = first_aligned_index(room)
        room[start : start + len(flat)] = flat
        return int(room[start:].ctypes.data)

    def _store_records(self, records: list[Any], kind: np.dtype[Any]) -> int:
        """Store the records and return their address."""
        array = np.array(records, dtype=kind)
        self._memory.append(array)
        return int(array.ctypes.data)


class FormulaFunction(KernelFunction):
    """One formula at x − shift, plus a bias. The formula may also be the name of a basic function."""

    def __init__(
        self, formula: basics.Formula | str, shift: Floats, constants: Sequence[float], bias: float
    ) -> None:
        dimension = len(shift)
        super().__init__(dimension, (formula, shift, constants, bias))
        if isinstance(formula, str):
            piece = self._basic_piece(formula, dimension)
        else:
            piece = self._piece(formula, constants, dimension)
        part = PartRecord(
            shift=self._store_floats(shift),
            rates=self._store_floats(np.ones(dimension)),
            pieces=self._store_records([piece], kernels.PIECE),
            piece_count=1,
        )
        self._assemble([part], bias)


class CecFunction(KernelFunction):
    """One CEC function in one dimension. With a `dense_instance` other than 0, it is the dense form."""

    def __init__(self, suite: str, number: int, dimension: int, bias: float, dense_instance: int = 0) -> None:
        super().__init__(dimension, (suite, number, dimension, bias, dense_instance))
        self._dense: Floats | None = None
        if dense_instance:
            self._dense = dense_rotation(number, dimension, dense_instance)
        parts = parts_of(suite, number)
        data = OrganisersData(suite, number, dimension, len(parts))
        shifts = data.shifts()
        rotations = data.rotations()
        shuffles = np.tile(np.arange(dimension), (len(parts), 1))
        if isinstance(parts[0].function, Hybrid):
            shuffles = data.shuffles()
        records = [self._part(*each) for each in zip(parts, shifts, rotations, shuffles, strict=True)]
        self._assemble(records, bias)
        self.optimum_point = _optimum_point(parts[0].function, shifts[0], self._with_dense(rotations[0]))

    def _with_dense(self, rotation: Floats) -> Floats:
        """Return the rotation, preceded by that of the dense form if there is one."""
        if self._dense is None:
            return rotation
        return ordered_product(rotation, self._dense)

    def _part(self, part: CompositionPart, shift: Floats, rotation: Floats, shuffle: Indices) -> PartRecord:
        """Return the record of a part. Its dense form is the same part at shift + Q·(x − shift)."""
        function = part.function
        if isinstance(function, Hybrid):
            rates = np.ones(self._dimension)
            pieces = self._hybrid_pieces(function, shift, shuffle)
        else:
            rates = _rates(function.name, shift)
            pieces = [self._basic_piece(function.name, self._dimension)]
            if not function.is_shifted:
                shift = np.zeros_like(shift)

        first_address = kernels.NO_ADDRESS
        if self._dense is not None and function.reads_unrotated:
            first_address = self._store_transposed(rates[:, None] * self._dense)
            rates = np.ones(self._dimension)
        else:
            rotation = self._with_dense(rotation)
        rotation_address = kernels.NO_ADDRESS
        if function.is_rotated:
            rotation_address = self._store_transposed(rotation[shuffle])

        return PartRecord(
            shift=self._store_floats(shift),
            rates=self._store_floats(rates),
            pieces=self._store_records(pieces, kernels.PIECE),
            piece_count=len(pieces),
            first_rotation=first_address,
            rotation=rotation_address,
            width=part.width,
            offset=part.offset,
            times=part.times,
            over=part.over,
        )

    def _store_transposed(self, rotation: Floats) -> int:
        matrix = np.zeros((self._dimension, self._step))
        matrix[:, : self._dimension] = rotation.T
        return self._store_floats(matrix)

    def _hybrid_pieces(self, hybrid: Hybrid, shift: Floats, shuffle: Indices) -> list[PieceRecord]:
        sizes = hybrid.sizes(self._dimension)
        starts = itertools.accumulate([0, *sizes[:-1]])
        pieces = []
        for name, size, start in zip(hybrid.shares, sizes, starts, strict=True):
            if name == "schaffer_f7":  # it reads the first coordinates, whatever its own are
                start = 0
            if size == 0:  # see `basics.empty_schaffer_f6`
                name = f"empty_{name}"
                size = 1
                start = shuffle.tolist().index(0)
            rates = self._store_floats(_rates(name, shift[:size]))
            pieces.append(self._basic_piece(name, size)._replace(start=start, rates=rates))
        return pieces


def _rates(name: str, shift: Floats) -> Floats:
    """Return the factor on each coordinate. Lunacek's function also mirrors those whose shift is negative."""
    rate = RATES.get(name, 1.0)
    if name == "lunacek":
        return np.where(shift < 0, -rate, rate)
    return np.full(len(shift), rate)


def _optimum_point(function: Basic | Hybrid, shift: Floats, rotation: Floats) -> Floats:
    if isinstance(function, Hybrid):
        return shift
    if function.name == "levy":  # CEC2017 did not move its minimum from (1, ..., 1) to the shift
        return np.asarray(shift + np.linalg.solve(rotation, np.ones(len(shift))))
    if function.is_shifted:
        return shift
    return np.zeros(len(shift))
