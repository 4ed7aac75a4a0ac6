"""A rough model of a run's CPU time, for ordering, batching and `--dry-run`.

Fitted by eye to `benchmarks/growth.py` on the machine of docs/performance.md. It assumes that the whole
budget is spent.
"""

from mscbench.algorithms.minion import Minion
from mscbench.algorithms.solver import Solver
from mscbench.logs.store.record import Series
from mscbench.suites.interface import BenchmarkProblem

SECONDS_PER_RUN = 5e-4


def estimated_seconds(solver: Solver, problem: BenchmarkProblem, series: Series) -> float:
    d = series.dimension
    is_composition = problem.group == "composition"
    objective = (0.25 + 0.04 * d + 0.0008 * d * d) * (3 if is_composition else 1)
    if isinstance(solver, Minion):
        own = (7.0 if solver.algorithm == "j2020" else 0.7) + 0.1 * d
    elif hasattr(solver, "engine"):
        own = (70.0 if solver.engine == "pycma" else 0.6) + 0.09 * d + 0.003 * d * d
    else:
        own = 10.0
    return SECONDS_PER_RUN + series.budget * (objective + own) * 1e-6
