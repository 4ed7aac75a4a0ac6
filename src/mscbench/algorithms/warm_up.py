"""Compiling the kernels once, however many processes want them."""

import functools

from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.solver import Solver
from mscbench.compiling.cache import compile_once, is_compiled
from mscbench.objectives.objective import Objective

# A tiny run of each of these compiles that part.
_PARTS: dict[str, Solver] = {"cma": BipopCmaEs(), "basins": MscCmaEs(sample_size=256)}


def _missing_parts(solver: Solver) -> list[str]:
    return [part for part in solver.compiled_parts() if not is_compiled(part)]


def needs_compiling(solver: Solver) -> bool:
    return bool(_missing_parts(solver))


def compile_kernels(solver: Solver) -> None:
    for part in _missing_parts(solver):
        objective = Objective(lambda xs: [x[0] ** 2 + x[1] ** 2 for x in xs], [-1, -1], [1, 1], 2000)
        compile_once(part, functools.partial(_PARTS[part].run, objective, 0))
