"""Reading constraints and integer variables in the forms that scipy accepts."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from mscbench.adapters.problems.arguments import arguments_for
from mscbench.adapters.problems.returned import holds_truth_value, real_values
from mscbench.errors import InputError, require
from mscbench.objectives.constrained import Equalities
from mscbench.objectives.objective import Floats

EQUALITY_TOLERANCE = 1e-4  # as in the CEC competitions


class Limit(NamedTuple):
    """One constraint, in the form lower <= function(x, *args) <= upper."""

    function: Callable[..., Any] | None  # None where f itself returns the values
    args: tuple[Any, ...]
    lower: Floats
    upper: Floats
    is_kept: NDArray[np.bool_] = np.array(False)  # scipy's keep_feasible, for all values or for each

    def excess(self, values: Floats, tolerance: float) -> Floats:
        """Return by how much the values pass each finite bound. Both arrays have a column for each point."""
        if self.upper.ndim == 0 and self.upper == 0 and self.lower == -math.inf:
            return values
        try:
            lower, upper = (np.broadcast_to(end, len(values))[:, None] for end in (self.lower, self.upper))
        except ValueError:
            raise InputError(
                f"a constraint gives {len(values)} values, and has another number of bounds"
            ) from None
        slack = tolerance * (lower == upper)
        has_lower, has_upper = np.isfinite(lower[:, 0]), np.isfinite(upper[:, 0])
        return np.vstack(
            [values[has_upper] - (upper + slack)[has_upper], (lower - slack)[has_lower] - values[has_lower]]
        )

    def allows_f(self, values: Floats) -> NDArray[np.bool_]:
        """Return for each point whether f may be called: all values marked `keep_feasible` must hold.

        As in scipy, that mark is ignored on an equality.
        """
        require(
            self.is_kept.shape in ((), (1,), (len(values),)),
            f"a constraint gives {len(values)} values, and keep_feasible has another number of flags",
        )
        lower, upper, is_kept = (each.reshape(-1, 1) for each in (self.lower, self.upper, self.is_kept))
        holds = (values >= lower) & (values <= upper)
        return np.asarray((holds | np.logical_not(is_kept) | (lower == upper)).all(axis=0))


def find_equalities(limits: list[Limit], sizes: Sequence[int], tolerance: float) -> Equalities:
    """Return which rows of the stacked `Limit.excess` arrays are the two sides of each equality.

    `sizes` says how many values each limit gives.
    """
    is_above: list[bool] = []
    is_below: list[bool] = []
    for limit, size in zip(limits, sizes, strict=False):
        lower, upper = np.broadcast_to(limit.lower, size), np.broadcast_to(limit.upper, size)
        of_upper, of_lower = ((lower == upper)[np.isfinite(end)].tolist() for end in (upper, lower))
        is_above += of_upper + [False] * len(of_lower)
        is_below += [False] * len(of_upper) + of_lower
    return Equalities(np.flatnonzero(is_above), np.flatnonzero(is_below), tolerance)


def read_constraints(
    given: Any, function: Callable[..., Any], args: tuple[Any, ...], variables: int, tolerance: Any
) -> list[Limit]:
    """Return the user's constraints on `function(x, *args)` as limits.

    If `given` is True, the function itself returns the constraints' values beside f.
    """
    if given is True:
        return [Limit(None, (), np.array(-math.inf), np.array(0.0))]
    listed = given if isinstance(given, list | tuple) else [] if given is None or given is False else [given]
    is_valid = isinstance(tolerance, int | float) and 0 <= tolerance < math.inf
    require(is_valid or not listed, "equality_tolerance must be 0 or more")
    return [_limit(each, function, args, variables) for each in listed]


def _limit(given: Any, function: Callable[..., Any], args: tuple[Any, ...], variables: int) -> Limit:
    require(given is not True, "constraints=True stands alone: the function then returns all their values")
    is_kept = getattr(given, "keep_feasible", False)
    if isinstance(given, optimize.LinearConstraint):
        require(
            given.A.shape[1] == variables,
            f"a linear constraint needs a column for each of {variables} variables",
        )
        parts: tuple[Any, ...] = functools.partial(operator.matmul, given.A), (), given.lb, given.ub
    elif isinstance(given, optimize.NonlinearConstraint):
        parts = given.fun, (), given.lb, given.ub
    elif isinstance(given, optimize.Bounds):
        parts = np.asarray, (), given.lb, given.ub
    elif isinstance(given, Mapping) and str(given.get("type")).lower() in ("eq", "ineq") and "fun" in given:
        is_kept = given.get("keep_feasible", False)
        parts = (
            given["fun"],
            tuple(given.get("args", ())),
            0,
            0 if given["type"].lower() == "eq" else math.inf,
        )
    else:
        require(
            callable(given),
            f"a constraint is a function, or scipy's NonlinearConstraint or LinearConstraint, "
            f"not {given!r:.80}",
        )
        parts = given, arguments_for(given, function, args), -math.inf, 0
    lower, upper = (np.asarray(end, dtype=float) for end in parts[2:])
    require(bool(np.all(lower <= upper)), "a constraint's lower bound lies above its upper one")
    return Limit(parts[0], parts[1], lower, upper, np.asarray(is_kept, dtype=bool))


def constraint_values(given: Any, count: int) -> Floats:
    """Return a copy of what a constraint gave for `count` points, with a column for each point."""
    if given is None or holds_truth_value(given):
        raise InputError(
            f"a constraint must give numbers that are at most 0 where it holds, not {given!r:.80}; "
            "for a <= b, give a - b"
        )
    is_plain = type(given) is np.ndarray and given.dtype == float
    values = given.copy() if is_plain else real_values(given)
    require(
        count == 1 or values.shape[-1:] == (count,) or not values.size,
        f"a vectorized constraint must give shape (constraints, points), with {count} points, "
        f"not {values.shape}",
    )
    return values.reshape(-1, count)


def read_integrality(given: Any, lower: Floats, upper: Floats) -> tuple[Any, Floats, Floats]:
    """Return which variables are whole numbers, or None if none is, and the box's lower and upper ends.

    The bounds of those variables are rounded inwards to whole numbers.
    """
    if given is None:
        return None, lower, upper
    flags = np.asarray(given)
    is_valid = flags.shape in ((), (1,), lower.shape) and np.isin(flags, (0, 1)).all()
    require(bool(is_valid), f"integrality needs True or False for each of the {len(lower)} variables")
    whole = np.broadcast_to(flags.astype(bool), lower.shape)
    lower, upper = np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)
    require(bool(np.all(lower <= upper)), "the bounds of an integer variable hold no whole number")
    return whole if whole.any() else None, lower, upper
