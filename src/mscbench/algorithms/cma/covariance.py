"""Keeping the covariance matrix decomposed and well conditioned, as pycma does."""

import math

from mscbench.algorithms.cma.bounds import MAX_DEVIATION
from mscbench.algorithms.cma.eigen import eigendecompose
from mscbench.algorithms.cma.state import State
from mscbench.compiling.jit import inner_kernel

MAX_REPAIRS = 200


@inner_kernel
def reset_covariance(es: State) -> None:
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
def variance_range(es: State) -> tuple[float, float]:
    """Return the least and the largest entry on the covariance's diagonal."""
    covariance = es.covariance
    least = largest = covariance[0, 0]
    for i in range(len(covariance)):
        least, largest = min(least, covariance[i, i]), max(largest, covariance[i, i])
    return least, largest


@inner_kernel
def decompose(es: State) -> None:
    """Compute the covariance's axes and lengths. While it is not positive definite, add to its diagonal."""
    covariance, scaled, lengths, work = es.covariance, es.work_matrix, es.lengths, es.work_vectors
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
def move_variances_into_scaling(es: State) -> None:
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
def move_covariance_into_frame(es: State) -> None:
    """Change to coordinates in which the distribution is round. pycma does so once per run at most."""
    n = len(es.mean)
    mean, path = es.work_vectors[0], es.work_vectors[1]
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
        es.mean[i], es.path_c[i], es.scaling[i] = mean[i], path[i], 1.0
    es.reframed = True
    reset_covariance(es)


@inner_kernel
def cap_deviations(es: State) -> None:
    """Shrink `scaling` where a coordinate's standard deviation exceeds a third of the range."""
    scaling, covariance = es.scaling, es.covariance
    allowed = MAX_DEVIATION * (math.exp(1e-4) if es.generation <= 2 else 1.0)
    for i in range(len(scaling)):
        deviation = es.sigma * (scaling[i] * math.sqrt(covariance[i, i]))
        if deviation > allowed:
            scaling[i] *= MAX_DEVIATION / deviation


@inner_kernel
def move_sigma_into_covariance(es: State) -> None:
    """Trade a step size that has grown a billionfold against a covariance that has shrunk."""
    factor = es.sigma / math.sqrt(variance_range(es)[1])
    if factor > 1:
        for i in range(len(es.mean)):
            es.lengths[i] *= math.sqrt(factor)
            for j in range(len(es.mean)):
                es.covariance[i, j] *= factor
        es.sigma /= math.sqrt(factor)
        es.tolupsigma /= math.sqrt(factor)
