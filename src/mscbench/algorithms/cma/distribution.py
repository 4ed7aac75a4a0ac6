"""The compiled engine's distribution: keeping it well conditioned, drawing from it, and adapting it.

Every step is pycma's.
"""

import math

from mscbench.algorithms.cma.bounds import MAX_DEVIATION, into_box
from mscbench.algorithms.cma.eigen import eigendecompose
from mscbench.algorithms.cma.state import EngineState
from mscbench.arrays import Floats
from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.product import add_lower_products, product

MAX_REPAIRS = 200
MAX_SIGMA_GROWTH = 1e9


@inner_kernel
def reset_covariance(es: EngineState) -> None:
    """Set the covariance to almost the identity. As in pycma, distinct eigenvalues fix the axes."""
    n = len(es.mean)
    for i in range(n):
        for j in range(n):
            es.covariance[i, j] = es.axes[i, j] = 0.0
        es.covariance[i, i] = math.exp(1e-4 / n * i)
        es.axes[i, i] = 1.0
        es.lengths[i] = math.sqrt(es.covariance[i, i])
    es.decomposed_at = es.generation


@inner_kernel
def variance_range(es: EngineState) -> tuple[float, float]:
    """Return the least and the largest entry on the covariance's diagonal."""
    covariance = es.covariance
    least = largest = covariance[0, 0]
    for i in range(len(covariance)):
        least = min(least, covariance[i, i])
        largest = max(largest, covariance[i, i])
    return least, largest


@inner_kernel
def decompose(es: EngineState) -> None:
    """Compute the covariance's axes and lengths. While it is not positive definite, add to its diagonal."""
    covariance = es.covariance
    scaled = es.work_matrix
    lengths = es.lengths
    work = es.work_vectors
    n = len(lengths)
    repair = lengths[0] ** 2
    es.decomposed_at = es.generation
    for _ in range(MAX_REPAIRS):
        scale = variance_range(es)[1]
        inverse_scale = 1 / scale
        for i in range(n):
            for j in range(n):
                scaled[i, j] = covariance[i, j] * inverse_scale
        if eigendecompose(scaled, lengths, es.axes, work[0], es.eigen_room) and lengths[0] > 0:
            for i in range(n):
                lengths[i] = math.sqrt(lengths[i] * scale)
            return
        for i in range(n):
            covariance[i, i] += repair
        repair *= 2
    reset_covariance(es)
    es.broken = True


@inner_kernel
def move_variances_into_scaling(es: EngineState) -> None:
    """Move the variances into `scaling`, which leaves a correlation matrix and the same distribution."""
    n = len(es.mean)
    deviations = es.work_vectors[2]
    for i in range(n):
        deviations[i] = math.sqrt(es.covariance[i, i])
        es.scaling[i] *= deviations[i]
        es.path_c[i] /= deviations[i]
    for i in range(n):
        for j in range(n):
            es.covariance[i, j] /= deviations[i] * deviations[j]
    decompose(es)


@inner_kernel
def move_covariance_into_frame(es: EngineState) -> None:
    """Change to coordinates in which the distribution is round. pycma does so once per run at most."""
    n = len(es.mean)
    mean = es.work_vectors[0]
    path = es.work_vectors[1]
    for i in range(n):
        mean[i] = path[i] = 0.0
        for j in range(n):
            root = inverse_root = 0.0
            for k in range(n):
                root += es.axes[k, i] * es.axes[k, j] * es.lengths[k]
                inverse_root += es.axes[k, i] * es.axes[k, j] / es.lengths[k]
            es.frame[i, j] = es.scaling[i] * root
            mean[i] += inverse_root / es.scaling[j] * es.mean[j]
            path[i] += inverse_root * es.path_c[j]
    for i in range(n):
        es.mean[i] = mean[i]
        es.path_c[i] = path[i]
        es.scaling[i] = 1.0
    es.reframed = True
    reset_covariance(es)


@inner_kernel
def cap_deviations(es: EngineState) -> None:
    """Shrink `scaling` where a coordinate's standard deviation exceeds a third of the range."""
    scaling = es.scaling
    covariance = es.covariance
    allowed = MAX_DEVIATION
    if es.generation <= 2:
        allowed *= math.exp(1e-4)  # the first variances lie slightly above 1
    for i in range(len(scaling)):
        deviation = es.sigma * (scaling[i] * math.sqrt(covariance[i, i]))
        if deviation > allowed:
            scaling[i] *= MAX_DEVIATION / deviation


@inner_kernel
def move_sigma_into_covariance(es: EngineState) -> None:
    """Trade a step size that has grown a billionfold against a covariance that has shrunk."""
    factor = es.sigma / math.sqrt(variance_range(es)[1])
    if factor > 1:
        for i in range(len(es.mean)):
            es.lengths[i] *= math.sqrt(factor)
            for j in range(len(es.mean)):
                es.covariance[i, j] *= factor
        es.sigma /= math.sqrt(factor)
        es.tolupsigma /= math.sqrt(factor)


@inner_kernel
def to_points(es: EngineState, genotypes: Floats, points: Floats) -> None:
    """Map each row of `genotypes`, which is in the distribution's unbounded coordinates, into the box."""
    count, n = genotypes.shape
    if not es.reframed:
        for k in range(count):
            for i in range(n):
                points[k, i] = into_box(genotypes[k, i])
        return
    frame = es.frame
    for k in range(count):
        for i in range(n):
            coordinate = 0.0
            for j in range(n):
                coordinate += frame[i, j] * genotypes[k, j]
            points[k, i] = into_box(coordinate)


@inner_kernel
def sample(es: EngineState) -> None:
    """Fill `genotypes` and `points` from this generation's share of `normals`."""
    least, largest = variance_range(es)
    if largest / least >= es.max_variance_ratio:
        move_variances_into_scaling(es)
    if not es.reframed and (es.lengths[-1] / es.lengths[0]) ** 2 >= es.max_condition:
        move_covariance_into_frame(es)
    if es.generation >= es.decomposed_at + es.generations_per_decomposition:
        decompose(es)

    normals = es.normals[es.generation % len(es.normals)]
    genotypes = es.genotypes
    axes = es.axes
    lengths = es.lengths
    scaling = es.scaling
    mean = es.mean
    population, n = genotypes.shape
    sigma = es.sigma
    along_axes = es.work_steps
    for k in range(population):
        for i in range(n):
            along_axes[k, i] = lengths[i] * normals[k, i]
    product(genotypes, along_axes, axes, population)
    for k in range(population):
        for j in range(n):
            genotypes[k, j] = mean[j] + sigma * (scaling[j] * genotypes[k, j])
    to_points(es, genotypes, es.points)


@inner_kernel
def _move_mean(es: EngineState) -> None:
    """Move the mean to the weighted average of the better points.

    The steps to all points are left in `work_steps`, by rank, and the mean's own step in its last row.
    """
    steps = es.work_steps
    genotypes = es.genotypes
    mean = es.mean
    weights = es.weights
    ranking = es.ranking
    population, n = genotypes.shape
    new_mean = es.work_vectors[0]
    per_deviation = es.work_vectors[1]
    for j in range(n):
        new_mean[j] = 0.0
        per_deviation[j] = 1 / (es.sigma * es.scaling[j])
    for rank in range(population):
        k = ranking[rank]
        for j in range(n):
            steps[rank, j] = (genotypes[k, j] - mean[j]) * per_deviation[j]
    for rank in range(es.parents):
        k = ranking[rank]
        weight = weights[rank]
        for j in range(n):
            new_mean[j] += weight * genotypes[k, j]
    for j in range(n):
        steps[population, j] = (new_mean[j] - mean[j]) * per_deviation[j]
        mean[j] = new_mean[j]


@inner_kernel
def _update_paths(es: EngineState) -> tuple[float, bool]:
    """Update both evolution paths.

    Return the length of the step-size path, and whether it is long enough to stall the rank-one path.
    """
    shift = es.work_steps[-1]
    axes = es.axes
    path_sigma = es.path_sigma
    path_c = es.path_c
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
    filled = 1 - (1 - es.c_sigma) ** (2 * es.generation)  # the path begins at 0, and so is short at first
    stalled = squared / filled / n - 1 >= 1 + 4 / (n + 1)
    gain = math.sqrt(es.c_c * (2 - es.c_c) * es.mu_eff)
    if stalled:
        gain = 0.0
    for j in range(n):
        path_c[j] = (1 - es.c_c) * path_c[j] + gain * shift[j]
    return math.sqrt(squared), stalled


@inner_kernel
def _update_covariance(es: EngineState, stalled: bool) -> None:
    """Apply the rank-one and the active rank-μ update."""
    covariance = es.covariance
    steps = es.work_steps
    weights = es.weights
    path = es.path_c
    # `weighted` first holds the worse steps, whitened, and then all steps times their weights.
    whitening = es.work_matrix
    weighted = es.work_weighted
    n = len(path)
    if stalled:
        decay = 1 - es.c_1 * (1 - es.c_c * (2 - es.c_c))
    else:
        decay = 1 - es.c_1
    for rank in range(len(weights)):
        decay -= es.c_mu * weights[rank]
    for i in range(n):
        per_length = 1 / es.lengths[i]
        rank_one = es.c_1 * path[i]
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
def adapt(es: EngineState) -> None:
    """Learn from a ranked generation: move the mean, and update the paths, covariance and step size."""
    _move_mean(es)
    path_length, stalled = _update_paths(es)
    _update_covariance(es, stalled)
    change = es.c_sigma / es.damping * (path_length / es.expected_norm - 1)
    es.sigma *= math.exp(max(-1.0, min(1.0, change)))
    cap_deviations(es)
    if es.sigma > MAX_SIGMA_GROWTH * es.sigma0:
        move_sigma_into_covariance(es)
