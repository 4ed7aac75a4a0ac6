"""The organisers' shifts, rotations and shuffles, which minionpy ships."""

import importlib.util
from pathlib import Path

import numpy as np

from mscbench.arrays import Floats, Indices

# CEC2020's files go by the numbers that its functions have in the organisers' code.
_FILE_NUMBERS = {"cec2020": (1, 2, 3, 7, 4, 16, 6, 22, 24, 25)}


class Data:
    """The organisers' data for one function. Each array has a row for each part of a composition."""

    def __init__(self, suite: str, function: int, dimension: int, parts: int) -> None:
        package = importlib.util.find_spec("minionpy")
        assert package and package.origin
        self._folder = Path(package.origin).with_name("cec_input_data") / f"input_data_{suite[3:]}"
        self._number = _FILE_NUMBERS[suite][function - 1] if suite in _FILE_NUMBERS else function
        self._shape = parts, dimension

    def shifts(self) -> Floats:
        lines = filter(str.strip, (self._folder / f"shift_data_{self._number}.txt").read_text().splitlines())
        parts, dimension = self._shape
        return np.array([line.split()[:dimension] for line in list(lines)[:parts]], dtype=float)

    def rotations(self) -> Floats:
        return self._numbers("M", (*self._shape, self._shape[1]))

    def shuffles(self) -> Indices:
        return self._numbers("shuffle_data", self._shape).astype(np.int64) - 1

    def _numbers(self, kind: str, shape: tuple[int, ...]) -> Floats:
        text, count = (
            (self._folder / f"{kind}_{self._number}_D{self._shape[1]}.txt").read_text(),
            np.prod(shape),
        )
        return np.array(text.split(maxsplit=count)[:count], dtype=float).reshape(shape)
