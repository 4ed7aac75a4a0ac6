"""Turning settings, whether flags, a file or Python arguments, into a checked experiment."""

from collections.abc import Iterator, Mapping
from typing import Any

from mscbench.adapters.problems.resolve import find_suite
from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.adapters.solvers.resolve import configure, find_solver, name_with_options
from mscbench.algorithms.catalog import KEYS
from mscbench.algorithms.solver import Solver
from mscbench.arguments import notation
from mscbench.errors import InputError, require
from mscbench.experiments.planning.cells import CELL_KEYS, blocks_of, cells_of, check_keys, flag
from mscbench.experiments.planning.grid import combinations, values_in
from mscbench.experiments.planning.plan import Experiment
from mscbench.logs.store.solver_identity import canonical_json

KEYS_OF_A_FILE = (
    *CELL_KEYS,
    *("cells", "algorithms", "options", "grid", "engine", "full_budget", "out", "jobs", "scheduler", "shard"),
    *("accept_edit", "complexity", "run_timeout"),
)
ALGORITHM_KEYS = ("solver", "label", "options", "folder")
MAX_LABEL = 200


def overridden(settings: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with those overrides applied that are not None.

    An override holds in every cell, except that `suite` and `dim` choose among the listed cells.
    """
    given = {key: value for key, value in overrides.items() if value is not None}
    fixed = {key.lower() for key, _ in _assignments(given.get("options", []))}
    if both := fixed & {key.lower() for key, _ in _assignments(given.get("grid", []))}:
        raise InputError(f"{min(both)} is given both one value and a grid of values")
    if "grid" in settings:
        kept = [pair for pair in _assignments(settings["grid"]) if pair[0].lower() not in fixed]
        given["grid"] = [*kept, *_assignments(given.get("grid", []))]
    if "options" in given and "options" in settings:
        given["options"] = [*_assignments(settings["options"]), *_assignments(given["options"])]
    merged = {**settings, **given}
    if "cells" in settings and "cells" not in given:
        cells = list(cells_of(settings, {key: given[key] for key in CELL_KEYS[2:] if key in given}))
        offered = ", ".join(dict.fromkeys(f"{cell['suite'].name} D={cell['dim']}" for cell in cells))
        if "suite" in given:
            names = {cell["suite"].name for cell in cells}
            chosen = [
                each if each in names else find_suite(each).name for each in notation.items(given["suite"])
            ]
            cells = [cell for cell in cells if cell["suite"].name in chosen]
        if "dim" in given:
            cells = [cell for cell in cells if cell["dim"] in notation.numbers("dim", given["dim"])]
        require(bool(cells), f"no cell has that suite and dimension; choose from {offered}")
        merged["cells"] = cells
    return merged


def build_experiment(settings: Mapping[str, Any]) -> Experiment:
    check_keys(settings, KEYS_OF_A_FILE, "the experiment")
    cells = list(cells_of(settings))
    full_budget = flag(settings, "full_budget")
    accepts_edits = flag(settings, "accept_edit")
    shard = notation.shard(settings.get("shard", "1/1"))
    solvers = named_solvers(settings)
    blocks = [block._replace(algorithm=name, shard=shard) for block in blocks_of(cells) for name in solvers]
    suites = {cell["suite"].name: cell["suite"] for cell in cells}
    # Check the too-small budgets first, so that no warning is printed before a refusal.
    for block in sorted(blocks, key=lambda b: b.budget >= solvers[b.algorithm].minimum_budget(b.dimension)):
        points = block.budget // suites[block.suite].problems[0].cost
        solvers[block.algorithm].check(block.algorithm, block.dimension, points)
    timeout = notation.seconds("run_timeout", settings.get("run_timeout"))
    return Experiment(blocks, solvers, suites, full_budget, accepts_edits, timeout)


def named_solvers(settings: Mapping[str, Any]) -> dict[str, Solver]:
    """Return the solvers by label, each with its options set and, if it is a user's, its code pinned.

    A solver with a grid gives a variant for each combination of the grid's values.
    """
    assignments = _assignments(settings.get("options", []))
    grids = [(key, values_in(key, values)) for key, values in _assignments(settings.get("grid", []))]
    engine = settings.get("engine", "compiled")
    solvers: dict[str, Solver] = {}
    handles = []
    for entry in _algorithm_entries(settings.get("algorithms", KEYS)):
        found = find_solver(notation.in_folder(entry["solver"], entry.get("folder", "")))
        label = entry.get("label")
        options = entry.get("options", {})
        require(isinstance(options, Mapping), f"{found.name}: options must be a table, not {options!r}")
        handle = str(label or found.name).lower()
        handles.append(handle)
        options = {**options, **_addressed_to(handle, assignments)}
        variants: dict[str, str] = {}  # each one's label, by what it is to its solver
        for varied in combinations(label or found.name, _addressed_to(handle, grids)):
            solver = configure(found, engine, options | varied).solver.pinned()
            name = _label_of(solver, label, found.name, options, varied)
            _check_variant(name, solver, variants)
            _check_label(name, solver, solvers)
            solvers[name] = solver
    for key, _ in sorted([*assignments, *grids], key=lambda pair: pair[0]):
        is_used = any(key.lower().startswith(f"{handle}.") for handle in handles)
        require(is_used, f"{key}: write LABEL.OPTION, with a label from {', '.join(handles)}")
    return solvers


def _addressed_to(handle: str, assignments: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the values by option, of the assignments whose key begins with this label."""
    return {
        key[len(handle) + 1 :]: value for key, value in assignments if key.lower().startswith(f"{handle}.")
    }


def _label_of(
    solver: Solver, label: Any, name: str, fixed: Mapping[str, Any], varied: Mapping[str, Any]
) -> Any:
    """Return a variant's label. It shows the varied options, and without a given label the fixed ones too."""
    shown = {option: solver.parameters().get(option, value) for option, value in varied.items()}
    if label is None:
        shown = {**fixed, **shown}
    if isinstance(solver, ProgramSolver):  # to which a typed none is a text
        shown |= {option: solver.options[option].value for option in shown.keys() & solver.options}
    if label is None:
        return name_with_options(name, shown)
    if shown:
        return name_with_options(label, shown)
    return label


def _check_variant(name: str, solver: Solver, others: dict[str, str]) -> None:
    """Refuse a variant of a grid that is the same solver as one of the `others`, or else add it to those."""
    remedy = "leave one value out"
    if isinstance(solver, ProgramSolver):
        solver = solver.with_plain_numbers()
        remedy += """, or if the program reads the option as text, write each in double quotes, as '"1.10"'"""
    key = canonical_json(solver.parameters())
    if key in others:
        named = " and ".join(dict.fromkeys([others[key], str(name)]))
        raise InputError(f"the grid gives the same solver twice, as {named}; {remedy}")
    others[key] = name


def _check_label(name: Any, solver: Solver, others: Mapping[str, Solver]) -> None:
    require(
        isinstance(name, str) and name.isprintable() and " @" not in name and 0 < len(name) <= MAX_LABEL,
        f"{name!r} cannot be a label: it needs 1 to {MAX_LABEL} printable characters and no ' @'",
    )
    require(
        name not in others or others[name].parameters() == solver.parameters(),
        f"two different solvers are called {name}; label them, as in NAME=SOLVER, or by a dict's label",
    )


def _algorithm_entries(listed: Any) -> Iterator[Mapping[str, Any]]:
    entries = notation.solver_items(listed)
    require(bool(entries), f"algorithms is empty; choose from {', '.join(KEYS)}")
    for entry in entries:
        if isinstance(entry, Mapping):
            check_keys(entry, ALGORITHM_KEYS, "an algorithm")
            require("solver" in entry, f"an algorithm needs a solver: {dict(entry)!r}")
            yield entry
        elif isinstance(entry, str):
            yield notation.labelled_solver(entry)
        else:
            yield {"solver": entry}


def _assignments(options: Any) -> list[tuple[str, Any]]:
    """Return ('label.option', value) pairs, from 'label.option=value' texts or from tables by label."""
    if isinstance(options, Mapping):
        return [
            (f"{key}.{inner}" if inner else str(key), value)
            for key, table in options.items()
            for inner, value in (_assignments(table) if isinstance(table, Mapping) else [("", table)])
        ]
    pairs = []
    for item in options if isinstance(options, list | tuple) else [options]:
        if not isinstance(item, tuple):
            key, equals, text = str(item).partition("=")
            require(bool(equals), f"cannot read the option {item!r}; write LABEL.OPTION=VALUE")
            item = key.strip(), notation.OptionText(text.strip())
        pairs.append(item)
    return pairs
