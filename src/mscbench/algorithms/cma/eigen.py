"""Symmetric eigendecomposition: Householder reduction, then shifted QL (Golub and Van Loan, section 8.3).

At the sizes of a CMA-ES the set-up of a LAPACK call costs more than the arithmetic.
"""

import math

from mscbench.algorithms.jit import kernel, span
from mscbench.objective import Floats

EPSILON = 2.0**-53
MAX_SWEEPS = 60


@kernel
def _tridiagonalise(matrix: Floats, diagonal: Floats, off: Floats, work: Floats) -> None:
    """Reduce `matrix`, and leave reflector k, of norm √2, right of the diagonal in its row k."""
    n = len(diagonal)
    for k in range(n - 1):
        diagonal[k] = matrix[k, k]
        head, tail = matrix[k, k + 1], 0.0
        for j in span(k + 2, n):
            tail += matrix[k, j] ** 2
        if tail == 0.0:
            off[k] = head
            matrix[k, k + 1] = 0.0
            continue
        off[k] = -math.copysign(math.sqrt(head * head + tail), head)
        matrix[k, k + 1] = head - off[k]
        scale = 1 / math.sqrt(off[k] * (off[k] - head))
        for j in span(k + 1, n):
            matrix[k, j] *= scale
            work[j] = 0.0
        for i in span(k + 1, n):
            factor = matrix[k, i]
            for j in span(k + 1, n):
                work[j] += factor * matrix[i, j]
        half = 0.0
        for j in span(k + 1, n):
            half += 0.5 * work[j] * matrix[k, j]
        for j in span(k + 1, n):
            work[j] -= half * matrix[k, j]
        for i in span(k + 1, n):
            reflector_i, work_i = matrix[k, i], work[i]
            for j in span(k + 1, n):
                matrix[i, j] -= reflector_i * work[j] + work_i * matrix[k, j]
    diagonal[n - 1] = matrix[n - 1, n - 1]
    off[n - 1] = 0.0


@kernel
def _multiply_reflectors(reflectors: Floats, vectors: Floats) -> None:
    n = len(vectors)
    for i in range(n):
        for j in range(n):
            vectors[i, j] = 1.0 if i == j else 0.0
    for done in range(n - 2):
        k = n - 3 - done
        for i in span(k + 1, n):
            overlap = 0.0
            for j in span(k + 1, n):
                overlap += vectors[i, j] * reflectors[k, j]
            for j in span(k + 1, n):
                vectors[i, j] -= overlap * reflectors[k, j]


@kernel
def _sweep(diagonal: Floats, off: Floats, vectors: Floats, first: int, last: int) -> None:
    """One implicit QL step with Wilkinson's shift on the block first..last."""
    gap = (diagonal[first + 1] - diagonal[first]) / 2
    radius = math.copysign(math.sqrt(gap * gap + off[first] ** 2), gap)
    pivot = diagonal[last] - diagonal[first] + off[first] ** 2 / (gap + radius)
    sine, cosine, moved = 1.0, 1.0, 0.0
    for i in range(last - 1, first - 1, -1):
        bulge, coupling = sine * off[i], cosine * off[i]
        norm = math.sqrt(bulge * bulge + pivot * pivot)
        off[i + 1] = norm
        sine, cosine = (bulge / norm, pivot / norm) if norm > 0.0 else (0.0, 1.0)
        lower = diagonal[i + 1] - moved
        mixed = (diagonal[i] - lower) * sine + 2 * coupling * cosine
        moved = sine * mixed
        diagonal[i + 1] = lower + moved
        pivot = cosine * mixed - coupling
        for j in range(len(diagonal)):
            above, below = vectors[i, j], vectors[i + 1, j]
            vectors[i, j] = cosine * above - sine * below
            vectors[i + 1, j] = sine * above + cosine * below
    diagonal[first] -= moved
    off[first] = pivot
    off[last] = 0.0


@kernel
def _sort_ascending(values: Floats, vectors: Floats) -> None:
    n = len(values)
    for i in range(n - 1):
        least = i
        for j in range(i + 1, n):
            if values[j] < values[least]:
                least = j
        values[i], values[least] = values[least], values[i]
        for j in range(n):
            vectors[i, j], vectors[least, j] = vectors[least, j], vectors[i, j]


@kernel
def eigendecompose(matrix: Floats, values: Floats, vectors: Floats, off: Floats, work: Floats) -> bool:
    """Fill `values`, ascending, and the rows of `vectors`; False if the iteration does not converge.

    `matrix` is overwritten, and its largest entry should be near 1.
    """
    n = len(values)
    _tridiagonalise(matrix, values, off, work)
    _multiply_reflectors(matrix, vectors)
    for first in range(n - 1):
        for sweep in range(MAX_SWEEPS + 1):
            last = first
            while last < n - 1 and abs(off[last]) > EPSILON * (abs(values[last]) + abs(values[last + 1])):
                last += 1
            if last == first:
                break
            if sweep == MAX_SWEEPS:
                return False
            _sweep(values, off, vectors, first, last)
    _sort_ascending(values, vectors)
    return True
