"""Symmetric eigendecomposition: Householder reduction, then shifted QL (Golub and Van Loan, section 8.3).

LAPACK is not used because, at the sizes of a CMA-ES, setting up its call costs more than the arithmetic.
"""

import math

import numpy as np

from mscbench.arrays import Floats
from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.lanes import LANES, first_aligned_index, load, padded, spread, store
from mscbench.compiling.memory import Pointer, advanced, first_of
from mscbench.compiling.product import ANEW, multiply

EPSILON = 2.0**-53
MAX_SWEEPS = 60

# Within this file a matrix is a pointer. Its rows are `step` apart, which is a whole number of vectors.


@inner_kernel
def _combine_rows(out: Pointer, matrix: Pointer, factors: Pointer, first: int, n: int, step: int) -> None:
    """Set `out` to the sum of factors[i] · matrix[i], over the rows and columns from `first` on."""
    column = first - first % LANES
    target = (advanced(out, column), step)
    weights = (advanced(factors, first), step, 1)
    rows = (advanced(matrix, first * step + column), step)
    shape = (1, n - first, step - column)
    multiply(target, weights, rows, shape, ANEW)


@inner_kernel
def _tridiagonalise(matrix: Pointer, diagonal: Floats, off: Floats, work: Pointer, step: int) -> None:
    """Reduce `matrix` to a tridiagonal one, given by `diagonal` and `off`.

    Reflector k, of norm √2, is left in row k of `matrix`, right of the diagonal.
    """
    n = len(diagonal)
    for k in range(n - 1):
        reflector = advanced(matrix, k * step)
        diagonal[k] = reflector[k]
        head = reflector[k + 1]
        tail = 0.0
        for j in range(k + 2, n):
            tail += reflector[j] * reflector[j]
        if tail == 0.0:
            off[k] = head
            reflector[k + 1] = 0.0
            continue
        off[k] = -math.copysign(math.sqrt(head * head + tail), head)
        reflector[k + 1] = head - off[k]
        scale = 1 / math.sqrt(off[k] * (off[k] - head))
        # Whole vectors also cover some columns before k + 1, which are not read again.
        start = k + 1 - (k + 1) % LANES
        for j in range(start, n):
            reflector[j] = reflector[j] * scale if j > k else 0.0
        _combine_rows(work, matrix, reflector, k + 1, n, step)
        half = 0.0
        for j in range(k + 1, n):
            half += 0.5 * work[j] * reflector[j]
        for j in range(start, n, LANES):
            store(work, j, load(work, j) - spread(half) * load(reflector, j))
        for i in range(k + 1, n):
            reflector_i = spread(reflector[i])
            work_i = spread(work[i])
            row = advanced(matrix, i * step)
            for j in range(start, n, LANES):
                store(row, j, load(row, j) - (reflector_i * load(work, j) + work_i * load(reflector, j)))
    diagonal[n - 1] = matrix[(n - 1) * step + n - 1]
    off[n - 1] = 0.0


@inner_kernel
def _multiply_reflectors(reflectors: Pointer, columns: Pointer, overlaps: Pointer, n: int, step: int) -> None:
    """Write the product of the reflectors into `columns`, which must be zero.

    The product is stored transposed, so that all overlaps with a reflector are summed side by side.
    """
    for i in range(n):
        columns[i * step + i] = 1.0
    for k in range(n - 3, -1, -1):
        reflector = advanced(reflectors, k * step)
        _combine_rows(overlaps, columns, reflector, k + 1, n, step)
        for j in range(k + 1, n):
            entry = spread(reflector[j])
            row = advanced(columns, j * step)
            for i in range(k + 1 - (k + 1) % LANES, n, LANES):
                store(row, i, load(row, i) - load(overlaps, i) * entry)


@inner_kernel
def _sweep(diagonal: Pointer, off: Pointer, vectors: Pointer, step: int, first: int, last: int) -> None:
    """Make one implicit QL step with Wilkinson's shift on the block first..last."""
    gap = (diagonal[first + 1] - diagonal[first]) / 2
    radius = math.copysign(math.sqrt(gap * gap + off[first] ** 2), gap)
    pivot = diagonal[last] - diagonal[first] + off[first] ** 2 / (gap + radius)
    sine = 1.0
    cosine = 1.0
    moved = 0.0
    for i in range(last - 1, first - 1, -1):
        bulge = sine * off[i]
        coupling = cosine * off[i]
        norm = math.sqrt(bulge * bulge + pivot * pivot)
        off[i + 1] = norm
        if norm > 0.0:
            sine = bulge / norm
            cosine = pivot / norm
        else:
            sine = 0.0
            cosine = 1.0
        lower = diagonal[i + 1] - moved
        mixed = (diagonal[i] - lower) * sine + 2 * coupling * cosine
        moved = sine * mixed
        diagonal[i + 1] = lower + moved
        pivot = cosine * mixed - coupling
        for j in range(i * step, (i + 1) * step, LANES):
            above = load(vectors, j)
            below = load(vectors, j + step)
            store(vectors, j, spread(cosine) * above - spread(sine) * below)
            store(vectors, j + step, spread(sine) * above + spread(cosine) * below)
    diagonal[first] -= moved
    off[first] = pivot
    off[last] = 0.0


@inner_kernel
def _diagonalise(values: Pointer, off: Pointer, vectors: Pointer, n: int, step: int) -> bool:
    """Turn the tridiagonal matrix into its eigenvalues, and return whether the iteration has converged."""
    for first in range(n - 1):
        for sweep in range(MAX_SWEEPS + 1):
            last = first
            while last < n - 1 and abs(off[last]) > EPSILON * (abs(values[last]) + abs(values[last + 1])):
                last += 1
            if last == first:
                break
            if sweep == MAX_SWEEPS:
                return False
            _sweep(values, off, vectors, step, first, last)
    return True


@inner_kernel
def _sort_ascending(values: Floats, rows: Pointer, step: int, vectors: Floats) -> None:
    """Sort `values`, and copy each one's row of `rows` to the same place in `vectors`."""
    n = len(values)
    for i in range(n):
        least = i
        for j in range(i + 1, n):
            if values[j] < values[least]:
                least = j
        values[i], values[least] = values[least], values[i]
        for j in range(n):
            vectors[i, j] = rows[least * step + j]
        for j in range(0, step, LANES):
            store(rows, least * step + j, load(rows, i * step + j))


def room_for(dimension: int) -> Floats:
    """Return the memory that `eigendecompose` works in: two matrices and a row, aligned to a cache line."""
    size = (2 * dimension + 1) * padded(dimension)
    room = np.zeros(size + LANES)
    start = first_aligned_index(room)
    return room[start : start + size]


@inner_kernel
def eigendecompose(matrix: Floats, values: Floats, vectors: Floats, off: Floats, room: Floats) -> bool:
    """Write the eigenvalues, ascending, into `values`, and the eigenvectors into the rows of `vectors`.

    Return False if the iteration does not converge. The largest entry of `matrix` should be near 1.
    """
    n = len(values)
    step = n + -n % LANES
    rows = first_of(room)
    columns = advanced(rows, n * step)
    work = advanced(rows, 2 * n * step)
    for j in range(0, len(room), LANES):
        store(rows, j, spread(0.0))
    for i in range(n):
        for j in range(n):
            rows[i * step + j] = matrix[i, j]
    _tridiagonalise(rows, values, off, work, step)
    _multiply_reflectors(rows, columns, work, n, step)
    for i in range(n):
        for j in range(n):
            rows[i * step + j] = columns[j * step + i]
    if not _diagonalise(first_of(values), first_of(off), rows, n, step):
        return False
    _sort_ascending(values, rows, step, vectors)
    return True
