"""Compiling a solver's kernels before its run, once, however many processes want them.

Run as a program, with names from `Solver.compiled_parts` as arguments, this module is a side process.
"""

import functools
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager

import numpy as np

from mscbench.algorithms.msc.config import MANY_SMALL_BASINS
from mscbench.algorithms.solver import Solver
from mscbench.compiling.cache import compile_each_once, is_compiled
from mscbench.compiling.side_processes import serve, side_processes
from mscbench.objectives.objective import Objective

# The imports within these functions bring in numba, which a solver without kernels should not wait for.


def _compile_sampling() -> None:
    from mscbench.algorithms.cma.compiled import sampling_code

    sampling_code()


def _compile_updating() -> None:
    from mscbench.algorithms.cma.compiled import updating_code

    updating_code()


def _compile_basins() -> None:
    """Take a tiny sample through each step of MSC-CMA-ES's Phase 0 that has a kernel."""
    from mscbench.algorithms.msc.basins import Basin, ConvergenceTracker
    from mscbench.algorithms.msc.cutting import select_phi
    from mscbench.algorithms.msc.tree import nearest_better_tree

    points = np.random.default_rng(0).random((8, 2))
    select_phi(nearest_better_tree(points, points.sum(axis=1)), MANY_SMALL_BASINS)
    ConvergenceTracker(points, [Basin(0, np.arange(8))], voters=1).vote(points[0])


# For each name in `Solver.compiled_parts`, the pieces that different processes can compile side by side.
_PIECES: dict[str, dict[str, Callable[[], None]]] = {
    "cma": {"cma-sampling": _compile_sampling, "cma-updating": _compile_updating},
    "basins": {"basins": _compile_basins},
}


def _pieces_of(parts: Iterable[str]) -> dict[str, Callable[[], None]]:
    pieces: dict[str, Callable[[], None]] = {}
    for part in parts:
        pieces |= _PIECES[part]
    return pieces


def _missing_pieces(parts: Iterable[str]) -> dict[str, Callable[[], None]]:
    return {name: work for name, work in _pieces_of(parts).items() if not is_compiled(name)}


def needs_compiling(solver: Solver) -> bool:
    """Whether the cache lacks a kernel that the solver may use."""
    return bool(_missing_pieces(solver.compiled_parts()))


def compile_kernels(solver: Solver) -> None:
    """Put into the cache the kernels that the solver may use, without starting a process."""
    compile_each_once(_missing_pieces(solver.compiled_parts()))


def load_code(solver: Solver) -> None:
    """Compile and load all that the solver may use, so that a run's time does not include that."""
    compile_kernels(solver)
    for part in solver.compiled_parts():
        _load_kernels(part)
    solver._load_code()


@functools.cache
def _load_kernels(part: str) -> None:
    for work in _PIECES[part].values():
        work()


def compile_on_all_cores(solver: Solver, objective: Objective | None = None) -> None:
    """Put into the cache the kernels that the solver may use: on `objective`, or else on any problem."""
    if objective is None:
        parts = solver.compiled_parts()
    else:
        parts = solver.compiled_parts_for(objective)
    pieces = _missing_pieces(parts)
    if pieces:
        with side_processes(__name__, parts, len(pieces) - 1):
            compile_each_once(pieces)


def compiling_ahead(solvers: Iterable[Solver]) -> AbstractContextManager[None]:
    """Return a block during which other cores compile the solvers' kernels, ahead of a campaign's workers."""
    parts = list(dict.fromkeys(part for solver in solvers for part in solver.compiled_parts()))
    return side_processes(__name__, parts, len(_missing_pieces(parts)))


if __name__ == "__main__":
    serve(_pieces_of(sys.argv[1:]))
