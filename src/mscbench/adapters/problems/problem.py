"""How a user defines problems and a suite of them."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any

from mscbench.adapters.problems.bounds import PAIRS_NOT_ENDS, read_bounds
from mscbench.adapters.problems.constraints import (
    EQUALITY_TOLERANCE,
    read_constraints,
    read_integrality,
)
from mscbench.arguments import notation
from mscbench.errors import InputError, require
from mscbench.suites.catalog import SUITES, suite_key
from mscbench.suites.description import TARGET_ERROR
from mscbench.suites.interface import MAX_INSTANCE

MAX_NAME = 200


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """A function to optimise over a box, or an ioh problem.

        Problem("coil", weight, bounds=[(0.05, 2), (0.25, 1.3), (2, 15)], optimum=0.012665)
        Problem("affine", ioh.problem.ManyAffine, dimension=[2, 5], instances="1-10")

    function    `function(x, *args)`; or, without bounds, an ioh problem, or what makes one from
                `(instance, dimension)`, as ioh's classes do
    bounds      as in `minimize`: a scipy `Bounds` or one (low, high) pair per variable
    optimum     the best value that `function` takes, if that is known
    precision   the error at which a run counts as solved, by default 1e-8; the 51 targets scale with it
    vectorized  as in `minimize`: `function` takes an array of shape (variables, points)
    group       the problem's class in tables
    constraints, integrality, equality_tolerance
                as in `minimize`; with `constraints=True`, `function` returns (f, the constraints' values)
    """

    name: str
    function: Callable[..., Any]
    bounds: Any = None
    _: dataclasses.KW_ONLY
    optimum: float | None = None
    maximize: bool = False
    vectorized: bool = False
    args: Any = ()
    group: str | None = None
    dimension: Any = None
    instances: Any = None
    precision: float = TARGET_ERROR
    constraints: Any = None
    integrality: Any = None
    equality_tolerance: float = EQUALITY_TOLERANCE

    @property
    def _arguments(self) -> tuple[Any, ...]:
        return self.args if isinstance(self.args, tuple) else (self.args,)

    def __post_init__(self) -> None:
        _check_name("a problem's name", self.name)
        try:
            self._check()
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _check(self) -> None:
        require(callable(self.function), f"the function must be callable, not {self.function!r:.80}")
        if self.group is not None:
            _check_name("the group", self.group)
        is_number = isinstance(self.optimum, numbers.Real) and math.isfinite(self.optimum)
        require(
            self.optimum is None or is_number,
            f"optimum must be a finite value of f, not {self.optimum!r:.80}",
        )
        is_positive = isinstance(self.precision, numbers.Real) and 0 < self.precision < math.inf
        require(is_positive, f"precision must be a finite number above 0, not {self.precision!r:.80}")
        for flag in ("maximize", "vectorized"):
            require(getattr(self, flag) in (True, False), f"{flag} must be True or False")
        if self.bounds is not None:
            _, lower, upper = read_integrality(self.integrality, *read_bounds(self.bounds))
            read_constraints(self.constraints, self.function, (), len(lower), self.equality_tolerance)
            # As read now, since an iterator gives its pairs only once.
            object.__setattr__(self, "bounds", list(zip(lower.tolist(), upper.tolist(), strict=True)))
            require(bool((lower < upper).any()), f"the bounds fix every variable; {PAIRS_NOT_ENDS}")
            require(self.dimension in (None, len(lower)), f"the bounds are for {len(lower)} variables")
            require(self.instances is None, "instances go with an ioh problem class, which takes no bounds")
        elif self.constraints is True:
            raise InputError("constraints=True needs a function with bounds; an ioh problem returns only f")
        elif hasattr(self.function, "meta_data") and not isinstance(self.function, type):
            require(
                self.dimension is None and self.instances is None, "for several, give the problem's class"
            )
        else:
            require(self.dimension is not None, "give bounds, or for an ioh problem class a dimension")
            require(min(notation.numbers("dimension", self.dimension)) > 0, "dimensions count from 1")
            instances = notation.numbers("instances", 1 if self.instances is None else self.instances)
            require(max(instances) <= MAX_INSTANCE, f"instances end at {MAX_INSTANCE}")


@dataclasses.dataclass(frozen=True, eq=False)
class Suite:
    """Problems, numbered from 1 in this order. `budget` is their default one, such as 5000 or "1e3D"."""

    name: str
    problems: Sequence[Problem]
    budget: int | float | str = "1e4D"

    def __post_init__(self) -> None:
        _check_name("a suite's name", self.name)
        require(suite_key(self.name) not in SUITES, f"{self.name} is a built-in suite; choose another name")
        object.__setattr__(self, "problems", notation.items(self.problems))
        are_problems = all(isinstance(problem, Problem) for problem in self.problems)
        require(bool(self.problems) and are_problems, f"{self.name} needs a list of mscbench.Problem")
        names = [problem.name.lower() for problem in self.problems]
        require(len(set(names)) == len(names), f"two problems of {self.name} have the same name")
        require(len(notation.budgets(self.budget, 1, None)) == 1, f"{self.name} takes one default budget")


def _check_name(what: str, name: object) -> None:
    is_text = (
        isinstance(name, str) and name.isprintable() and name == name.strip() and 0 < len(name) <= MAX_NAME
    )
    require(is_text, f"{what} needs 1 to {MAX_NAME} printable characters, not {name!r:.80}")
