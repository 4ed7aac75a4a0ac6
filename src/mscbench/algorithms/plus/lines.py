"""Global searches along single variables, for a function that is a sum over them.

Each step takes a parabola's minimum where that promises a record, and otherwise halves the interval in which a
record needs the least curvature: Brent-STEP, by Baudiš and Pošík (2015).
"""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.objective import Floats

NEAREST = 1e-11  # two points, in the standard box
EXPLORE_EVERY = 4  # steps


class _Line:
    """The values along one variable, as differences from the best."""

    def __init__(self, position: float) -> None:
        self.positions, self.rises = [position], [0.0]
        self.steps = 0

    def add(self, position: float, rise: float) -> None:
        place = bisect.bisect(self.positions, position)
        self.positions.insert(place, position)
        self.rises.insert(place, rise)
        if rise < 0:
            self.rises = [each - rise for each in self.rises]

    def next_position(self, resolution: float) -> float:
        self.steps += 1
        for end in (-HALF_WIDTH, HALF_WIDTH):
            if end not in (self.positions[0], self.positions[-1]):
                return end
        x, rises = np.array(self.positions), np.array(self.rises)
        unit = float(np.median(rises[rises < math.inf])) or 1.0
        rises, widths = np.minimum(rises / unit, 1e30), x[1:] - x[:-1]
        best = int(rises.argmin())
        if self.steps % EXPLORE_EVERY == 2 and 0 < best < len(widths):
            # Parabolas crawl towards a kink, so the wider side of the best point is also cut.
            side = best + 1 if widths[best] > widths[best - 1] else best - 1
            if rises[side] > resolution / unit and abs(x[side] - x[best]) > NEAREST:
                return float(x[best] + CUT * (x[side] - x[best]))
        if len(x) > 2 and self.steps % EXPLORE_EVERY:
            vertex = _best_vertex(x, rises, widths, resolution / unit)
            if vertex is not None:
                return vertex
        roots = np.sqrt(rises + MARGIN)
        easiest = int(((roots[1:] + roots[:-1]) / widths).argmin())
        return float(x[easiest] + SPLIT * widths[easiest])


MARGIN = 1e-2
CUT = 0.2
SPLIT = 0.5


def _best_vertex(x: Floats, rises: Floats, widths: Floats, resolution: float) -> float | None:
    slopes = (rises[1:] - rises[:-1]) / widths
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))
    if not len(valleys):
        return None
    left, right = widths[valleys], widths[valleys + 1]
    bends = (slopes[valleys + 1] - slopes[valleys]) / (left + right)
    shifts = -(slopes[valleys] + bends * left) / (2 * bends)
    promised = np.where(np.abs(shifts) > NEAREST, rises[valleys + 1] - bends * shifts**2, math.inf)
    best = int(promised.argmin())
    return float(x[valleys[best] + 1] + shifts[best]) if promised[best] < -resolution else None


class LineSearches:
    def __init__(self, box: StandardBox, x: Floats, value: float, variables: Sequence[int]) -> None:
        self._box, self._x, self._value = box, x, value
        self._lines = {variable: _Line(float(self._x[variable])) for variable in variables}

    def run(self, steps: int) -> None:
        """So many for each variable, in turns."""
        x, value = self._x, self._value
        for variable, line in list(self._lines.items()) * steps:
            point = x.copy()
            point[variable] = position = line.next_position(RESOLUTION * abs(value))
            if position not in line.positions:
                (trial,) = self._box.evaluate(point[None])
                line.add(position, trial - value)
                if trial < value:
                    x[variable], value = position, trial


RESOLUTION = 1e-13
