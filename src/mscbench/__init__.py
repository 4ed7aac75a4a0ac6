"""Benchmark continuous black-box optimisers on CEC, BBOB and your own problems.

The public interface is the names below and those in `mscbench.analysis`. They are imported on first use,
so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mscbench.adapters.callers.minimize import minimize, msc_cma_es
    from mscbench.adapters.callers.problem_solver import get_solver
    from mscbench.adapters.problems.ioh_problems import get_problem, register_problems
    from mscbench.adapters.problems.problem import Problem, Suite
    from mscbench.algorithms.msc.drawing import plot_search
    from mscbench.errors import Caveat, InputError
    from mscbench.experiments.campaign import run
    from mscbench.objectives.objective import Objective
    from mscbench.tuning.tune import tune

_HOMES = {
    "Caveat": "errors",
    "InputError": "errors",
    "Objective": "objectives.objective",
    "Problem": "adapters.problems.problem",
    "Suite": "adapters.problems.problem",
    "get_problem": "adapters.problems.ioh_problems",
    "get_solver": "adapters.callers.problem_solver",
    "minimize": "adapters.callers.minimize",
    "msc_cma_es": "adapters.callers.minimize",
    "plot_search": "algorithms.msc.drawing",
    "register_problems": "adapters.problems.ioh_problems",
    "run": "experiments.campaign",
    "tune": "tuning.tune",
}

__all__ = [
    "Caveat",
    "InputError",
    "Objective",
    "Problem",
    "Suite",
    "get_problem",
    "get_solver",
    "minimize",
    "msc_cma_es",
    "plot_search",
    "register_problems",
    "run",
    "tune",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name == "analysis":
        return importlib.import_module(f"{__name__}.analysis")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
