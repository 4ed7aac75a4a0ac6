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
from mscbench.algorithms.solver import Solver
from mscbench.arguments.notation import as_value, plain_value
from mscbench.arguments.types import SolverLike
from mscbench.errors import InputError, unknown

ENTRY_POINT_GROUP = "mscbench.solvers"


class NamedSolver(NamedTuple):
    name: str
    solver: Solver


def installed_solvers() -> dict[str, metadata.EntryPoint]:
    """Return the entry points of the solvers that other packages offer, by lower-case name."""
    return {point.name.lower(): point for point in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def find_solver(wanted: SolverLike) -> NamedSolver:
    """Return the named solver for a callable, or for a name as `--algorithms` takes it."""
    if callable(wanted):
        inner = getattr(wanted, "func", wanted)
        return NamedSolver(
            getattr(inner, "__name__", type(inner).__name__), user_solver.from_callable(wanted)
        )
    if not isinstance(wanted, str):
        raise InputError(f"a solver is a name or a callable, not {wanted!r}")
    if command := command_in(wanted):
        return NamedSolver(command.name, ProgramSolver(command))
    if builtin := find_builtin(wanted):
        return NamedSolver(*builtin)
    if found := find_in_library(wanted):
        return NamedSolver(found.name, found)
    if ":" in wanted:
        return NamedSolver(wanted.rpartition(":")[2], user_solver.from_reference(wanted))
    if point := installed_solvers().get(wanted.lower()):
        return NamedSolver(point.name, user_solver.from_reference(f"{point.module}:{point.attr}"))
    raise unknown(
        "solver",
        wanted,
        [
            *map(str.lower, BUILT_IN),
            *installed_solvers(),
            "minion:NAME",
            "LIBRARY:NAME",
            "FILE.py:NAME",
            "MODULE:NAME",
            "program:COMMAND",
        ],
    )


def configure(found: NamedSolver, engine: str, options: Mapping[str, Any]) -> NamedSolver:
    """Apply the options, and the engine where the solver has one."""
    if engine not in get_args(EngineName):
        raise unknown("engine", engine, get_args(EngineName))
    defaults = {"engine": engine} if hasattr(found.solver, "engine") else {}
    given = dict(options) if isinstance(found.solver, user_solver.UserSolver) else flattened(options)
    try:
        return NamedSolver(found.name, found.solver.with_options(defaults | given))
    except InputError as error:
        raise InputError(f"{found.name}: {error}") from None


def name_with_options(name: str, options: Mapping[str, Any]) -> str:
    """Return the name followed by the options, so that a changed solver never passes for the original."""
    shown = [
        f"{key}={value if isinstance(value, str) else json.dumps(plain_value(value, str))}"
        for key, value in sorted(flattened(options).items())
    ]
    return f"{name} ({', '.join(shown)})" if shown else name


def flattened(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options as values under dotted names. TOML reads `c.tolx = 1` as a table in a table."""
    flat: dict[str, Any] = {}
    for key, value in zip(options, map(as_value, options.values()), strict=True):
        is_configuration = key in ("c", "b") and isinstance(value, Mapping)
        flat |= {f"{key}.{k}": v for k, v in value.items()} if is_configuration else {key: value}
    return flat
