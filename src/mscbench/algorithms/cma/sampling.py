"""Drawing a generation of points from the CMA-ES's distribution."""

from mscbench.algorithms.cma.bounds import into_box
from mscbench.algorithms.cma.covariance import (
    decompose,
    move_covariance_into_frame,
    move_variances_into_scaling,
    variance_range,
)
from mscbench.algorithms.cma.state import State
from mscbench.arrays import Floats
from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.product import product


@inner_kernel
def to_points(es: State, genotypes: Floats, points: Floats) -> None:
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
def sample(es: State) -> None:
    """Fill `genotypes` and `points` from this generation's share of `normals`."""
    least, largest = variance_range(es)
    if largest / least >= es.max_variance_ratio:
        move_variances_into_scaling(es)
    if not es.reframed and (es.lengths[-1] / es.lengths[0]) ** 2 >= es.max_condition:
        move_covariance_into_frame(es)
    if es.generation >= es.decomposed_at + es.generations_per_decomposition:
        decompose(es)

    normals = es.normals[es.generation % len(es.normals)]
    genotypes, axes, lengths, scaling, mean = es.genotypes, es.axes, es.lengths, es.scaling, es.mean
    population, n = genotypes.shape
    sigma, along_axes = es.sigma, es.work_steps
    for k in range(population):
        for i in range(n):
            along_axes[k, i] = lengths[i] * normals[k, i]
    product(genotypes, along_axes, axes, population)
    for k in range(population):
        for j in range(n):
            genotypes[k, j] = mean[j] + sigma * (scaling[j] * genotypes[k, j])
    to_points(es, genotypes, es.points)
