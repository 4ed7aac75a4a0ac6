"""Checking the settings of a tuning, and turning them into a `TuningTask`."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mscbench.adapters.solvers.resolve import NamedSolver, configure, find_solver, flattened
from mscbench.algorithms.solver import MAX_SEED, Solver
from mscbench.arguments import notation
from mscbench.errors import InputError, holding_caveats, listed, require, unknown, whole_number
from mscbench.experiments.planning.cells import CELL_KEYS, MAX_RUNS, blocks_of, cells_of, flag
from mscbench.experiments.planning.plan import Block, Experiment
from mscbench.logs.store.solver_identity import canonical_json
from mscbench.suites.description import Description
from mscbench.suites.interface import BenchmarkProblem, BenchmarkSuite
from mscbench.tuning.space.options import Point, Space, check_storable, options_at, read_space
from mscbench.tuning.space.scoring import MEASURES, Measure

KEYS_OF_A_TUNING = (
    *CELL_KEYS,
    *("cells", "solver", "space", "options", "trials", "measure", "seed", "held_out_runs", "round_size"),
    *("engine", "full_budget", "out", "jobs", "scheduler", "accept_edit", "run_timeout"),
)
DEFAULT_TRIALS = 100
DEFAULT_ROUND_SIZE = 4
MAX_RUNS_PER_TRIAL = 1000
LEAST_HELD_OUT = 15  # runs per function, over all its instances
# Training takes its seeds from here on, so that those of `mscbench run` stay unseen.
FIRST_TRAINING_RUN = {False: MAX_RUNS, True: 20_000}  # by whether a seed also holds an instance
RUNG_SHARES = (0.25, 0.5, 1.0)


@dataclass(frozen=True)
class TuningTask:
    """A tuning's checked settings: the solver, its search space, the runs to make and the measure."""

    settings: Mapping[str, Any]
    base: NamedSolver
    fixed: dict[str, Any]
    space: Space
    blocks: list[Block]
    suites: dict[str, BenchmarkSuite]
    measure: Measure
    trials: int
    seed: int
    round_size: int
    held_out_runs: int
    full_budget: bool
    accepts_edits: bool
    timeout: float | None

    def options(self, point: Point | None) -> dict[str, Any]:
        """Return the fixed options with those at `point`. A point of None gives the default setting."""
        return self.fixed | ({} if point is None else options_at(self.space, point))

    def solver(self, options: Mapping[str, Any]) -> Solver:
        """Return the solver with these options.

        Raises `InputError` if the solver refuses the options, or cannot run with them at the task's budgets.
        """
        solver = configure(self.base, self.settings.get("engine", "compiled"), options).solver.pinned()
        for block in self.blocks:
            solver.check(
                self.base.name, block.dimension, block.budget // self.suites[block.suite].problems[0].cost
            )
        return solver

    def plan(self, solvers: dict[str, Solver], blocks: list[Block]) -> Experiment:
        labelled = [block._replace(algorithm=label) for block in blocks for label in solvers]
        return Experiment(labelled, solvers, self.suites, self.full_budget, self.accepts_edits, self.timeout)

    def rungs(self) -> list[list[Block]]:
        """Return the rungs: growing parts of the training runs, each on all functions.

        A trial may be pruned between two rungs.
        """
        parts = [[_training_part(block, share) for block in self.blocks] for share in RUNG_SHARES]
        return [part for number, part in enumerate(parts) if part not in parts[:number]]

    def held_out(self) -> list[Block]:
        """Return the blocks of the final comparison, whose seeds the search never uses."""
        return [block._replace(runs=self.held_out_runs) for block in self.blocks]

    def _own_problems(self) -> list[tuple[BenchmarkProblem, Description]]:
        problems = (
            (self.suites[block.suite].problem(function), block.dimension)
            for block in self.blocks
            for function in block.functions
        )
        described = ((problem, problem.description(size)) for problem, size in problems)
        return [pair for pair in described if not pair[1].is_built_in]

    def identity(self) -> dict[str, Any]:
        """Return the settings that must stay the same when a tuning is resumed."""
        facts = {
            "solver": [self.base.name, self.base.solver.logged_parameters()],
            "options": self.fixed,
            "space": self.space,
            "cells": self.blocks,
            "problems": [described for _, described in self._own_problems()],
            "measure": self.measure.key,
            "seed": self.seed,
            "round_size": self.round_size,
            "engine": self.settings.get("engine", "compiled"),
            "full_budget": self.full_budget,
        }
        return dict(json.loads(canonical_json(facts)))


def build_task(settings: Mapping[str, Any]) -> TuningTask:
    require("solver" in settings, "name the solver to tune; give a tuning file or a preset")
    space, fixed = read_space(settings.get("space")), _fixed_options(settings.get("options", {}))
    require(not space.keys() & fixed, f"{listed(space.keys() & fixed)} cannot be both tuned and fixed")
    measure = str(settings.get("measure", "fbtc")).lower().replace("_", "-")
    if measure not in MEASURES:
        raise unknown("measure", settings["measure"], MEASURES)
    cells = list(cells_of(settings))
    blocks = blocks_of(cells)
    whole_number("runs", max(block.runs for block in blocks), 1, MAX_RUNS_PER_TRIAL)
    held_out = max(max(block.runs, math.ceil(LEAST_HELD_OUT / len(block.instances))) for block in blocks)
    name, solver = find_solver(settings["solver"])
    suites = {cell["suite"].name: cell["suite"] for cell in cells}
    has_optima = all(
        suites[block.suite].problem(function).description(block.dimension).has_optimum
        for block in blocks
        for function in block.functions
    )
    task = TuningTask(
        settings,
        NamedSolver(name, solver.pinned()),  # once, so that an edit during the search changes no trial
        fixed,
        space,
        blocks,
        suites,
        MEASURES[measure].titled_for(has_optima),
        trials=whole_number("trials", settings.get("trials", DEFAULT_TRIALS), 1, 100_000),
        seed=whole_number("seed", settings.get("seed", 0), 0, MAX_SEED),
        round_size=whole_number("round_size", settings.get("round_size", DEFAULT_ROUND_SIZE), 1, 1000),
        held_out_runs=whole_number("held_out_runs", settings.get("held_out_runs", held_out), 1, 10_000),
        full_budget=flag(settings, "full_budget"),
        accepts_edits=flag(settings, "accept_edit"),
        timeout=notation.seconds("run_timeout", settings.get("run_timeout")),
    )
    _check_space(task)
    return task


def _fixed_options(options: Any) -> dict[str, Any]:
    require(isinstance(options, Mapping), f"options must be a table of the solver's options, not {options!r}")
    for name, value in options.items():
        check_storable(name, value)
    return flattened(options)


def _training_part(block: Block, share: float) -> Block:
    block = block._replace(first_run=FIRST_TRAINING_RUN[block.by_instance])
    if block.runs > 1:
        return block._replace(runs=math.ceil(share * block.runs))
    return block._replace(instances=block.instances[: math.ceil(share * len(block.instances))])


def _check_space(task: TuningTask) -> None:
    """Raise `InputError` if the solver refuses all the example values of some option.

    One refused value fails only its own trial, but an option with no accepted value is a mistake in the file.
    """
    has_default = _refusal(task, task.fixed) is None
    others = {} if has_default else {name: values.examples()[0] for name, values in task.space.items()}
    for name, values in task.space.items():
        refusals = (_refusal(task, task.fixed | others | {name: value}) for value in values.examples())
        if (first := next(refusals)) and all(refusals):
            raise first


def _refusal(task: TuningTask, options: Mapping[str, Any]) -> InputError | None:
    try:
        with holding_caveats():
            task.solver(options)
    except InputError as error:
        return error
    return None
