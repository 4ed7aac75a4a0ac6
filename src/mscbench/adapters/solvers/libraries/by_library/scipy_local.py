"""The methods of scipy's `minimize`, which its global optimisers also run, and their settings."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from mscbench.adapters.solvers.libraries.shared.attempt import ROUNDING, Attempt
from mscbench.adapters.solvers.libraries.shared.coordinates import Coordinates
from mscbench.arrays import Floats

WITHOUT_BOUNDS = ("CG", "BFGS")
STAYING_INSIDE = ("Nelder-Mead", "L-BFGS-B")
WITH_CONSTRAINTS = ("COBYLA", "COBYQA", "SLSQP", "trust-constr")
WITH_DIFFERENCES = ("CG", "BFGS", "L-BFGS-B", "TNC", "SLSQP", "trust-constr")
FIRST_RADIUS_OPTIONS = {
    "COBYLA": "rhobeg",
    "COBYQA": "initial_tr_radius",
    "trust-constr": "initial_tr_radius",
}
FIRST_STEP = 0.1  # of the box's width
STEP_TOLERANCE = 1e-10
DIFFERENCE_STEP = 1e-8  # scipy's own
NEARLY_FEASIBLE = 1e-6


class _LocalStage(NamedTuple):
    """The coordinates of one call of scipy's `minimize`, and the constraints in those coordinates."""

    space: Coordinates
    constraints: list[dict[str, Any]]


class LocalSearch:
    """A method of scipy's `minimize` that searches in the coordinates `space`.

    The given `options` override our settings.
    """

    def __init__(
        self, method: str, attempt: Attempt, space: Coordinates, options: Mapping[str, Any], has_start: bool
    ) -> None:
        self._method = method
        self._attempt = attempt
        self._space = space
        self._options = options
        self.function = attempt.finite(attempt.objective, has_start)  # takes points in the units of x
        self._stages = [self._stage_in(space)]
        # A wide box may be wide only to be safe. The cube's finite differences are then too coarse for f.
        if space.is_stretched and method in WITH_DIFFERENCES:
            self._stages.append(self._stage_in(attempt.own_coordinates()))

    def _stage_in(self, space: Coordinates) -> _LocalStage:
        if self._method in WITH_CONSTRAINTS:
            return _LocalStage(space, constraints_of(self._attempt, space))
        return _LocalStage(space, [])

    def from_point(self, start: Floats) -> Any:
        """Search from `start`, and return scipy's result. Both are in the coordinates `space`."""
        point = self._space.point(start)
        value_tolerance = self._attempt.value_tolerance()
        results = []
        for stage in self._stages:
            found = self._minimize(stage, stage.space.of(point), value_tolerance)
            # At the limit of rounding scipy reports a failure, for which basinhopping would reject the hop.
            found.success = _violation(stage.constraints, found.x) < NEARLY_FEASIBLE
            results.append(found)
            if not np.isfinite(found.x).all():
                break
            point = stage.space.point(found.x)
            found.x = self._space.of(point)
        return min(results, key=lambda result: (not result.success, result.fun))

    def as_method(self) -> Callable[..., Any]:
        """Return the search as a `method` for the `minimizer_kwargs` of a global optimiser."""
        return lambda _function, start, **_: self.from_point(start)

    def _minimize(self, stage: _LocalStage, start: Floats, value_tolerance: float) -> Any:
        method = self._method
        options = _steps(method, stage.space, start)
        if "tol" not in self._options:  # any named tolerance would override the user's `tol`
            options |= _tolerances(method, stage.space, value_tolerance)
        options |= self._options
        tol = options.pop("tol", None)
        return optimize.minimize(
            stage.space.calling(self.function, steps_out=method not in STAYING_INSIDE),
            start,
            method=method,
            bounds=_bounds(method, stage.space),
            constraints=stage.constraints,
            tol=tol,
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
        shrunk_by = max(space.unit.max(), 1.0)
        of_step = max(of_step / shrunk_by, ROUNDING)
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
    """Return the option that sets the method's first step, or the step of its finite differences."""
    steps = FIRST_STEP * space.widths
    if method == "Nelder-Mead":  # its own steps are 5% of each coordinate, however small that is
        inwards = np.where(start + steps <= space.upper, steps, -steps)
        return {"initial_simplex": np.vstack([start, start + np.diag(inwards)])}
    if method in FIRST_RADIUS_OPTIONS:
        return {FIRST_RADIUS_OPTIONS[method]: float(steps.min())}
    if method in WITH_DIFFERENCES:  # far from the origin, rounding would swallow scipy's own step
        return {"eps": np.maximum(DIFFERENCE_STEP, 100 * space.resolution(start))}
    return {}


def constraints_of(attempt: Attempt, space: Coordinates) -> list[dict[str, Any]]:
    """Return the constraints in scipy's form, in which an inequality is feasible at >= 0."""
    if not attempt.objective.has_constraints:
        return []
    split = attempt.split_constraints(space)
    constraints: list[dict[str, Any]] = []
    if split.inequalities:
        constraints.append({"type": "ineq", "fun": lambda z: -split.values(z)[: split.inequalities]})
    if split.equalities:
        constraints.append({"type": "eq", "fun": lambda z: split.values(z)[split.inequalities :]})
    return constraints


def _violation(constraints: list[dict[str, Any]], z: Floats) -> float:
    """Return by how much the worst of the constraints in scipy's form is broken. It may be below 0."""
    return max((_excess(constraint, z) for constraint in constraints), default=0.0)


def _excess(constraint: dict[str, Any], z: Floats) -> float:
    values = constraint["fun"](z)
    if constraint["type"] == "eq":
        return float(abs(values).max())
    return float(-values.min())
