"""Finding which variables interact.

Two sets of variables do not interact if moving both changes f by the sum of what each move does.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.objectives.objective import Floats, Indices

PROBES = 2  # large values at one probe can hide a weak interaction
ROUNDING = 1e-13  # a relative difference of values below this may be mere rounding

Group = frozenset[int]


def independent_groups(box: StandardBox, near: Floats, rng: np.random.Generator) -> list[Indices]:
    """Return groups of variables that do not interact with each other.

    The probes mix the coordinates of the point `near` and of random points. Where all variables interact,
    that takes 2·D evaluations.
    """
    objective = box.objective
    groups = [frozenset([int(variable)]) for variable in rng.permutation(objective.dimension)]
    for _ in range(PROBES):
        if len(groups) > 1:
            far = rng.uniform(-HALF_WIDTH, HALF_WIDTH, objective.dimension)
            groups = _merged(groups, _interaction_test(box, near, far))
    return [np.array(sorted(group)) for group in groups]


def _interaction_test(box: StandardBox, near: Floats, far: Floats) -> Callable[[Group, Group], bool]:
    @functools.cache
    def value(moved: Group) -> float:
        point = near.copy()
        point[list(moved)] = far[list(moved)]
        return box.evaluate(point[None])[0]

    def interact(first: Group, second: Group) -> bool:
        corners = [value(moved) for moved in (frozenset(), first | second, first, second)]
        mixed = corners[0] + corners[1] - corners[2] - corners[3]
        return not abs(mixed) <= ROUNDING * sum(map(abs, corners)) < math.inf

    return interact


def _merged(groups: list[Group], interact: Callable[[Group, Group], bool]) -> list[Group]:
    merged, seen = groups[:1], groups[0]
    for group in groups[1:]:
        linked = [other for other in merged if interact(group, other)] if interact(group, seen) else []
        merged = [*(other for other in merged if other not in linked), group.union(*linked)]
        seen |= group
    return merged
