"""The classical functions of one point, with the signature of the CEC suites' basic functions.

Each gives NaN for a NaN coordinate. A function with a table of constants reads it row by row.
"""

import math

from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.libm import cos, exp, floor, sin
from mscbench.compiling.memory import Pointer

TAU = 2.0 * math.pi
# π in two parts, of which the first is so short that its small multiples are exact.
PI_HEAD = 3.1415926218032837
PI_TAIL = 3.178650954705639e-08
SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, 0, -1))


def sphere(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    even = odd = 0.0  # two sums do not wait for each other
    for i in range(1, n, 2):
        even += x[i - 1] * x[i - 1]
        odd += x[i] * x[i]
    total = even + odd
    if n % 2:
        total += _square(x[n - 1])
    return total


def sum_and_product(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = 0.0
    product = 1.0
    for i in range(n):
        total += abs(x[i])
        if x[i]:
            product *= abs(x[i])
        else:
            product = 0.0  # also after an overflow
    return total + product


def partial_sums(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = partial = 0.0
    for i in range(n):
        partial += x[i]
        total += partial * partial
    return total


def largest(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    most = 0.0
    zero_or_nan = 0.0
    for i in range(n):
        if abs(x[i]) > most:
            most = abs(x[i])
        zero_or_nan += x[i] - x[i]
    return most + zero_or_nan


def rosenbrock(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = 0.0
    for i in range(n - 1):
        total += 100.0 * _square(x[i + 1] - x[i] * x[i]) + _square(x[i] - 1.0)
    return total


def step(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = 0.0
    for i in range(n):
        total += _square(floor(x[i] + 0.5))
    return total


def quartic(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = weight = 0.0
    for i in range(n):
        weight += 1.0
        total += weight * _square(x[i] * x[i])
    return total


def schwefel(x: Pointer, _: Pointer, n: int, depth: Pointer) -> float:
    """Return Schwefel's function less its minimum. Each term is then near 0 there, and so rounds little.

    The formula falls below that minimum outside [-500, 500], so there the box is repeated.
    """
    total = 0.0
    for i in range(n):
        z = x[i]
        if not abs(z) <= 500.0:
            z -= 1000.0 * floor((z + 500.0) / 1000.0)
        total += depth[0] - z * _small_sine(math.sqrt(abs(z)))
    return total


@inner_kernel
def _small_sine(x: float) -> float:
    """Return the sine of a number below 100, to about 3e-16, faster than the C library does."""
    turns = floor(x * (1.0 / math.pi) + 0.5)
    rest = (x - turns * PI_HEAD) - turns * PI_TAIL
    squared = rest * rest
    series = 0.0
    for factor in SINE_SERIES:
        series = (series + factor) * squared
    sign = 1.0 - 2.0 * (turns - 2.0 * floor(turns / 2.0))
    return sign * (rest + rest * series)


@inner_kernel
def _square(x: float) -> float:
    return x * x


@inner_kernel
def _penalty(x: Pointer, n: int, edge: float) -> float:
    """Return the sum of the paper's u(x, edge, 100, 4)."""
    total = 0.0
    for i in range(n):
        # An `if` block would compile to a branch, which makes these functions a quarter slower.
        total += 100.0 * _square(_square(abs(x[i]) - edge)) if abs(x[i]) > edge else 0.0
    return total


def penalised_1(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = 10.0 * _square(sin(math.pi * (1.0 + (x[0] + 1.0) / 4.0)))
    for i in range(n - 1):
        wave = sin(math.pi * (1.0 + (x[i + 1] + 1.0) / 4.0))
        total += _square((x[i] + 1.0) / 4.0) * (1.0 + 10.0 * wave * wave)
    return math.pi / n * (total + _square((x[n - 1] + 1.0) / 4.0)) + _penalty(x, n, 10.0)


def penalised_2(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    total = _square(sin(3.0 * math.pi * x[0]))
    for i in range(n - 1):
        total += _square(x[i] - 1.0) * (1.0 + _square(sin(3.0 * math.pi * x[i + 1])))
    total += _square(x[n - 1] - 1.0) * (1.0 + _square(sin(TAU * x[n - 1])))
    return 0.1 * total + _penalty(x, n, 5.0)


def foxholes(x: Pointer, _: Pointer, n: int, holes: Pointer) -> float:
    total = 1.0 / 500.0
    for j in range(25):
        across = _square(x[0] - holes[2 * j])
        along = _square(x[1] - holes[2 * j + 1])
        total += 1.0 / (j + 1 + across * across * across + along * along * along)
    return 1.0 / total


def kowalik(x: Pointer, _: Pointer, n: int, rows: Pointer) -> float:
    total = 0.0
    for i in range(11):
        measured = rows[2 * i]
        b = rows[2 * i + 1]
        total += _square(measured - x[0] * (b * b + b * x[1]) / (b * b + b * x[2] + x[3]))
    return total


def camel(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    a = x[0] * x[0]
    b = x[1] * x[1]
    return float(4.0 * a - 2.1 * a * a + a * a * a / 3.0 + x[0] * x[1] - 4.0 * b + 4.0 * b * b)


def branin(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    valley = x[1] - 5.1 / (4.0 * math.pi * math.pi) * x[0] * x[0] + 5.0 / math.pi * x[0] - 6.0
    return _square(valley) + 10.0 * (1.0 - 1.0 / (8.0 * math.pi)) * cos(x[0]) + 10.0


def goldstein_price(x: Pointer, _: Pointer, n: int, __: Pointer) -> float:
    a = x[0]
    b = x[1]
    first = 19.0 - 14.0 * a + 3.0 * a * a - 14.0 * b + 6.0 * a * b + 3.0 * b * b
    second = 18.0 - 32.0 * a + 12.0 * a * a + 48.0 * b - 36.0 * a * b + 27.0 * b * b
    return float((1.0 + _square(a + b + 1.0) * first) * (30.0 + _square(2.0 * a - 3.0 * b) * second))


def hartman(x: Pointer, _: Pointer, n: int, rows: Pointer) -> float:
    """Return Hartman's function. Each of its four wells has a row: depth, steepness and centre."""
    total = 0.0
    for row in range(0, 4 * (2 * n + 1), 2 * n + 1):
        distance = 0.0
        for j in range(n):
            distance += rows[row + 1 + j] * _square(x[j] - rows[row + 1 + n + j])
        total -= rows[row] * exp(-distance)
    return total


def shekel(x: Pointer, _: Pointer, n: int, rows: Pointer) -> float:
    """Return Shekel's function. The number of wells comes first, and then each one's centre and width."""
    total = 0.0
    for row in range(1, 1 + 5 * int(rows[0]), 5):
        distance = 0.0
        for j in range(4):
            distance += _square(x[j] - rows[row + j])
        total -= 1.0 / (distance + rows[row + 4])
    return total
