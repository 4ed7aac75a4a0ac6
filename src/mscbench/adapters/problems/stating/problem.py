"""`Problem` and `Suite`, with which users define their own problems."""

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from mscbench.adapters.problems.stating.constraints import EQUALITY_TOLERANCE, read_constraints
from mscbench.adapters.problems.stating.variables import PAIRS_NOT_ENDS, Variables, read_box
from mscbench.arguments import notation
from mscbench.arguments.types import Bounds, Budget, Constraints, Numbers
from mscbench.errors import InputError, require
from mscbench.suites.catalog import is_reserved, suite_key
from mscbench.suites.description import TARGET_ERROR
from mscbench.suites.interface import MAX_INSTANCE

MAX_NAME = 200


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """A function of your own to optimise over a box, or an ioh problem.

    For example::

        Problem("coil", weight, bounds=[(0.05, 2), (0.25, 1.3), (2, 15)], optimum=0.012665)
        Problem("affine", ioh.problem.ManyAffine, dimension=[2, 5], instances="1-10")

    Args:
        name: The problem's name in logs and tables.
        function: Called as `function(x, *args)`. Without bounds, give an ioh problem, or a callable that
            makes one from `(instance, dimension)`, as ioh's classes do.
        bounds: One (low, high) pair for each variable, or scipy's `Bounds`.
        optimum: The best value that the function takes, if that is known.
        maximize: Whether higher values are better.
        vectorized: Whether the function takes an array of shape (variables, points).
        args: Further arguments for the function.
        group: The problem's class in tables, such as "multimodal".
        dimension: The dimensions at which an ioh problem class is made.
        instances: The instances of an ioh problem class. The default is 1.
        precision: The error at which a run counts as solved. FBTC's 51 targets scale with it.
        constraints: A function whose values are all at most 0 at a feasible point, scipy's
            `NonlinearConstraint`, `LinearConstraint` or constraint dict, or a list of these. True means that
            `function` returns a pair: f and the constraints' values.
        integrality: For each variable, whether it is a whole number.
        equality_tolerance: How far from holding exactly an equality constraint may be.
        log_scale: Whether solvers search a variable's logarithm: one flag for all, or one for each variable.
        noise_free: For a noisy function, the same function without its noise. Solvers see the noisy values,
            and their runs are scored by these. With `constraints=True` it returns the constraints too.
    """

    name: str
    function: Callable[..., Any]
    bounds: Bounds | None = None
    _: dataclasses.KW_ONLY
    optimum: float | None = None
    maximize: bool = False
    vectorized: bool = False
    args: tuple[Any, ...] = ()
    group: str | None = None
    dimension: Numbers | None = None
    instances: Numbers | None = None
    precision: float = TARGET_ERROR
    constraints: Constraints | None = None
    integrality: ArrayLike | None = None
    equality_tolerance: float = EQUALITY_TOLERANCE
    log_scale: ArrayLike | None = None
    noise_free: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        _check_name("a problem's name", self.name)
        try:
            self._check()
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _check(self) -> None:
        self._check_settings()
        if self.bounds is not None:
            self._check_function_with_bounds()
        elif self.constraints is True:
            raise InputError("constraints=True needs a function with bounds; an ioh problem returns only f")
        elif hasattr(self.function, "meta_data") and not isinstance(self.function, type):  # one ioh problem
            asks_for_several = self.dimension is not None or self.instances is not None
            require(not asks_for_several, "for several, give the problem's class")
        else:
            self._check_ioh_class()

    def _check_settings(self) -> None:
        require(callable(self.function), f"the function must be callable, not {self.function!r:.80}")
        require(self.noise_free is None or callable(self.noise_free), "noise_free must be a function")
        if self.group is not None:
            _check_name("the group", self.group)
        if self.optimum is not None:
            is_number = isinstance(self.optimum, numbers.Real) and math.isfinite(self.optimum)
            require(is_number, f"optimum must be a finite value of f, not {self.optimum!r:.80}")
        is_positive = isinstance(self.precision, numbers.Real) and 0 < self.precision < math.inf
        require(is_positive, f"precision must be a finite number above 0, not {self.precision!r:.80}")
        require(self.maximize in (True, False), "maximize must be True or False")
        require(self.vectorized in (True, False), "vectorized must be True or False")

    def _check_function_with_bounds(self) -> None:
        box = read_box(self.bounds, self.integrality)
        count = len(box.lower)
        read_constraints(self.constraints, self.function, (), count, self.equality_tolerance)
        # Keep the bounds as they were read, since an iterator gives its pairs only once.
        pairs = list(zip(box.lower.tolist(), box.upper.tolist(), strict=True))
        object.__setattr__(self, "bounds", pairs)
        variables = Variables(pairs, self.integrality, self.log_scale)
        require(bool(variables.is_free.any()), f"the bounds fix every variable; {PAIRS_NOT_ENDS}")
        require(self.dimension in (None, count), f"the bounds are for {count} variables")
        require(self.instances is None, "instances go with an ioh problem class, which takes no bounds")

    def _check_ioh_class(self) -> None:
        require(self.dimension is not None, "give bounds, or for an ioh problem class a dimension")
        require(min(notation.numbers("dimension", self.dimension)) > 0, "dimensions count from 1")
        require(max(instances_of(self)) <= MAX_INSTANCE, f"instances end at {MAX_INSTANCE}")


def is_ioh_class(problem: Problem) -> bool:
    """Whether the problem's function makes an ioh problem for each instance and dimension."""
    return problem.bounds is None and problem.dimension is not None


def instances_of(problem: Problem) -> list[int]:
    """Return the instances that a campaign runs by default."""
    if problem.instances is None:
        return [1]
    return notation.numbers("instances", problem.instances)


@dataclasses.dataclass(frozen=True, eq=False)
class Suite:
    """A list of your own problems, which `run` and `tune` take as `suite`.

    Args:
        name: The suite's name in logs and tables. It may not be that of one of COCO's suites, or of
            CEC2014, 2017, 2020 or 2022.
        problems: The problems, which are numbered from 1 in this order.
        budget: The default budget of a run, such as 5000, or "1e3D" for 1,000 evaluations per variable.
    """

    name: str
    problems: Sequence[Problem]
    budget: Budget = "1e4D"

    def __post_init__(self) -> None:
        _check_name("a suite's name", self.name)
        key = suite_key(self.name)
        require(not is_reserved(key), f"{self.name} is a built-in suite; choose another name")
        object.__setattr__(self, "problems", notation.items(self.problems))
        are_problems = all(isinstance(problem, Problem) for problem in self.problems)
        require(bool(self.problems) and are_problems, f"{self.name} needs a list of mscbench.Problem")
        names = [problem.name.lower() for problem in self.problems]
        require(len(set(names)) == len(names), f"two problems of {self.name} have the same name")
        require(len(notation.budgets(self.budget, 1, None)) == 1, f"{self.name} takes one default budget")


Suites = str | int | Suite | Iterable[str | int | Suite]


def _check_name(what: str, name: object) -> None:
    message = f"{what} needs 1 to {MAX_NAME} printable characters, not {name!r:.80}"
    if not isinstance(name, str):
        raise InputError(message)
    require(name.isprintable() and name == name.strip() and 0 < len(name) <= MAX_NAME, message)
