"""Finding the solver that a user names or passes, and the name under which it is logged."""

import json
from collections.abc import Mapping
from importlib import metadata
from typing import Any, NamedTuple, get_args

from mscbench.adapters.solvers import user_solver
from mscbench.adapters.solvers.libraries.solver import find_in_library
from mscbench.adapters.solvers.programs.command import command_in
from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.algorithms.catalog import BUILT_IN, find_builtin
from mscbench.algorithms.cma.engine import EngineName
from mscbench.algorithms.minion import Minion
from mscbench.algorithms.solver import Solver
from mscbench.arguments.notation import OptionText, as_value, plain_value
from mscbench.arguments.types import SolverLike
from mscbench.errors import InputError, unknown

ENTRY_POINT_GROUP = "mscbench.solvers"
_FORMS_OF_NAMES = ("minion:NAME", "LIBRARY:NAME", "FILE.py:NAME", "MODULE:NAME", "program:COMMAND")


class NamedSolver(NamedTuple):
    """A solver, and the name under which it is logged unless the user gives it a label."""

    name: str
    solver: Solver


def installed_solvers() -> dict[str, metadata.EntryPoint]:
    """Return the entry points of the solvers that other packages offer, by lower-case name."""
    return {point.name.lower(): point for point in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def find_solver(wanted: SolverLike) -> NamedSolver:
    """Return the named solver for a callable, or for a name as `--algorithms` takes it."""
    if callable(wanted):
        function = getattr(wanted, "func", wanted)  # that of a `functools.partial`
        name = getattr(function, "__name__", type(function).__name__)
        return NamedSolver(name, user_solver.from_callable(wanted))
    if not isinstance(wanted, str):
        raise InputError(f"a solver is a name or a callable, not {wanted!r}")
    command = command_in(wanted)
    if command:
        return NamedSolver(command.name, ProgramSolver(command))
    builtin = find_builtin(wanted)
    if builtin:
        return NamedSolver(*builtin)
    library_solver = find_in_library(wanted)
    if library_solver:
        return NamedSolver(library_solver.name, library_solver)
    if ":" in wanted:
        return NamedSolver(wanted.rpartition(":")[2], user_solver.from_reference(wanted))
    installed = installed_solvers()
    if wanted.lower() in installed:
        point = installed[wanted.lower()]
        return NamedSolver(point.name, user_solver.from_reference(f"{point.module}:{point.attr}"))
    raise unknown("solver", wanted, [*map(str.lower, BUILT_IN), *installed, *_FORMS_OF_NAMES])


def configure(found: NamedSolver, engine: str, options: Mapping[str, Any]) -> NamedSolver:
    """Apply the options, and the engine where the solver has one."""
    if engine not in get_args(EngineName):
        raise unknown("engine", engine, get_args(EngineName))
    given = _as_taken_by(found.solver, options)
    if hasattr(found.solver, "engine"):
        given = {"engine": engine} | given
    try:
        return NamedSolver(found.name, found.solver.with_options(given))
    except InputError as error:
        raise InputError(f"{found.name}: {error}") from None


def _as_taken_by(solver: Solver, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options as values, except for a solver that decides for itself what a typed text means."""
    if isinstance(solver, user_solver.UserSolver):
        return dict(options)
    if isinstance(solver, ProgramSolver):
        return _with_dotted_names(options)
    values = flattened(options)
    if isinstance(solver, Minion):  # none of its options can be None, but `bound_strategy` can be "none"
        for name, option in options.items():
            if isinstance(option, OptionText) and option.lower() == "none":
                values[name] = "none"
    return values


def name_with_options(name: str, options: Mapping[str, Any]) -> str:
    """Return the name followed by the options, so that a changed solver never passes for the original."""
    shown = []
    for key, value in sorted(flattened(options).items()):
        if not isinstance(value, str):
            value = json.dumps(plain_value(value, str))
        shown.append(f"{key}={value}")
    if not shown:
        return name
    return f"{name} ({', '.join(shown)})"


def flattened(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options as values under dotted names."""
    return _with_dotted_names({name: as_value(option) for name, option in options.items()})


def _with_dotted_names(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with `c.tolx = 1` under its dotted name. TOML reads that as a table `c`."""
    flat: dict[str, Any] = {}
    for name, value in options.items():
        if name in ("c", "b") and isinstance(value, Mapping):
            flat |= {f"{name}.{inner}": each for inner, each in value.items()}
        else:
            flat[name] = value
    return flat
