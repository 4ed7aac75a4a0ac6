"""Constraints and whole numbers as scipy's users write them."""

import functools
import inspect
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from mscbench.adapters.problems.user_function import real_values
from mscbench.constrained import Equalities
from mscbench.errors import InputError, require
from mscbench.objective import Floats

EQUALITY_TOLERANCE = 1e-4  # as in the CEC competitions


class Limit(NamedTuple):
    """lower <= function(x, *args) <= upper."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Floats
    upper: Floats

    def excess(self, values: Floats, tolerance: float) -> Floats:
        """By how much the values, with a column for each point, pass each finite bound."""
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


def find_equalities(limits: list[Limit], sizes: Sequence[int], tolerance: float) -> Equalities:
    """Return where `Limit.excess` puts the sides of each equality, if the limits give so many values."""
    is_above: list[bool] = []
    is_below: list[bool] = []
    for limit, size in zip(limits, sizes, strict=False):
        lower, upper = np.broadcast_to(limit.lower, size), np.broadcast_to(limit.upper, size)
        of_upper, of_lower = ((lower == upper)[np.isfinite(end)].tolist() for end in (upper, lower))
        is_above += of_upper + [False] * len(of_lower)
        is_below += [False] * len(of_upper) + of_lower
    return Equalities(np.flatnonzero(is_above), np.flatnonzero(is_below), tolerance)


def read_constraints(given: Any, args: tuple[Any, ...], variables: int) -> list[Limit]:
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return [_limit(each, args, variables) for each in listed]


def _limit(given: Any, args: tuple[Any, ...], variables: int) -> Limit:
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
        parts = given, args if _takes(given, args) else (), -math.inf, 0
    lower, upper = (np.asarray(end, dtype=float) for end in parts[2:])
    require(bool(np.all(lower <= upper)), "a constraint's lower bound lies above its upper one")
    return Limit(parts[0], parts[1], lower, upper)


def _takes(function: Callable[..., Any], args: tuple[Any, ...]) -> bool:
    try:
        inspect.signature(function).bind(None, *args)
    except (TypeError, ValueError):
        return False
    return True


class WithConstraints:
    """Gives f, the constraints' values in one array, and how many values each constraint's function gave.

    It takes one point, or a column for each point.
    """

    def __init__(
        self, function: Callable[..., Any], args: tuple[Any, ...], limits: list[Limit], tolerance: float
    ) -> None:
        require(
            isinstance(tolerance, int | float) and 0 <= tolerance < math.inf,
            "equality_tolerance must be 0 or more",
        )
        self._function, self._args, self._limits, self._tolerance = function, args, limits, tolerance

    def __call__(self, x: Floats) -> tuple[Any, Floats, list[int]]:
        count = x.shape[1] if x.ndim == 2 else 1
        given = [_columns(limit.function(x.copy(), *limit.args), count) for limit in self._limits]
        parts = [limit.excess(each, self._tolerance) for limit, each in zip(self._limits, given, strict=True)]
        excess = parts[0] if len(parts) == 1 else np.vstack(parts)
        return self._function(x, *self._args), excess, [len(each) for each in given]


def _columns(given: Any, count: int) -> Floats:
    require(
        given is not None and np.asarray(given).dtype != bool,
        f"a constraint must give numbers that are at most 0 where it holds, not {given!r:.80}",
    )
    is_plain = type(given) is np.ndarray and given.dtype == float
    values = given.copy() if is_plain else real_values(given)
    require(
        count == 1 or values.shape[-1:] == (count,),
        f"a vectorized constraint must give shape (constraints, points), with {count} points, "
        f"not {values.shape}",
    )
    return values.reshape(-1, count)


def read_integrality(given: Any, lower: Floats, upper: Floats) -> tuple[Any, Floats, Floats]:
    """Which variables are whole numbers, or None; and the box with whole bounds for those."""
    if given is None:
        return None, lower, upper
    flags = np.asarray(given)
    is_valid = flags.shape in ((), (1,), lower.shape) and np.isin(flags, (0, 1)).all()
    require(bool(is_valid), f"integrality needs True or False for each of the {len(lower)} variables")
    whole = np.broadcast_to(flags.astype(bool), lower.shape)
    lower, upper = np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)
    require(bool(np.all(lower <= upper)), "the bounds of an integer variable hold no whole number")
    return whole if whole.any() else None, lower, upper
