"""Global searches along single variables, for a function that is a sum over them.

A step takes a parabola's minimum where that promises a new best value. Otherwise it halves the interval in
which a new best value needs the least curvature. That is Brent-STEP, by Baudiš and Pošík (2015).
"""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing import Exactness
from mscbench.arrays import Floats

ENDS = (-HALF_WIDTH, HALF_WIDTH)
NEAREST = 1e-11  # the least distance between two points, in the standard box
MARGIN = 1e-2  # by how much exploring hopes to beat the best value, as a share of the median rise
CUT = 0.2  # how far a cut goes into the wider side of the best point, as a share of it


class LineSearches:
    """The searches along some variables from the point `x`, whose value is `value`."""

    def __init__(self, x: Floats, value: float, variables: Sequence[int], rng: np.random.Generator) -> None:
        self._x = x
        self._value = value
        self._lines = {variable: _LineSearch(float(x[variable]), rng) for variable in variables}

    def search(self, box: StandardBox, steps: int, exactness: Exactness, at_once: bool) -> None:
        """Make so many steps along each variable: in turn, or `at_once` in one batch."""
        if at_once:
            batches = [list(self._lines)]
        else:
            batches = [[variable] for variable in self._lines]
        for variables in batches * steps:
            moves = self._next_moves(variables, exactness.resolution(self._value))
            if moves:
                self._try(box, moves)

    def _next_moves(self, variables: list[int], resolution: float) -> dict[int, float]:
        """Return the next position of each variable, unless it has been tried already."""
        moves = {}
        for variable in variables:
            line = self._lines[variable]
            position = line.next_position(resolution)
            if position not in line.positions:
                moves[variable] = position
        return moves

    def _try(self, box: StandardBox, moves: dict[int, float]) -> None:
        """Evaluate each move by itself, and keep all that gain."""
        points = np.tile(self._x, (len(moves), 1))
        points[range(len(moves)), list(moves)] = list(moves.values())
        before = self._value
        gains = 0
        for (variable, position), trial in zip(moves.items(), box.evaluate(points), strict=True):
            self._lines[variable].add(position, trial - before)
            if trial < before:
                self._x[variable] = position
                self._value = trial
                gains += 1
        if gains > 1:
            (self._value,) = box.evaluate(self._x[None])


class _LineSearch:
    """The search along one variable: its positions in order, and their values' rises above the best."""

    def __init__(self, position: float, rng: np.random.Generator) -> None:
        self.positions = [position]
        self._rises = [0.0]
        self._steps = 0
        # The first two positions are random. A parabola through both ends would point at the centre whenever
        # f is symmetric about it, and halving towards them would keep to a lattice of the box.
        self._openers = [position + rng.uniform(0.3, 0.95) * (end - position) for end in ENDS]

    def add(self, position: float, rise: float) -> None:
        place = bisect.bisect(self.positions, position)
        self.positions.insert(place, position)
        self._rises.insert(place, rise)
        if rise < 0:
            self._rises = [each - rise for each in self._rises]

    def next_position(self, resolution: float) -> float:
        """Return where to evaluate next. Differences of values below `resolution` count as rounding.

        One step in four explores. Another cuts the interval beside the best point, since parabolas only crawl
        towards a kink.
        """
        self._steps += 1
        if self._openers:
            return self._openers.pop()
        for end in ENDS:
            if end not in (self.positions[0], self.positions[-1]):
                return end

        x = np.array(self.positions)
        rises = np.array(self._rises)
        unit = float(np.median(rises[rises < math.inf])) or 1.0
        rises = np.minimum(rises / unit, 1e30)
        least = resolution / unit
        phase = self._steps % 4
        position = None
        if phase == 2:
            position = _cut(x, rises, least)
        if position is None and phase != 0:
            position = _best_vertex(x, rises, least)
        if position is None:
            position = _easiest_middle(x, rises)
        return position


def _cut(x: Floats, rises: Floats, least: float) -> float | None:
    """Return a position on the wider side of the best point, or None if there is nothing to gain there."""
    best = int(rises.argmin())
    if best in (0, len(x) - 1):
        return None
    side = max(best - 1, best + 1, key=lambda neighbour: abs(x[neighbour] - x[best]))
    if rises[side] > least and abs(x[side] - x[best]) > NEAREST:
        return float(x[best] + CUT * (x[side] - x[best]))
    return None


def _best_vertex(x: Floats, rises: Floats, least: float) -> float | None:
    """Return the minimum of the most promising parabola through three neighbours, if it beats the best."""
    widths = x[1:] - x[:-1]
    slopes = (rises[1:] - rises[:-1]) / widths
    valleys = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))
    if not len(valleys):
        return None
    left = widths[valleys]
    right = widths[valleys + 1]
    bends = (slopes[valleys + 1] - slopes[valleys]) / (left + right)
    shifts = -(slopes[valleys] + bends * left) / (2 * bends)
    promised = np.where(np.abs(shifts) > NEAREST, rises[valleys + 1] - bends * shifts**2, math.inf)
    best = int(promised.argmin())
    if promised[best] < -least:
        return float(x[valleys[best] + 1] + shifts[best])
    return None


def _easiest_middle(x: Floats, rises: Floats) -> float:
    """Return the middle of the interval in which a new best value needs the least curvature."""
    roots = np.sqrt(rises + MARGIN)
    easiest = int(((roots[1:] + roots[:-1]) / (x[1:] - x[:-1])).argmin())
    return float(x[easiest] + x[easiest + 1]) / 2
