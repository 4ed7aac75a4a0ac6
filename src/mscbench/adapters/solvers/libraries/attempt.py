"""The interface of the `of_LIBRARY` modules: the `Attempt` that each is given, and what each must offer."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.adapters.solvers.libraries.undefined import finite_constraints, finite_values
from mscbench.arrays import Floats, Points
from mscbench.objectives.constrained import equalities_of
from mscbench.objectives.objective import Objective

# Far enough below a target of 1e-8 that no start ends just short of it.
VALUE_TOLERANCE = 1e-12
ROUNDING = 1e-15  # a relative difference of a few last digits


class SplitConstraints(NamedTuple):
    """The constraints for an optimiser that tells equalities from inequalities."""

    values: Callable[[Floats], Floats]  # first the inequalities, feasible at <= 0, then the residuals
    inequalities: int
    equalities: int
    tolerance: float  # of the equalities


class Attempt(NamedTuple):
    """One start of an optimiser, which may spend all that is left of the objective's budget."""

    objective: Objective
    seed: int
    start: Floats  # a random point of the box
    is_restart: bool
    options: dict[str, Any]
    may_stretch: bool = True

    def region(self) -> tuple[Floats, Floats]:
        """Return the box, or on a restart its part around `start`, so that no search repeats itself."""
        lower, upper = self.objective.lower, self.objective.upper
        reach = (upper - lower) * (0.5 if self.is_restart else 1)
        return np.maximum(lower, self.start - reach), np.minimum(upper, self.start + reach)

    def in_the_box(self, function: Callable[[Floats], Any]) -> Callable[[Floats], Any]:
        """Return `function` with its points clipped, for an optimiser that steps over its bounds."""
        return Coordinates.unchanged(self.objective).calling(function)

    def cube(self, unless: Iterable[str] = ()) -> Coordinates:
        """Return coordinates in which the box is a cube, or unchanged ones if stretching is switched off.

        The options named in `unless` are in the units of x, so setting one also leaves the coordinates
        unchanged.
        """
        if self.may_stretch and self.options.keys().isdisjoint(unless):
            return Coordinates.of_a_cube(self.objective)
        return Coordinates.unchanged(self.objective)

    def value_tolerance(self) -> float:
        """Return the difference in f at which a start has converged. It shrinks once |f| is below 1."""
        return VALUE_TOLERANCE * min(1.0, abs(self.objective.best_value))

    def finite(self, function: Callable[[Floats], float], has_start: bool) -> Callable[[Floats], float]:
        """Return `function` with finite stand-ins for inf, for an optimiser that models f."""
        return finite_values(self.objective, function, self.seed, has_start)

    def count_constraints(self) -> int:
        """Return the number of the constraints' values. From here on the objective gives f itself."""
        return len(self.objective.constraints(self.start))

    def split_constraints(self, space: Coordinates, takes_equalities: bool = True) -> SplitConstraints:
        """Return the constraints in these coordinates, without inf. The objective then gives f itself."""
        count, equalities = self.count_constraints(), equalities_of(self.objective)
        columns, pairs = space.calling(self.objective.constraints), len(equalities.above)
        if not (pairs and takes_equalities):
            return SplitConstraints(finite_constraints(columns), count, 0, 0.0)

        def values(z: Floats) -> Floats:
            found = columns(z)
            return np.concatenate([equalities.inequalities(found), equalities.residuals(found)])

        return SplitConstraints(finite_constraints(values), count - 2 * pairs, pairs, equalities.tolerance)


class Adapter(Protocol):
    """The functions of an `of_LIBRARY` module. The module may also define these optional ones:

    `compares_only(name)`: whether the optimiser uses only the order of f's values, and not their size.
    `takes_words(option, value)`: whether the library reads this text for an option whose default is no text.
    `size_obstacle(name, dimension, budget, options)`: why the optimiser cannot do a job of this size.
    `has_a_scale_of_f(name)`: whether it has steps or tolerances that fail where f's values are tiny.
    """

    def optimisers(self) -> Mapping[str, str]:
        """Return the library's names for its optimisers, each with why we cannot run it, or else "".

        A reason is given only where it is known without a trial.
        """

    def option_defaults(self, name: str) -> Mapping[str, Any]:
        """Return the optimiser's options, each with a value of its default's type or else None."""

    def attempt(self, name: str, task: Attempt) -> None:
        """Run the optimiser from one start."""


GRADIENTS = "it needs gradients"
SEVERAL_OBJECTIVES = "it is for several objectives"


def sphere_values(points: Points) -> list[float]:
    """Return the values of the function on which optimisers are tried."""
    return list((1 + ((np.asarray(points) - 0.3) ** 2).sum(axis=1)).tolist())


def small_sphere(dimension: int, budget: int) -> Objective:
    """Return an objective to try an optimiser on, or to count what it spends."""
    return Objective(sphere_values, [-1] * dimension, [1] * dimension, budget)
