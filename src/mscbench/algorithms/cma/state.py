"""All that one run of the compiled engine remembers."""

import dataclasses
import math
from typing import Any

import numpy as np

from mscbench.algorithms.cma.bounds import out_of_box
from mscbench.algorithms.cma.eigen import room_for
from mscbench.algorithms.cma.engine import (
    MIN_POPULATION,
    Stops,
    default_maxiter,
    default_tolstagnation,
    strategy_parameters,
)
from mscbench.arrays import Floats, Indices
from mscbench.compiling.structure import StructureType

LONG_HISTORY = 20_000
NORMALS_PER_DRAW = 2048


@dataclasses.dataclass
class EngineState:
    """The constants, distribution, histories and working memory of one CMA-ES run.

    The distribution is mean + sigma * scaling * N(0, covariance). Once `reframed` is set, a point drawn from
    it is multiplied by `frame`. Kernels call the state `es`, for evolution strategy.
    """

    # The fields of `Parameters`.
    weights: Floats
    parents: int
    mu_eff: float
    c_c: float
    c_1: float
    c_mu: float
    c_sigma: float
    damping: float
    expected_norm: float
    generations_per_decomposition: float

    # The fields of `Stops`.
    tolfun: float
    tolfunhist: float
    tolx: float
    maxiter: float
    tolstagnation: float
    tolxstagnation: float
    tolflatfitness: float
    tolfacupx: float
    tolupsigma: float
    tolconditioncov: float
    population_range: float

    sigma0: float
    sigma: float
    mean: Floats
    scaling: Floats
    covariance: Floats
    axes: Floats  # one eigenvector per row, shortest first
    lengths: Floats  # square roots of the eigenvalues
    frame: Floats
    path_c: Floats
    path_sigma: Floats

    normals: Floats  # drawn ahead for several generations
    genotypes: Floats  # the generation before bound handling
    points: Floats
    values: Floats
    ranking: Indices

    best_point: Floats
    recent_best: Floats  # ring of each generation's best value
    long_history: Floats  # ring of every fifth generation's best (row 0) and median (row 1)
    anchor: Floats  # the mean when it last moved by more than tolxstagnation

    # Working memory, since kernels cannot allocate.
    work_vectors: Floats
    work_matrix: Floats
    work_steps: Floats
    eigen_room: Floats
    work_weighted: Floats
    work_indices: Indices

    best_value: float = math.inf
    best_evaluation: int = 0
    generation: int = 0
    decomposed_at: int = 0
    anchored_at: int = 0
    flat_generations: int = 0
    reframed: bool = False
    broken: bool = False
    max_variance_ratio: float = 1e8
    max_condition: float = 1e12


def _limits(stops: Stops, dimension: int, population: int) -> dict[str, Any]:
    """Return the fields of `stops` as floats, with pycma's default in place of None."""
    limits = dict(vars(stops))
    if stops.maxiter is None:
        limits["maxiter"] = default_maxiter(dimension, population)
    if stops.tolstagnation is None:
        limits["tolstagnation"] = default_tolstagnation(dimension, population)
    return {name: float(limit) for name, limit in limits.items()}


def initial_state(x0: Floats, sigma0: float, population: int, stops: Stops) -> EngineState:
    n = len(x0)
    mean = out_of_box(np.asarray(x0, dtype=float))
    return EngineState(
        **strategy_parameters(n, population)._asdict(),
        **_limits(stops, n, population),
        sigma0=float(sigma0),
        sigma=float(sigma0),
        mean=mean,
        scaling=np.ones(n),
        covariance=np.empty((n, n)),
        axes=np.empty((n, n)),
        lengths=np.empty(n),
        frame=np.empty((n, n)),
        path_c=np.zeros(n),
        path_sigma=np.zeros(n),
        normals=np.empty((max(1, NORMALS_PER_DRAW // (population * n)), population, n)),
        genotypes=np.empty((population, n)),
        points=np.empty((population, n)),
        values=np.empty(population),
        ranking=np.arange(population, dtype=np.int64),
        best_point=np.array(x0, dtype=float),
        recent_best=np.empty(int(10 + 30 * n / population)),
        long_history=np.empty((2, LONG_HISTORY)),
        anchor=mean.copy(),
        work_vectors=np.empty((4, n)),
        work_matrix=np.empty((n, n)),
        work_weighted=np.empty((population, n)),
        work_indices=np.empty((2, max(population, LONG_HISTORY // 2)), dtype=np.int64),
        eigen_room=room_for(n),
        work_steps=np.empty((population + 1, n)),
    )


# Only the types of the fields count here, so one small state stands for all.
STATE_TYPE = StructureType(initial_state(np.zeros(2), 1.0, MIN_POPULATION, Stops()))
