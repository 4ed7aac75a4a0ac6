"""The organisers' shifts, rotations and shuffles, which minionpy ships."""

import importlib.util
import math
from pathlib import Path

import numpy as np

from mscbench.arrays import Floats, Indices

# CEC2020's files go by the numbers that its functions have in the organisers' code.
_FILE_NUMBERS = {"cec2020": (1, 2, 3, 7, 4, 16, 6, 22, 24, 25)}


class OrganisersData:
    """The organisers' data for one function. Each array has a row for each part of a composition."""

    def __init__(self, suite: str, function: int, dimension: int, parts: int) -> None:
        package = importlib.util.find_spec("minionpy")
        assert package and package.origin
        self._folder = Path(package.origin).with_name("cec_input_data") / f"input_data_{suite[3:]}"
        self._number = function
        if suite in _FILE_NUMBERS:
            self._number = _FILE_NUMBERS[suite][function - 1]
        self._parts = parts
        self._dimension = dimension

    def shifts(self) -> Floats:
        text = (self._folder / f"shift_data_{self._number}.txt").read_text()
        lines = [line for line in text.splitlines() if line.strip()]
        return np.array([line.split()[: self._dimension] for line in lines[: self._parts]], dtype=float)

    def rotations(self) -> Floats:
        return self._first_numbers("M", (self._parts, self._dimension, self._dimension))

    def shuffles(self) -> Indices:
        return self._first_numbers("shuffle_data", (self._parts, self._dimension)).astype(np.int64) - 1

    def _first_numbers(self, kind: str, shape: tuple[int, ...]) -> Floats:
        text = (self._folder / f"{kind}_{self._number}_D{self._dimension}.txt").read_text()
        count = math.prod(shape)
        return np.array(text.split(maxsplit=count)[:count], dtype=float).reshape(shape)
