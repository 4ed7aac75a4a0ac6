"""Learning from a ranked generation: mean, evolution paths, covariance and step size."""

import math

from mscbench.algorithms.cma.covariance import cap_deviations, move_sigma_into_covariance
from mscbench.algorithms.cma.state import State
from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.product import add_lower_products, product

MAX_SIGMA_GROWTH = 1e9


@inner_kernel
def _move_mean(es: State) -> None:
    """Move the mean to the weighted average of the better points.

    The steps to all points are left in `work_steps`, by rank, and the mean's own step in its last row.
    """
    steps, genotypes, mean, weights, ranking = es.work_steps, es.genotypes, es.mean, es.weights, es.ranking
    population, n = genotypes.shape
    new_mean, per_deviation = es.work_vectors[0], es.work_vectors[1]
    for j in range(n):
        new_mean[j] = 0.0
        per_deviation[j] = 1 / (es.sigma * es.scaling[j])
    for rank in range(population):
        k = ranking[rank]
        for j in range(n):
            steps[rank, j] = (genotypes[k, j] - mean[j]) * per_deviation[j]
    for rank in range(es.parents):
        k, weight = ranking[rank], weights[rank]
        for j in range(n):
            new_mean[j] += weight * genotypes[k, j]
    for j in range(n):
        steps[population, j] = (new_mean[j] - mean[j]) * per_deviation[j]
        mean[j] = new_mean[j]


@inner_kernel
def _update_paths(es: State) -> tuple[float, bool]:
    """Update both evolution paths.

    Return the length of the step-size path, and whether it is long enough to stall the rank-one path.
    """
    shift, axes, path_sigma, path_c = es.work_steps[-1], es.axes, es.path_sigma, es.path_c
    n = len(shift)
    gain = math.sqrt(es.c_sigma * (2 - es.c_sigma) * es.mu_eff)
    for j in range(n):
        path_sigma[j] *= 1 - es.c_sigma
    for i in range(n):
        along = 0.0
        for j in range(n):
            along += axes[i, j] * shift[j]
        along *= gain / es.lengths[i]
        for j in range(n):
            path_sigma[j] += along * axes[i, j]
    squared = 0.0
    for j in range(n):
        squared += path_sigma[j] ** 2
    stalled = squared / (1 - (1 - es.c_sigma) ** (2 * es.generation)) / n - 1 >= 1 + 4 / (n + 1)
    gain = 0.0 if stalled else math.sqrt(es.c_c * (2 - es.c_c) * es.mu_eff)
    for j in range(n):
        path_c[j] = (1 - es.c_c) * path_c[j] + gain * shift[j]
    return math.sqrt(squared), stalled


@inner_kernel
def _update_covariance(es: State, stalled: bool) -> None:
    """Apply the rank-one and the active rank-μ update."""
    covariance, steps, weights, path = es.covariance, es.work_steps, es.weights, es.path_c
    # `weighted` first holds the worse steps, whitened, and then all steps times their weights.
    whitening, weighted = es.work_matrix, es.work_weighted
    n = len(path)
    decay = 1 - (es.c_1 * (1 - es.c_c * (2 - es.c_c)) if stalled else es.c_1)
    for rank in range(len(weights)):
        decay -= es.c_mu * weights[rank]
    for i in range(n):
        per_length, rank_one = 1 / es.lengths[i], es.c_1 * path[i]
        for j in range(n):
            whitening[j, i] = es.axes[i, j] * per_length
            covariance[i, j] = decay * covariance[i, j] + rank_one * path[j]
    product(weighted[es.parents :], steps[es.parents :], whitening, len(weights) - es.parents)
    for rank in range(len(weights)):
        weight = es.c_mu * weights[rank]
        if weight < 0:  # normalised by the Mahalanobis length, which keeps the matrix positive definite
            squared = 0.0
            for i in range(n):
                squared += weighted[rank, i] ** 2
            weight *= n / (math.sqrt(squared) + 1e-9) ** 2
        for i in range(n):
            weighted[rank, i] = weight * steps[rank, i]
    add_lower_products(covariance, weighted, steps, len(weights))
    for i in range(n):
        for j in range(i):
            covariance[j, i] = covariance[i, j]


@inner_kernel
def adapt(es: State) -> None:
    _move_mean(es)
    path_length, stalled = _update_paths(es)
    _update_covariance(es, stalled)
    change = es.c_sigma / es.damping * (path_length / es.expected_norm - 1)
    es.sigma *= math.exp(max(-1.0, min(1.0, change)))
    cap_deviations(es)
    if es.sigma > MAX_SIGMA_GROWTH * es.sigma0:
        move_sigma_into_covariance(es)
