"""Try out and time the optimisers of other libraries: libraries.py [cost] [LIBRARY...]

Every optimiser that `mscbench list` gives for a named library makes two runs with one seed.
"""

import contextlib
import math
import signal
import statistics
import sys
from typing import Any

import numpy as np

import mscbench
from mscbench.adapters.solvers.libraries.shared.attempt import Attempt
from mscbench.adapters.solvers.libraries.solver import adapter_of, usable_optimisers
from mscbench.adapters.solvers.resolve import find_solver
from mscbench.adapters.user_code import seeded_globals
from mscbench.arrays import Floats
from mscbench.objectives.objective import RunFinished
from mscbench.suites.catalog import get_suite

from measuring import microseconds_per_evaluation, show, show_machine  # isort: skip

BUDGET, SECONDS = 400, 20


def rosenbrock(x: Floats) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def outcome(name: str) -> str:
    def too_slow(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, too_slow)
    signal.alarm(SECONDS)
    try:
        first, second = (
            mscbench.minimize(rosenbrock, [(-4, 5)] * 5, method=name, budget=BUDGET, seed=0) for _ in range(2)
        )
    except Exception as error:
        return (
            f"takes over {SECONDS} s" if isinstance(error, TimeoutError) else f"raises {type(error).__name__}"
        )
    finally:
        signal.alarm(0)
    return "stops early" if first.nfev < BUDGET else "works" if first.fun == second.fun else "does not repeat"


def sweep(library: str) -> None:
    by_outcome: dict[str, list[str]] = {}
    for name in usable_optimisers(library):
        by_outcome.setdefault(outcome(f"{library}:{name}"), []).append(name)
    rows = (
        [kind, len(names), "" if kind == "works" else " ".join(names)] for kind, names in by_outcome.items()
    )
    show(f"{library}: {len(adapter_of(library).optimisers())} found", ["", "count", ""], rows)


class Bare:
    """A stand-in for Objective that only counts evaluations. A library makes the same calls to both."""

    has_constraints, best_value = False, math.inf

    def __init__(self, function: Any, budget: int) -> None:
        self.lower, self.upper = np.full(10, -100.0), np.full(10, 100.0)
        self.dimension, self.integrality = 10, np.zeros(10, bool)
        self.budget = budget
        self.function, self.of_point, self.remaining, self.done = function, function.of_point, budget, False

    def __deepcopy__(self, memo: object) -> "Bare":
        return self

    def constraints(self, x: Any) -> Floats:
        return np.empty(0)

    def __call__(self, x: Any) -> Any:
        if self.remaining <= 0:
            raise RunFinished
        if type(x) is list or x.ndim == 2:
            self.remaining -= len(x)
            return np.array(self.function(np.asarray(x)))
        self.remaining -= 1
        return self.of_point(x)


def cost(name: str, budget: int) -> list[object]:
    solver = find_solver(name).solver.with_options({"restarts": False})

    loaded = get_suite("cec2017").problem(24).load(10)

    def ours() -> int:
        objective = loaded.objective(budget, None)
        solver.run(objective, 0)
        return objective.evaluations

    def bare() -> int:
        function, start = Bare(loaded.evaluate, budget), np.random.default_rng([0, 1]).uniform(-100, 100, 10)
        with seeded_globals(0), contextlib.suppress(RunFinished):
            adapter_of(solver.library).run(solver.optimiser, Attempt(function, 0, start, False, {}))
        return budget - function.remaining

    turns = [[microseconds_per_evaluation(work) for work in (bare, ours)] for _ in range(8)][1:]
    return [name, *np.median(turns, axis=0).tolist(), statistics.median(b / a for a, b in turns)]


if __name__ == "__main__":
    show_machine()
    for part in sys.argv[1:] or ["cost"]:
        if part == "cost":
            names = (
                "scipy:Nelder-Mead scipy:differential_evolution pycma:ipop modcma:BIPOP nevergrad:OnePlusOne"
            )
            names += " mealpy:OriginalGWO pymoo:PSO nlopt:LN_BOBYQA nlopt:GN_CRS2_LM pygmo:sade"
            show(
                "µs per evaluation of CEC2017's f24 at D=10",
                ["", "bare", "ours", "ratio"],
                (cost(name, 5000) for name in names.split()),
            )
        else:
            sweep(part)
