"""Turning settings, whether flags, a file or Python arguments, into a checked experiment."""

from collections.abc import Iterator, Mapping
from typing import Any

from mscbench.adapters.problems.resolve import find_suite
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
    full_budget, accepts_edits = flag(settings, "full_budget"), flag(settings, "accept_edit")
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
    solvers: dict[str, Solver] = {}
    handles = []
    for entry in _algorithm_entries(settings.get("algorithms", KEYS)):
        found = find_solver(notation.in_folder(entry["solver"], entry.get("folder", "")))
        label, options = entry.get("label"), entry.get("options", {})
        require(isinstance(options, Mapping), f"{found.name}: options must be a table, not {options!r}")
        handles.append(str(label or found.name).lower())
        options, settings_seen = {**options, **_addressed_to(handles[-1], assignments)}, set[str]()
        for varied in combinations(label or found.name, _addressed_to(handles[-1], grids)):
            solver = configure(found, settings.get("engine", "compiled"), options | varied).solver.pinned()
            as_taken = {option: solver.parameters().get(option, value) for option, value in varied.items()}
            name = (
                name_with_options(found.name, options | as_taken)
                if label is None
                else _labelled(label, as_taken)
            )
            _check_label(name, solver, solvers)
            is_new = canonical_json(solver.parameters()) not in settings_seen
            require(is_new, f"the grid gives the same solver twice, as {name}; leave one value out")
            settings_seen.add(canonical_json(solver.parameters()))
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


def _labelled(label: Any, varied: Mapping[str, Any]) -> Any:
    return name_with_options(label, varied) if varied else label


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
