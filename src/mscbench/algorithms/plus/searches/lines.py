"""Global searches along single variables, for a function that is a sum over them.

A step takes a parabola's minimum where that promises a new best value. Otherwise it halves the interval in
which a new best value needs the least curvature. That is Brent-STEP, by Baudiš and Pošík (2015).
"""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing.exactness import Exactness
from mscbench.algorithms.plus.probing.grouping import resolution
from mscbench.arrays import Floats

NEAREST = 1e-11  # the least distance between two points, in the standard box
MARGIN = 1e-2  # by which the best value is to be beaten, as a share of the median rise
CUT = 0.2  # how far a cut goes into the wider side of the best point, as a share of it


class Lines:
    """The searches along some variables from the point `x`, whose value is `value`."""

    def __init__(self, x: Floats, value: float, variables: Sequence[int], rng: np.random.Generator) -> None:
        self._x, self._value = x, value
        self._lines = {variable: _Line(float(x[variable]), rng) for variable in variables}

    def search(self, box: StandardBox, steps: int, exactness: Exactness, at_once: bool) -> None:
        """Make so many steps along each variable: in turn, or `at_once` in one batch."""
        turns = [list(self._lines)] if at_once else [[variable] for variable in self._lines]
        for variables in turns * steps:
            least = resolution(self._value, exactness)
            moves = {variable: self._lines[variable].next_position(least) for variable in variables}
            if moves := {name: to for name, to in moves.items() if to not in self._lines[name].positions}:
                self._try(box, moves)

    def _try(self, box: StandardBox, moves: dict[int, float]) -> None:
        points = np.tile(self._x, (len(moves), 1))
        points[range(len(moves)), list(moves)] = list(moves.values())
        trials, before, gains = box.evaluate(points), self._value, 0
        for (variable, position), trial in zip(moves.items(), trials, strict=True):
            self._lines[variable].add(position, trial - before)
            if trial < before:
                self._x[variable], self._value, gains = position, trial, gains + 1
        if gains > 1:
            (self._value,) = box.evaluate(self._x[None])


class _Line:
    """The values along one variable, as differences from the best."""

    def __init__(self, position: float, rng: np.random.Generator) -> None:
        self.positions, self.rises = [position], [0.0]
        self.steps = 0
        # A parabola through both ends would point at the centre whenever f is symmetric about it,
        # and halving towards them would keep to a lattice of the box.
        self._openers = [
            position + rng.uniform(0.3, 0.95) * (end - position) for end in (-HALF_WIDTH, HALF_WIDTH)
        ]

    def add(self, position: float, rise: float) -> None:
        place = bisect.bisect(self.positions, position)
        self.positions.insert(place, position)
        self.rises.insert(place, rise)
        if rise < 0:
            self.rises = [each - rise for each in self.rises]

    def next_position(self, least: float) -> float:
        """Return where to evaluate next. Differences of values below `least` count as rounding.

        One step in four explores. Another cuts the interval beside the best point, since parabolas only crawl
        towards a kink.
        """
        self.steps += 1
        if self._openers:
            return self._openers.pop()
        for end in (-HALF_WIDTH, HALF_WIDTH):
            if end not in (self.positions[0], self.positions[-1]):
                return end
        x, rises = np.array(self.positions), np.array(self.rises)
        unit = float(np.median(rises[rises < math.inf])) or 1.0
        rises, least = np.minimum(rises / unit, 1e30), least / unit
        position = _cut(x, rises, least) if self.steps % 4 == 2 else None
        if position is None and self.steps % 4:
            position = _best_vertex(x, rises, least)
        return _easiest_middle(x, rises) if position is None else position


def _cut(x: Floats, rises: Floats, least: float) -> float | None:
    """Return a position on the wider side of the best point, or None if there is nothing to gain there."""
    best = int(rises.argmin())
    if best in (0, len(x) - 1):
        return None
    side = max(best - 1, best + 1, key=lambda neighbour: abs(x[neighbour] - x[best]))
    is_open = rises[side] > least and abs(x[side] - x[best]) > NEAREST
    return float(x[best] + CUT * (x[side] - x[best])) if is_open else None


def _best_vertex(x: Floats, rises: Floats, least: float) -> float | None:
    """Return the minimum of the most promising parabola through three neighbours, if it beats the best."""
    widths = x[1:] - x[:-1]
    slopes = (rises[1:] - rises[:-1]) / widths
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))
    if not len(valleys):
        return None
    left, right = widths[valleys], widths[valleys + 1]
    bends = (slopes[valleys + 1] - slopes[valleys]) / (left + right)
    shifts = -(slopes[valleys] + bends * left) / (2 * bends)
    promised = np.where(np.abs(shifts) > NEAREST, rises[valleys + 1] - bends * shifts**2, math.inf)
    best = int(promised.argmin())
    return float(x[valleys[best] + 1] + shifts[best]) if promised[best] < -least else None


def _easiest_middle(x: Floats, rises: Floats) -> float:
    """Return the middle of the interval in which a new best value needs the least curvature."""
    roots = np.sqrt(rises + MARGIN)
    easiest = int(((roots[1:] + roots[:-1]) / (x[1:] - x[:-1])).argmin())
    return float(x[easiest] + x[easiest + 1]) / 2
