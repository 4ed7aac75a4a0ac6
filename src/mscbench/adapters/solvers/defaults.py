"""Taking away the options of a solver that only repeat its defaults."""

import dataclasses
import inspect
import numbers
from collections.abc import Mapping
from typing import Any

from mscbench.adapters.solvers.libraries.solver import LibrarySolver, adapter_of
from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.adapters.solvers.user_solver import UserSolver
from mscbench.algorithms.minion import Minion
from mscbench.algorithms.minion_options import minion_defaults
from mscbench.algorithms.solver import Solver


def without_defaults(solver: Solver) -> Solver:
    """Return the pinned solver without the options that equal their defaults.

    So two solvers that differ only in whether a default is written out become the same.
    """
    if isinstance(solver, UserSolver):
        parameters = inspect.signature(solver.source.value).parameters
        defaults = {name: parameter.default for name, parameter in parameters.items()}
        return dataclasses.replace(solver, options=_differing(solver.options, defaults)).pinned()
    if isinstance(solver, Minion):
        defaults = minion_defaults(solver.algorithm)
        return dataclasses.replace(solver, options=_differing(solver.options, defaults))
    if isinstance(solver, LibrarySolver) and solver.options:
        listed = adapter_of(solver.library).option_defaults(solver.optimiser)
        # An adapter lists 0 for a number whose default it does not know.
        defaults = {name: value for name, value in listed.items() if not _is_equal(value, 0)}
        return dataclasses.replace(solver, options=_differing(solver.options, defaults))
    if isinstance(solver, ProgramSolver):
        return solver.with_plain_numbers()
    return solver  # our own solvers log every option


def _differing(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    differing = {}
    for name, value in options.items():
        if name not in defaults or not _is_equal(value, defaults[name]):
            differing[name] = value
    return differing


def _is_equal(value: Any, default: Any) -> bool:
    """Whether two plain values are the same. 1 is 1.0, but not True."""
    if isinstance(value, bool) or isinstance(default, bool):
        return value is default
    if isinstance(value, numbers.Real) and isinstance(default, numbers.Real):
        return value == default
    return type(value) is type(default) and repr(value) == repr(default)
