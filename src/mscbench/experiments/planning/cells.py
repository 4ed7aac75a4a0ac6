"""The part of the settings that says what to run on: suites, dimensions, functions, instances and budgets."""

from collections.abc import Iterator, Mapping
from typing import Any

from mscbench.adapters.problems.resolve import find_suite
from mscbench.algorithms.solver import MAX_SEED
from mscbench.arguments import notation
from mscbench.errors import as_ranges, require, unknown, warn_caveat, whole_number
from mscbench.experiments.planning.plan import Block
from mscbench.suites.catalog import SUITES
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkProblem, BenchmarkSuite

CELL_KEYS = ("suite", "dim", "functions", "budget", "instances", "runs")
DEFAULT_RUNS = 51
MAX_RUNS = 1_000_000

Cell = dict[str, Any]
Chosen = list[tuple[BenchmarkSuite, list[BenchmarkProblem]]]


def check_keys(table: Any, allowed: tuple[str, ...], where: str) -> None:
    """Refuse anything but a table whose keys are all allowed. `where` names the table in the message."""
    require(isinstance(table, Mapping), f"{where} must be a table of {', '.join(allowed)}, not {table!r}")
    for key in table:
        if key not in allowed:
            raise unknown(f"key in {where}:", key, allowed)


def flag(settings: Mapping[str, Any], name: str) -> bool:
    """Return a setting that must be true or false, and is false by default."""
    wanted = settings.get(name, False)
    require(isinstance(wanted, bool), f"{name} must be true or false, not {wanted!r}")
    return bool(wanted)


def cells_of(settings: Mapping[str, Any], overrides: Cell | None = None) -> Iterator[Cell]:
    """Yield the settings of each cell, that is one suite at one dimension. Top-level keys are defaults."""
    listed = settings.get("cells", [{}])
    require(isinstance(listed, list) and bool(listed), "cells must be a list of tables: write [[cells]]")
    found: dict[Any, BenchmarkSuite] = {}
    for entry in listed:
        check_keys(entry, CELL_KEYS, "a cell")
        cell = {key: settings[key] for key in CELL_KEYS if key in settings} | dict(entry) | (overrides or {})
        named = notation.items(cell.get("suite", []))
        require(bool(named), f"name a suite ({', '.join(SUITES)}), an experiment file or a preset")
        suites = []
        for wanted in named:
            key = wanted if isinstance(wanted, str) else id(wanted)
            suite = found[key] = found.get(key) or find_suite(wanted)
            is_alone = all(other is suite or other.name != suite.name for other in found.values())
            require(is_alone, f"two different suites are called {suite.name}")
            suites.append(suite)
        yield from _by_dimension(suites, cell)


def _by_dimension(suites: list[BenchmarkSuite], cell: Cell) -> Iterator[Cell]:
    """Yield a cell for each suite and dimension. A function with a dimension of its own runs at that one.

    Only where all chosen functions have their own does the setting `dim` choose among them.
    """
    chosen = [(suite, _chosen(suite, cell)) for suite in suites]
    if "dim" in cell and all(problem.has_own_dimension for _, problems in chosen for problem in problems):
        chosen = _at_dimensions(chosen, cell)
    for suite, problems in chosen:
        free = [problem for problem in problems if not problem.has_own_dimension]
        by_dimension = {dimension: free.copy() for dimension in (_dimensions(suite, cell) if free else ())}
        for problem in problems:
            if problem.has_own_dimension:
                by_dimension.setdefault(problem.dimensions[0], []).append(problem)
        for dimension, some in by_dimension.items():
            # A user's problems have a dimension each. In a built-in suite, a missing one is refused later.
            if numbers := [each.number for each in some if suite.is_built_in or dimension in each.dimensions]:
                yield cell | {"suite": suite, "dim": dimension, "functions": numbers}


def _at_dimensions(chosen: Chosen, cell: Cell) -> Chosen:
    """Return the problems whose own dimension is among those of the setting `dim`."""
    wanted, every = notation.numbers("dim", cell["dim"]), [each for _, some in chosen for each in some]
    present = {problem.dimensions[0] for problem in every}
    require(
        not every or set(wanted) <= present,
        f"these functions have dimensions of their own, {as_ranges(present)}, so leave out --dim",
    )
    if "functions" in cell and (
        others := [each.number for each in every if each.dimensions[0] not in wanted]
    ):
        warn_caveat(f"--dim leaves out f{as_ranges(others)}, whose own dimension is another")
    return [(suite, [each for each in some if each.dimensions[0] in wanted]) for suite, some in chosen]


def _dimensions(suite: BenchmarkSuite, cell: Cell) -> list[int]:
    require(bool(suite.budgets), f"{suite.name}: {suite.note}")
    choices = ", ".join(map(str, suite.budgets))
    require("dim" in cell or not suite.needs_dimension, f"name a dimension; {suite.name} has {choices}")
    dimensions = notation.numbers("dim", cell.get("dim", choices))
    for dimension in dimensions:
        suite.check_dimension(dimension)
    return dimensions


def blocks_of(cells: list[Cell]) -> list[Block]:
    """Return the blocks of these cells, with the algorithm and the shard still to be filled in."""
    chosen = [(cell, list(map(cell["suite"].problem, cell["functions"]))) for cell in cells]
    any_has_instances = any(problem.has_instances for _, problems in chosen for problem in problems)
    blocks = []
    for cell, problems in chosen:
        suite, dimension = cell["suite"], cell["dim"]
        alike: dict[tuple[tuple[int, ...], bool], list[int]] = {}
        for problem in problems:
            # If any chosen problem has instances, the setting `instances` is meant only for such problems.
            is_meant = "instances" in cell and (problem.has_instances or not any_has_instances)
            instances = notation.numbers(
                "instances", cell["instances"] if is_meant else problem.default_instances
            )
            for instance in instances:
                problem.check(dimension, instance)
            alike.setdefault((tuple(instances), problem.has_instances), []).append(problem.number)
        for budget in notation.budgets(
            cell.get("budget", "official"), dimension, suite.official_budget(dimension)
        ):
            blocks += [
                Block(
                    "",
                    suite.name,
                    dimension,
                    budget,
                    functions,
                    list(shared),
                    _runs(cell, shared, by_instance),
                    by_instance=by_instance,
                )
                for (shared, by_instance), functions in alike.items()
            ]
    require(bool(blocks), "none of these functions has one of these dimensions")
    return blocks


def _chosen(suite: BenchmarkSuite, cell: Cell) -> list[BenchmarkProblem]:
    """Return the suite's problems that the setting `functions` names by number, class or name."""
    defaults = set(suite.default_functions)
    words = {
        name.lower(): [f for f in members if f in defaults] or members
        for name, members in suite.classes.items()
    }
    if not suite.is_built_in:
        words |= {problem.name.lower(): [problem.number] for problem in suite.problems}
    elif not suite.has_customary_numbers:
        words |= {problem.title: [problem.number] for problem in suite.problems}
    numbers = notation.numbers("functions", cell.get("functions", suite.default_functions), words)
    return [suite.problem(number) for number in numbers]


def _runs(cell: Cell, instances: tuple[int, ...], by_instance: bool) -> int:
    repeats_by_instance = by_instance and (len(instances) > 1 or cell["suite"].is_built_in)
    most = MAX_SEED // (MAX_INSTANCE + 1) if by_instance else MAX_RUNS
    return whole_number("runs", cell.get("runs", 1 if repeats_by_instance else DEFAULT_RUNS), 1, most)
