"""The coordinates in which an optimiser with one step size for all variables searches."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from mscbench.arrays import Floats
from mscbench.objectives.objective import Objective

# The libraries' fixed steps and tolerances suit a cube with a side in this range. BBOB has 10 and CEC 200.
SHORTEST_SIDE = 1.0
USUAL_SIDE = 10.0
LONGEST_SIDE = 200.0


class Coordinates(NamedTuple):
    """A change of variables: the optimiser's point z stands for the objective's point `origin + unit * z`."""

    objective: Objective
    origin: Floats
    unit: Floats

    @classmethod
    def unchanged(cls, objective: Objective) -> Self:
        """Return the objective's own coordinates."""
        return cls(objective, np.zeros(objective.dimension), np.ones(objective.dimension))

    @classmethod
    def of_a_cube(cls, objective: Objective) -> Self:
        """Return coordinates in which the box is a cube of a usual size that holds the origin."""
        widths = objective.upper - objective.lower
        side = widths[0]
        if np.ptp(widths) or not SHORTEST_SIDE <= side <= LONGEST_SIDE:
            side = USUAL_SIDE
        nearest_to_zero = np.clip(0.0, objective.lower, objective.upper)
        return cls(objective, nearest_to_zero, np.where(widths > 0, widths / side, 1.0))

    @property
    def is_stretched(self) -> bool:
        return bool((self.unit != 1).any())

    @property
    def lower(self) -> Floats:
        return self.of(self.objective.lower)

    @property
    def upper(self) -> Floats:
        return self.of(self.objective.upper)

    @property
    def widths(self) -> Floats:
        return self.upper - self.lower

    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    def of(self, x: Floats) -> Floats:
        """Return the optimiser's coordinates of the objective's point `x`."""
        return (x - self.origin) / self.unit

    def point(self, z: Floats) -> Floats:
        """Return the point of the objective's box for which `z` stands."""
        return np.clip(self.origin + self.unit * z, self.objective.lower, self.objective.upper)

    def resolution(self, z: Floats) -> Floats:
        """Return for each variable the least step from `z` that changes the objective's point."""
        return np.spacing(abs(self.point(z))) / self.unit

    def calling(self, function: Callable[[Floats], Any], steps_out: bool = True) -> Callable[[Floats], Any]:
        """Return `function` as a function of z. A point outside the box is moved onto the box.

        With `steps_out=False` the optimiser is trusted to stay inside, and unchanged coordinates are not
        clipped.
        """
        lower = self.objective.lower
        upper = self.objective.upper
        origin = self.origin
        unit = self.unit
        if origin.any() or self.is_stretched:
            return lambda z: function(np.minimum(np.maximum(origin + unit * z, lower), upper))
        if steps_out:
            return lambda z: function(np.minimum(np.maximum(z, lower), upper))
        return function
