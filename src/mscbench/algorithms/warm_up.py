"""Compiling the kernels once, however many processes want them."""

from collections.abc import Callable

from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.kernel_cache import cache_folder, kernels_are_cached, mark_kernels_cached
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.solver import Solver
from mscbench.locking import locked
from mscbench.objective import Objective

NOTICE = "compiling the numerical kernels; this takes about half a minute, once"


def needs_compiling(solver: Solver) -> bool:
    has_kernels = isinstance(solver, MscCmaEs) or (
        isinstance(solver, BipopCmaEs) and solver.engine == "compiled"
    )
    return has_kernels and not kernels_are_cached()


def compile_kernels(solver: Solver, announce: Callable[[str], None] | None = None) -> None:
    """Compile by solving a tiny problem, or wait for the process that is doing so."""
    if not needs_compiling(solver):
        return
    if announce:
        announce(NOTICE)
    with locked(cache_folder() / "lock", wait=True):
        if not kernels_are_cached():
            for each in (MscCmaEs(sample_size=256), BipopCmaEs()):
                each.run(Objective(lambda xs: [x[0] ** 2 + x[1] ** 2 for x in xs], [-1, -1], [1, 1], 2000), 0)
            mark_kernels_cached()
