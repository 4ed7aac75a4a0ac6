"""What each library's file is given, and what it offers."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from mscbench.objective import Floats, Objective, Points


class Attempt(NamedTuple):
    """One start of an optimiser, which may spend all that is left of the objective's budget."""

    objective: Objective
    seed: int
    start: Floats  # a random point of the box
    is_restart: bool
    options: dict[str, Any]

    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.objective.lower.tolist(), self.objective.upper.tolist(), strict=True))

    def region(self) -> tuple[Floats, Floats]:
        """For an optimiser that would only repeat itself: the box; on a restart its part around `start`."""
        lower, upper = self.objective.lower, self.objective.upper
        reach = (upper - lower) * (0.5 if self.is_restart else 1)
        return np.maximum(lower, self.start - reach), np.minimum(upper, self.start + reach)

    def in_the_box(self, function: Callable[[Floats], Any]) -> Callable[[Floats], Any]:
        """For an optimiser that steps over its bounds."""
        lower, upper = self.objective.lower, self.objective.upper
        return lambda x: function(np.minimum(np.maximum(x, lower), upper))

    def count_constraints(self) -> int:
        """From here on the objective gives f itself."""
        return len(self.objective.constraints(self.start))


class Adapter(Protocol):
    def optimisers(self) -> Mapping[str, str]:
        """By the library's own names; each with what it needs that we cannot give, where that is known."""

    def option_names(self, name: str) -> Iterable[str]: ...

    def attempt(self, name: str, task: Attempt) -> None: ...


GRADIENTS = "it needs gradients"
SEVERAL_OBJECTIVES = "it is for several objectives"


def parameters_of(*functions: Any, but: str = "") -> list[str]:
    found = (each for function in functions for each in inspect.signature(function).parameters.values())
    named = (each.name for each in found if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD))
    return [name for name in named if name not in ("self", *but.split())]


def small_sphere(dimension: int, budget: int) -> Objective:
    """To try an optimiser on, or to count what it spends."""

    def evaluate(points: Points) -> list[float]:
        return list((1 + ((np.asarray(points) - 0.3) ** 2).sum(axis=1)).tolist())

    return Objective(evaluate, [-1] * dimension, [1] * dimension, budget)
