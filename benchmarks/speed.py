"""Measure the CPU time per evaluation beside other implementations, and of MSC-CMA-ES's Phase 0 alone."""

from measuring import logged_run, microseconds_per_evaluation, show, show_machine  # isort: skip

import dataclasses
import functools
import statistics
import timeit
from collections.abc import Callable
from typing import Any

import cma
import minionpy
import numpy as np
from modcma import c_maes

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.msc.basins import kept_basins
from mscbench.algorithms.msc.config import FEW_LARGE_BASINS, MANY_SMALL_BASINS
from mscbench.algorithms.msc.cutting import component_roots, select_phi
from mscbench.algorithms.msc.design import evaluate_design
from mscbench.algorithms.msc.tree import nearest_better_tree
from mscbench.objectives.objective import Objective
from mscbench.suites.catalog import SUITES

CASES = [
    ("cec2020", 5, 2, 50_000),
    ("cec2017", 10, 5, 100_000),
    ("cec2017", 10, 15, 100_000),
    ("cec2017", 10, 24, 100_000),
    ("cec2022", 20, 7, 100_000),
]
SEEDS = range(1, 4)
BASELINES = {
    "arrde": "ARRDE",
    "jso": "jSO",
    "j2020": "j2020",
    "nl-shade-rsp": "NLSHADE_RSP",
    "l-srtde": "LSRTDE",
}


def objective_alone(function: Any, dim: int, budget: int, seed: int) -> int:
    rows = np.random.default_rng(seed).uniform(-100, 100, (100, dim)).tolist()
    for _ in range(budget // 100):
        function(rows)
    return budget


def pycma_bipop(function: Any, dim: int, budget: int, seed: int) -> int:
    options = {
        "bounds": [-100, 100],
        "maxfevals": budget,
        "tolfun": 1e-12,
        "tolx": 1e-12,
        "seed": seed,
        "verbose": -9,
    }
    start = functools.partial(np.random.default_rng(seed).uniform, -100, 100, dim)
    batch = lambda points: function(np.array(points).tolist())  # noqa: E731
    return int(
        cma.fmin2(None, start, 50, options, restarts=9, bipop=True, parallel_objective=batch)[1].countevals
    )


def modcma_bipop(function: Any, dim: int, budget: int, seed: int) -> int:
    c_maes.utils.set_seed(seed)
    modules = c_maes.parameters.Modules()
    modules.restart_strategy, modules.active = c_maes.options.RestartStrategy.BIPOP, True
    modules.bound_correction = c_maes.options.CorrectionMethod.MIRROR
    upper = np.full(dim, 100.0)
    settings = c_maes.parameters.Settings(dim, modules, budget=budget, sigma0=50, lb=-upper, ub=upper)
    solver = c_maes.ModularCMAES(c_maes.Parameters(settings))
    solver.run(lambda x: function([x.tolist()])[0])
    return int(solver.p.stats.evaluations)


def bare_minionpy(algorithm: str, function: Any, dim: int, budget: int, seed: int) -> int:
    bounds, options = [(-100, 100)] * dim, {"x_tol": -1.0}
    return int(
        minionpy.Minimizer(function, bounds, algo=algorithm, maxevals=budget, seed=seed, options=options)
        .optimize()
        .nfev
    )


def measure(suite: str, dim: int, number: int, budget: int) -> dict[str, list[float]]:
    """Return each contender's times on one function.

    The contenders take turns for each seed, so that a slow spell of the machine hits them alike.
    """
    function = getattr(minionpy, f"{suite.upper()}Functions")(number, dim).cpp_func
    others: dict[str, Callable[..., int]] = {
        "objective alone": objective_alone,
        "pycma BIPOP": pycma_bipop,
        "modcma BIPOP": modcma_bipop,
        "minionpy BIPOP": functools.partial(bare_minionpy, "BIPOP_aCMAES"),
    }
    others |= {f"bare {key}": functools.partial(bare_minionpy, name) for key, name in BASELINES.items()}
    logged_run("msc-cma-es", suite, dim, number, 10_000, 0)  # loads the kernels and this function's data
    times: dict[str, list[float]] = {}
    for seed in SEEDS:
        for name in [
            "objective alone",
            "pycma BIPOP",
            "msc-cma-es",
            "bipop-cma-es",
            "modcma BIPOP",
            "minionpy BIPOP",
        ] + [each for key in BASELINES for each in (key, f"bare {key}")]:
            if name in others:
                spent = microseconds_per_evaluation(
                    functools.partial(others[name], function, dim, budget, seed)
                )
            else:
                spent = logged_run(name, suite, dim, number, budget, seed)
            times.setdefault(name, []).append(spent)
    return times


def phase_0(function: int, runs_to_end: bool) -> float:
    evaluate = SUITES["cec2017"].problem(function).load(10).evaluate
    box = StandardBox(Objective(evaluate, [-100] * 10, [100] * 10, 4096))
    sample = evaluate_design(box, 4096, np.random.default_rng(0))
    config = dataclasses.replace(FEW_LARGE_BASINS, target_basins=4096) if runs_to_end else MANY_SMALL_BASINS

    def cluster() -> None:
        tree = nearest_better_tree(sample.unit, sample.values)
        kept_basins(component_roots(tree, select_phi(tree, config), config), config.min_basin_size)

    return statistics.median(timeit.repeat(cluster, number=1, repeat=21)) * 1e3


def main() -> None:
    show_machine()
    cases = [measure(*case) for case in CASES]
    header = ["", *(f"{suite} D={dim} f{number}" for suite, dim, number, _ in CASES)]
    rows = [[name, *(statistics.median(case[name]) for case in cases)] for name in cases[0]]
    show("µs of CPU time per evaluation, median over seeds", header, rows)
    pairs = [
        ("pycma BIPOP", "msc-cma-es"),
        *((f"{name} BIPOP", "bipop-cma-es") for name in ("pycma", "modcma", "minionpy")),
    ]
    pairs += [(key, f"bare {key}") for key in BASELINES]
    ratios = [
        [f"{a} / {b}", *(float(np.median(np.divide(case[a], case[b]))) for case in cases)] for a, b in pairs
    ]
    show("Ratios of time, median over seeds", header, ratios)
    rows = [
        [f"cec2017 f{function}", phase_0(function, False), phase_0(function, True)]
        for function in (5, 15, 24)
    ]
    show("Phase 0 at D=10, M=4096, in ms", ["", "configuration C", "staircase to its end"], rows)


if __name__ == "__main__":
    main()
