"""CEC2019's first three functions, with the signature of the basic functions.

The organisers' code sums in C's `long double`, so these equal it to rounding and not bit for bit.
"""

from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.memory import Pointer
from mscbench.suites.cec.basics import Formula

SAMPLES = 32 * 9 + 1
CHEBYSHEV_AT_EDGE = 72.66066688  # the Chebyshev polynomial of degree 8, at 1.2
LENNARD_JONES_DEPTH = 12.7120622568  # of the best cluster of six atoms
COLLISION = 1e20


@inner_kernel
def _polynomial(x: Pointer, at: float) -> float:
    value = x[0]
    for j in range(1, 9):
        value = at * value + x[j]
    return float(value)


def chebyshev(x: Pointer, _: Pointer, n: int, samples: Pointer) -> float:
    """Return how far a polynomial leaves [-1, 1] on [-1, 1], plus a penalty if it is too low at 1.2.

    The organisers' code tests 1.2 twice and -1.2 never. Its penalty is the square of the value and not of the
    shortfall, so the polynomial 0 is optimal too.
    """
    total = 0.0
    for i in range(SAMPLES):
        excess = abs(_polynomial(x, samples[i])) - 1.0
        if not excess <= 0.0:  # NaN counts too
            total += excess * excess
    at_edge = _polynomial(x, 1.2)
    if at_edge < CHEBYSHEV_AT_EDGE:
        total += 2.0 * at_edge * at_edge
    return total


def inverse_hilbert(x: Pointer, _: Pointer, n: int, hilbert: Pointer) -> float:
    total = 0.0
    for row in range(4):
        for column in range(4):
            entry = 0.0
            if row == column:
                entry = -1.0
            for i in range(4):
                entry += hilbert[row + i] * x[4 * i + column]
            total += abs(entry)
    return total


def lennard_jones(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = 0.0
    for atom in range(0, n, 3):
        for other in range(atom + 3, n, 3):
            squared = 0.0
            for axis in range(3):
                squared += (x[atom + axis] - x[other + axis]) * (x[atom + axis] - x[other + axis])
            sixth = squared * squared * squared
            if sixth <= 1e-10:
                total += COLLISION
            else:
                total += (1.0 / sixth - 2.0) / sixth
    return total + LENNARD_JONES_DEPTH


FORMULAS: dict[str, tuple[Formula, list[float]]] = {
    "chebyshev": (chebyshev, [-1 + 2 * i / (SAMPLES - 1) for i in range(SAMPLES)]),
    "inverse_hilbert": (inverse_hilbert, [1 / (i + 1) for i in range(7)]),
    "lennard_jones": (lennard_jones, []),
}
