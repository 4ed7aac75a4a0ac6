"""Finding which variables interact.

Two sets of variables do not interact if moving both changes f by the sum of what each move does.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterable

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing.exactness import Exactness
from mscbench.arrays import Floats, Indices

PROBES = 2  # large values at one probe can hide a weak interaction
NEAR_REACHES = 50.0, 5.0  # of the probes around a good point, in the standard box
ROUNDING = 1e-13  # a relative difference of values below this may be mere rounding
STANDARD_ERRORS = 20.0  # so many, since the error is known from a few values at one place only

Group = frozenset[int]


def independent_groups(
    box: StandardBox, near: Floats, rng: np.random.Generator, exactness: Exactness
) -> list[Indices]:
    """Return groups of variables that do not interact with each other.

    The probes mix the coordinates of the point `near` and of random points. Where all variables interact,
    that takes 2·D evaluations.
    """
    objective = box.objective
    groups = [frozenset([int(variable)]) for variable in rng.permutation(objective.dimension)]
    for _ in range(PROBES):
        if len(groups) > 1:
            far = rng.uniform(-HALF_WIDTH, HALF_WIDTH, objective.dimension)
            groups = _merged(groups, _interaction_test(box, near, far, groups, exactness))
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
            merged = _merged(merged, _interaction_test(box, near, moved, merged, exactness))
    return [np.array(sorted(group)) for group in merged]


def _interaction_test(
    box: StandardBox, near: Floats, far: Floats, groups: list[Group], exactness: Exactness
) -> Callable[[Group, Group], bool]:
    values: dict[Group, float] = {}

    def evaluate(moves: Iterable[Group]) -> None:
        if new := [moved for moved in dict.fromkeys(moves) if moved not in values]:
            points = np.array([np.where(np.isin(range(len(near)), list(moved)), far, near) for moved in new])
            values.update(zip(new, box.evaluate(points), strict=True))

    def interact(first: Group, second: Group) -> bool:
        moves: list[Group] = [frozenset(), first | second, first, second]
        evaluate(moves)
        corners = [values[moved] for moved in moves]
        mixed = corners[0] + corners[1] - corners[2] - corners[3]
        return not abs(mixed) <= sum(resolution(value, exactness) for value in corners) < math.inf

    # What every search for groups needs goes in one batch.
    evaluate([frozenset(), *groups, *itertools.accumulate(groups, operator.or_)])
    return interact


def resolution(value: float, exactness: Exactness) -> float:
    """Return the difference from a value that may be mere rounding or noise."""
    return max(ROUNDING * abs(value), STANDARD_ERRORS * exactness.error_of(value))


def _merged(groups: list[Group], interact: Callable[[Group, Group], bool]) -> list[Group]:
    merged, seen = groups[:1], groups[0]
    for group in groups[1:]:
        linked = [other for other in merged if interact(group, other)] if interact(group, seen) else []
        merged = [*(other for other in merged if other not in linked), group.union(*linked)]
        seen |= group
    return merged
