"""The methods of scipy's `minimize`, which its global optimisers also run, and their settings."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import optimize

from mscbench.adapters.solvers.libraries.attempt import ROUNDING, Attempt
from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.arrays import Floats

WITHOUT_BOUNDS = ("CG", "BFGS")
STAYING_INSIDE = ("Nelder-Mead", "L-BFGS-B")
WITH_CONSTRAINTS = ("COBYLA", "COBYQA", "SLSQP", "trust-constr")
WITH_DIFFERENCES = ("CG", "BFGS", "L-BFGS-B", "TNC", "SLSQP", "trust-constr")
FIRST_STEP = 0.1  # of the box's width
STEP_TOLERANCE = 1e-10
DIFFERENCE_STEP = 1e-8  # scipy's own
NEARLY_FEASIBLE = 1e-6


class LocalSearch:
    """A method of scipy's `minimize` that searches in the coordinates `space`.

    The given `options` override our settings.
    """

    def __init__(
        self, method: str, task: Attempt, space: Coordinates, options: Mapping[str, Any], has_start: bool
    ) -> None:
        self._method, self._task, self._space, self._options = method, task, space, options
        self.function = task.finite(task.objective, has_start)  # takes points in the units of x
        # A wide box may be wide only to be safe. The cube's finite differences are then too coarse for f.
        goes_on = space.is_stretched and method in WITH_DIFFERENCES
        stages = [space, Coordinates.unchanged(task.objective)] if goes_on else [space]
        has_limits = method in WITH_CONSTRAINTS
        self._stages = [(stage, constraints_of(task, stage) if has_limits else []) for stage in stages]

    def from_point(self, start: Floats) -> Any:
        """Search from `start`, and return scipy's result. Both are in the coordinates `space`."""
        point, results, of_value = self._space.point(start), [], self._task.value_tolerance()
        for stage, limits in self._stages:
            found = self._minimize(stage, limits, stage.of(point), of_value)
            # At the limit of rounding scipy reports a failure, for which basinhopping would reject the hop.
            found.success = _violation(limits, found.x) < NEARLY_FEASIBLE
            results.append(found)
            if not np.isfinite(found.x).all():
                break
            point = stage.point(found.x)
            found.x = self._space.of(point)
        return min(results, key=lambda result: (not result.success, result.fun))

    def as_method(self) -> Callable[..., Any]:
        """Return the search as a `method` for the `minimizer_kwargs` of a global optimiser."""
        return lambda _function, start, **_: self.from_point(start)

    def _minimize(
        self, stage: Coordinates, limits: list[dict[str, Any]], start: Floats, of_value: float
    ) -> Any:
        method = self._method
        # Any named tolerance would override the user's `tol`, so ours are left out then.
        tolerances = {} if "tol" in self._options else _tolerances(method, stage, of_value)
        options = _steps(method, stage, start) | tolerances | dict(self._options)
        return optimize.minimize(
            stage.calling(self.function, steps_out=method not in STAYING_INSIDE),
            start,
            method=method,
            bounds=_bounds(method, stage),
            constraints=limits,
            tol=options.pop("tol", None),
            options=options,
        )


def _bounds(method: str, space: Coordinates) -> Any:
    if method in WITHOUT_BOUNDS:
        return None
    # trust-constr would otherwise step out, where the clipped function is flat, and stay there.
    return optimize.Bounds(space.lower, space.upper, keep_feasible=method == "trust-constr")


def _tolerances(method: str, space: Coordinates, of_value: float) -> dict[str, float]:
    """Return tolerances that let the method reach an error of 1e-8, also where f has an offset."""
    of_step = STEP_TOLERANCE
    if method not in WITH_DIFFERENCES:  # those with finite differences have a last stage in the units of x
        of_step = max(of_step / max(space.unit.max(), 1.0), ROUNDING)
    of_gradient = 100 * of_value
    by_method = {
        "Nelder-Mead": {"xatol": 1e-8, "fatol": of_value},
        "Powell": {"xtol": of_step, "ftol": ROUNDING},
        "CG": {"gtol": of_gradient},
        "BFGS": {"gtol": of_gradient},
        "L-BFGS-B": {"gtol": of_gradient, "ftol": ROUNDING},
        "TNC": {"gtol": of_gradient, "xtol": of_step, "ftol": 0.0},
        "COBYLA": {"tol": of_step},
        "COBYQA": {"final_tr_radius": of_step},
        "SLSQP": {"ftol": of_value},
        "trust-constr": {"gtol": of_gradient, "xtol": of_step, "barrier_tol": STEP_TOLERANCE},
    }
    return by_method.get(method, {})


def _steps(method: str, space: Coordinates, start: Floats) -> dict[str, Any]:
    """Return the method's first step, or that of its finite differences."""
    steps = FIRST_STEP * space.widths
    if method == "Nelder-Mead":  # its own steps are 5% of each coordinate, however small that is
        inwards = np.where(start + steps <= space.upper, steps, -steps)
        return {"initial_simplex": np.vstack([start, start + np.diag(inwards)])}
    radius = {"COBYLA": "rhobeg", "COBYQA": "initial_tr_radius", "trust-constr": "initial_tr_radius"}
    if method in radius:
        return {radius[method]: float(steps.min())}
    if method in WITH_DIFFERENCES:  # far from the origin, rounding would swallow scipy's own step
        return {"eps": np.maximum(DIFFERENCE_STEP, 100 * space.resolution(start))}
    return {}


def constraints_of(task: Attempt, space: Coordinates) -> list[dict[str, Any]]:
    """Return the constraints in scipy's form, in which an inequality is feasible at >= 0."""
    if not task.objective.has_constraints:
        return []
    split = task.split_constraints(space)
    inequalities = {"type": "ineq", "fun": lambda z: -split.values(z)[: split.inequalities]}
    equalities = {"type": "eq", "fun": lambda z: split.values(z)[split.inequalities :]}
    return [inequalities] * bool(split.inequalities) + [equalities] * bool(split.equalities)


def _violation(limits: list[dict[str, Any]], z: Floats) -> float:
    sides = (abs(limit["fun"](z)) if limit["type"] == "eq" else -limit["fun"](z) for limit in limits)
    return max((float(side.max()) for side in sides), default=0.0)
