"""The few evaluations by which msc-plus learns what kind of function it has.

They measure the function's noise or rounding (`exactness_at`), find which variables interact
(`independent_groups`), and tell whether slopes can guide a search (`texture_of`).
"""

import enum
import itertools
import math
import operator
import statistics
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.arrays import BatchFunction, Floats, Indices
from mscbench.objectives.rounding import are_same, in_a_look_for_noise

# For measuring exactness.
EPSILON = 1e-15  # the relative error of a value that is exact
EXACT = 1e-12  # a relative error below this counts as none
SHORTEST_LINE = 1e-9  # in the standard box; even a fractal function is smooth over this length
LONGER_LINES: Floats = np.logspace(-6, 1, 8)  # the lengths to try where the values do not differ
# Places on the line, which are uneven so that they match no grid of rounding.
FIRST_PLACES = np.array([0, 0.37, 0.59, 1])
MORE_PLACES = np.array([0.13, 0.23, 0.71, 0.89])

# For telling whether two values really differ.
ROUNDING = 1e-13  # a relative difference below this may be mere rounding
STANDARD_ERRORS = 20.0  # so many, since the error is known from a few values at one place only

# For finding groups.
FAR_PROBES = 2  # more than one, since large values at one probe can hide a weak interaction
NEAR_REACHES = (50.0, 5.0)  # of the probes around a good point, in the standard box

# For telling the texture.
TEXTURE_LINES = 5
SHORT_PIECE = 1e-3  # as a share of a line's length
LONGEST_SHORT_PIECE = 3e-2  # the same under noise
SHORT_ON_ERRORS = 15.0  # times the root of the error's share, so that a parabola's bend shows above the error
# The short piece's curvature over that of the whole line.
RUGGED_FROM = 10.0
GRAINY_FROM = 2000.0

Group = frozenset[int]  # of variables


class Exactness(NamedTuple):
    """The size of a function's noise or rounding. The default is that of an exact function."""

    level: float = 0.0  # the standard error of a value, where it was measured
    value: float = 0.0  # f at that place
    spread: float = 0.0  # by how much f varies over the box
    is_random: bool = False  # a second evaluation of a point gives another value
    has_steps: bool = False  # nearby points have the very same value

    @property
    def is_exact(self) -> bool:
        return not self.level

    @property
    def share(self) -> float:
        """The error as a share of the function's spread."""
        if not self.spread:
            return 0.0
        return self.level / self.spread

    def error_of(self, value: float) -> float:
        """Return the standard error to expect of a value.

        Below the measured value it falls in proportion to |f|. It rises only where |f| also exceeds `spread`.
        """
        size = abs(value)
        if not self.level:
            return EPSILON * size
        measured = abs(self.value)
        if size < measured:
            factor = size / measured
        else:
            usual_size = max(measured, self.spread) or 1.0
            factor = max(1.0, size / usual_size)
        return max(self.level * factor, EPSILON * size)

    def resolution(self, value: float) -> float:
        """Return the largest difference from a value that may be mere rounding or noise."""
        return max(ROUNDING * abs(value), STANDARD_ERRORS * self.error_of(value))


def exactness_at(
    evaluate: BatchFunction, x: Floats, value: float, spread: float, rng: np.random.Generator
) -> Exactness:
    """Measure the error near the point `x`, whose value is `value`. An exact function takes 4 points.

    As in Moré and Wild (2011), the error is what a parabola leaves unexplained along a short line. The line
    must be just long enough for the values to differ.
    """
    direction = rng.uniform(0.3, 1, len(x)) * rng.choice([-1, 1], len(x)) / math.sqrt(len(x))
    would_leave_box = np.abs(x + LONGER_LINES[-1] * 3 * direction) > HALF_WIDTH
    direction = np.where(would_leave_box, -direction, direction)

    def along(distances: Floats) -> Floats:
        return np.array(evaluate(x + np.outer(distances, direction)))

    exact = Exactness(0.0, value, spread)
    length = SHORTEST_LINE
    values = along(length * FIRST_PLACES)
    is_random = values[0] < math.inf and not are_same(values[0], value, in_a_look_for_noise())
    has_steps = len(set(values.tolist())) <= 2
    if has_steps:
        long_enough = LONGER_LINES[along(LONGER_LINES) != values[0]]
        if not len(long_enough):
            return exact
        length = 3 * long_enough[0]
        values = along(length * FIRST_PLACES)
    elif _residual(FIRST_PLACES, values) <= EXACT * abs(value):
        return exact

    values = np.append(values, along(length * MORE_PLACES))
    level = _residual(np.append(FIRST_PLACES, MORE_PLACES), values)
    if level <= EXACT * abs(value):
        return exact
    if is_random:
        value = float(np.median(values))  # the given one may have been lucky
    return Exactness(level, value, spread, is_random, has_steps)


def _residual(places: Floats, values: Floats) -> float:
    """Return the standard deviation of the finite values around a parabola, or 0 if they are too few."""
    is_finite = np.isfinite(values)
    halves = values[is_finite] / 2  # whose differences cannot overflow
    if len(halves) < 4:
        return 0.0
    unit = np.abs(halves - halves[0]).max()
    if not unit:
        return 0.0
    terms = np.vander(places[is_finite], 3)
    rises = (halves - halves[0]) / unit
    unexplained = rises - terms @ np.linalg.lstsq(terms, rises)[0]
    return float(unit) * math.sqrt(unexplained @ unexplained / (len(rises) - 3)) * 2


def independent_groups(
    box: StandardBox, near: Floats, rng: np.random.Generator, exactness: Exactness
) -> list[Indices]:
    """Return groups of variables that do not interact with each other.

    The probes mix the coordinates of the point `near` and of random points. Where all variables interact,
    that takes 2·D evaluations.
    """
    dimension = box.objective.dimension
    groups = [frozenset([int(variable)]) for variable in rng.permutation(dimension)]
    for _ in range(FAR_PROBES):
        if len(groups) > 1:
            far = rng.uniform(-HALF_WIDTH, HALF_WIDTH, dimension)
            groups = _InteractionProbe(box, near, far, exactness).merged(groups)
    return [np.array(sorted(group)) for group in groups]


def regrouped(
    box: StandardBox, near: Floats, groups: list[Indices], rng: np.random.Generator, exactness: Exactness
) -> list[Indices]:
    """Return the groups, with those merged that interact close to the point `near`.

    A penalty or a maximum can be a plain sum far from the minimum, and tie the variables together at it.
    """
    merged = [frozenset(variables.tolist()) for variables in groups]
    for reach in NEAR_REACHES:
        if len(merged) > 1:
            moved = (near + rng.uniform(-reach, reach, len(near))).clip(-HALF_WIDTH, HALF_WIDTH)
            merged = _InteractionProbe(box, near, moved, exactness).merged(merged)
    return [np.array(sorted(group)) for group in merged]


class _InteractionProbe:
    """Tests which variables interact, by moving some of them from the point `near` to the point `far`.

    Two groups do not interact if moving both changes f by the sum of what each move does.
    """

    def __init__(self, box: StandardBox, near: Floats, far: Floats, exactness: Exactness) -> None:
        self._box = box
        self._near = near
        self._far = far
        self._exactness = exactness
        self._values: dict[Group, float] = {}  # by the variables that were moved

    def merged(self, groups: list[Group]) -> list[Group]:
        """Return the groups, with those joined that interact."""
        # The points that are needed in any case go in one batch.
        self._evaluate([frozenset(), *groups, *itertools.accumulate(groups, operator.or_)])
        merged = groups[:1]
        seen = groups[0]
        for group in groups[1:]:
            linked = []
            if self._interact(group, seen):
                linked = [other for other in merged if self._interact(group, other)]
            merged = [other for other in merged if other not in linked]
            merged.append(group.union(*linked))
            seen |= group
        return merged

    def _interact(self, first: Group, second: Group) -> bool:
        """Whether the two groups interact. If a value is not finite, they are taken to."""
        moves: list[Group] = [frozenset(), first | second, first, second]
        self._evaluate(moves)
        corners = [self._values[moved] for moved in moves]
        neither, both, only_first, only_second = corners
        interaction = neither + both - only_first - only_second
        tolerance = sum(self._exactness.resolution(value) for value in corners)
        return not abs(interaction) <= tolerance < math.inf

    def _evaluate(self, moves: Iterable[Group]) -> None:
        new = [moved for moved in dict.fromkeys(moves) if moved not in self._values]
        if new:
            points = np.array([self._point_after(moved) for moved in new])
            self._values.update(zip(new, self._box.evaluate(points), strict=True))

    def _point_after(self, moved: Group) -> Floats:
        is_moved = np.isin(range(len(self._near)), list(moved))
        return np.where(is_moved, self._far, self._near)


class Texture(enum.IntEnum):
    """How the function behaves over short distances."""

    SMOOTH = 0
    RUGGED = 1  # it has steps, or waves that a population can tell apart
    GRAINY = 2  # its ripples are so fine that they act as noise


def texture_of(box: StandardBox, rng: np.random.Generator, exactness: Exactness) -> Texture:
    """Return the texture, by how much more f bends on short pieces of random lines than on the whole."""
    short = min(max(SHORT_PIECE, SHORT_ON_ERRORS * math.sqrt(exactness.share)), LONGEST_SHORT_PIECE)
    places = np.array([0, short / 2, short, 0.5, 1])
    starts, ends = rng.uniform(-HALF_WIDTH, HALF_WIDTH, (2, TEXTURE_LINES, 1, box.objective.dimension))
    points = starts + places[:, None] * (ends - starts) / 2
    values = box.evaluate(points.reshape(len(places) * TEXTURE_LINES, -1))
    lines = [values[first : first + len(places)] for first in range(0, len(values), len(places))]
    return statistics.median_low(_texture_of_a_line(line, short, exactness) for line in lines)


def _texture_of_a_line(values: list[float], short: float, exactness: Exactness) -> Texture:
    """Return the texture from five values: three on the short piece, then the line's middle and end."""
    first, second, third, middle, last = [value / 4 for value in values]  # so that no sum overflows
    unseen = exactness.resolution(values[0]) / 4
    near_bend = abs(first - 2 * second + third) - unseen
    far_bend = short**2 * abs(first - 2 * middle + last)
    if near_bend > GRAINY_FROM * far_bend:
        return Texture.GRAINY
    if near_bend > RUGGED_FROM * far_bend:
        return Texture.RUGGED
    flat_within = unseen
    if exactness.is_exact:
        flat_within = 0.0
    if first < math.inf and abs(first - third) <= flat_within:  # the short piece lies on a plateau
        return Texture.RUGGED
    return Texture.SMOOTH
