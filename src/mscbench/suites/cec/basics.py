"""The basic functions, of one point that is already shifted, scaled and rotated.

Each operation stands in the order of the organisers' code, since that decides the last bit. All take the
point `z`, the same before its rotation, the number of coordinates, and their `CONSTANTS`.
"""

import math
from collections.abc import Callable

from mscbench.compiling.jit import inner_kernel
from mscbench.compiling.libm import cos, exp, floor, half_power, power, sin
from mscbench.compiling.memory import Pointer

TAU = 2.0 * math.pi
WEIERSTRASS_TERMS = 21


def elliptic(z: Pointer, unrotated: Pointer, n: int, weights: Pointer) -> float:
    total = 0.0
    for i in range(n):
        total += weights[i] * z[i] * z[i]
    return total


def different_powers(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    total = 0.0
    for i in range(n):
        total += power(abs(z[i]), i + 1.0)
    return total


def zakharov(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    squares = weighted = 0.0
    for i in range(n):
        squares += z[i] * z[i]
        weighted += 0.5 * (i + 1) * z[i]
    return squares + weighted * weighted + power(weighted, 4.0)


def levy(z: Pointer, unrotated: Pointer, n: int, centre: Pointer) -> float:
    total = 0.0
    for i in range(n - 1):
        w = 1.0 + (z[i] - centre[0]) / 4.0
        wave = sin(math.pi * w + 1.0)
        total += (w - 1.0) * (w - 1.0) * (1.0 + 10.0 * (wave * wave))
    first = sin(math.pi * (1.0 + (z[0] - centre[0]) / 4.0))
    last = 1.0 + (z[n - 1] - centre[0]) / 4.0
    wave = sin(TAU * last)
    return float(first * first + total + (last - 1.0) * (last - 1.0) * (1.0 + wave * wave))


@inner_kernel
def _valley(first: float, second: float) -> float:
    """Return one term of Rosenbrock's function, moved so that its minimum is at 0."""
    first += 1.0
    bend = first * first - (second + 1.0)
    offset = first - 1.0
    return 100.0 * bend * bend + offset * offset


def rosenbrock(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    total = 0.0
    for i in range(n - 1):
        total += _valley(z[i], z[i + 1])
    return total


def griewank_rosenbrock(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    total = 0.0
    for i in range(n):
        following = z[i + 1 if i + 1 < n else 0]
        height = _valley(z[i], following)
        total += height * height / 4000.0 - cos(height) + 1.0
    return total


def schaffer_f7(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    total = 0.0
    for i in range(n - 1):
        radius = half_power(z[i] * z[i] + z[i + 1] * z[i + 1])
        root = half_power(radius)
        wave = sin(50.0 * power(radius, 0.2))
        total += root + root * wave * wave
    return total * total / (n - 1) / (n - 1)


@inner_kernel
def _ripple(squared_radius: float) -> float:
    wave = sin(math.sqrt(squared_radius))
    damping = 1.0 + 0.001 * squared_radius
    return 0.5 + (wave * wave - 0.5) / (damping * damping)


def schaffer_f6(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    total = 0.0
    for i in range(n):
        following = z[i + 1 if i + 1 < n else 0]
        total += _ripple(z[i] * z[i] + following * following)
    return total


def empty_schaffer_f6(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    """Return what the organisers' code gives for Schaffer's F6 on no coordinates.

    That happens in CEC2020's f7 at D=5. The code then pairs another basic function's coordinate with a number
    that is next to nothing.
    """
    return _ripple(z[0] * z[0])


def ackley(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    squares = waves = 0.0
    for i in range(n):
        squares += z[i] * z[i]
        waves += cos(TAU * z[i])
    return math.e - 20.0 * exp(-0.2 * math.sqrt(squares / n)) - exp(waves / n) + 20.0


def weierstrass(z: Pointer, unrotated: Pointer, n: int, table: Pointer) -> float:
    total = 0.0
    for i in range(n):
        waves = 0.0
        amplitude = 1.0
        for j in range(WEIERSTRASS_TERMS):
            waves += amplitude * cos(table[j] * (z[i] + 0.5))
            amplitude *= 0.5
        total += waves
    return float(total - table[WEIERSTRASS_TERMS])


def griewank(z: Pointer, unrotated: Pointer, n: int, roots: Pointer) -> float:
    squares = 0.0
    product = 1.0
    for i in range(n):
        squares += z[i] * z[i]
        product *= cos(z[i] / roots[i])
    return 1.0 + squares / 4000.0 - product


def rastrigin(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    total = 0.0
    for i in range(n):
        total += z[i] * z[i] - 10.0 * cos(TAU * z[i]) + 10.0
    return total


def lunacek(z: Pointer, unrotated: Pointer, n: int, constants: Pointer) -> float:
    steepness = constants[0]
    second_centre = constants[1]
    near = far = waves = 0.0
    for i in range(n):
        moved = unrotated[i] + 2.5
        near += (moved - 2.5) * (moved - 2.5)
        far += (moved - second_centre) * (moved - second_centre)
        waves += cos(TAU * z[i])
    far = far * steepness + n
    funnel: float = far
    if near < far:
        funnel = near
    return funnel + 10.0 * (n - waves)


@inner_kernel
def _beyond_500(size: float) -> float:
    """Return fmod(size, 500). The product and the difference here are exact, so the bits are the same."""
    if not size < 1e15:
        return size % 500.0
    rest = size - 500.0 * floor(size / 500.0)
    if rest < 0.0:
        rest += 500.0
    return rest


def schwefel(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    total = 0.0
    for i in range(n):
        moved = z[i] + 420.9687462275036
        size = abs(moved)
        is_outside = size > 500.0
        folded = size
        if is_outside:
            folded = 500.0 - _beyond_500(size)
        total -= math.copysign(folded, moved) * sin(half_power(folded))
        if is_outside:
            excess = (size - 500.0) / 100.0
            total += excess * excess / n
    return total + 418.9828872724338 * n


def katsuura(z: Pointer, unrotated: Pointer, n: int, exponent: Pointer) -> float:
    product = 1.0
    for i in range(n):
        roughness = 0.0
        scale = 2.0
        weight = 0.5
        for _ in range(32):
            roughness += abs(scale * z[i] - floor(scale * z[i] + 0.5)) * weight
            scale = 2.0 * scale
            weight = 0.5 * weight
        product *= power(1.0 + (i + 1) * roughness, exponent[0])
    unit = 10.0 / n / n
    return product * unit - unit


@inner_kernel
def _squares_and_sum(z: Pointer, n: int) -> tuple[float, float]:
    squares = total = 0.0
    for i in range(n):
        squares += (z[i] - 1.0) * (z[i] - 1.0)
        total += z[i] - 1.0
    return squares, total


def happy_cat(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    squares, total = _squares_and_sum(z, n)
    return power(abs(squares - n), 0.25) + (0.5 * squares + total) / n + 0.5


def hgbat(z: Pointer, unrotated: Pointer, n: int, _: Pointer) -> float:
    squares, total = _squares_and_sum(z, n)
    return half_power(abs(squares * squares - total * total)) + (0.5 * squares + total) / n + 0.5


def _weierstrass_table(n: int) -> list[float]:
    frequencies = [TAU * 3.0**j for j in range(WEIERSTRASS_TERMS)]
    at_zero = 0.0
    for j, frequency in enumerate(frequencies):
        at_zero += 0.5**j * math.cos(frequency * 0.5)
    return [*frequencies, n * at_zero]


def _lunacek_constants(n: int) -> list[float]:
    steepness = 1.0 - 1.0 / (2.0 * math.pow(n + 20.0, 0.5) - 8.2)
    return [steepness, -math.pow((2.5 * 2.5 - 1.0) / steepness, 0.5)]


Formula = Callable[[Pointer, Pointer, int, Pointer], float]

# For each name in `definitions` that has constants or shares its code: the code, and its constants by size.
CONSTANTS: dict[str, tuple[Formula, Callable[[int], list[float]]]] = {
    "elliptic": (elliptic, lambda n: [math.pow(10.0, 6.0 * i / (n - 1)) for i in range(n)]),
    "bent_cigar": (elliptic, lambda n: [1.0] + [1e6] * (n - 1)),
    "discus": (elliptic, lambda n: [1e6] + [1.0] * (n - 1)),
    "levy": (levy, lambda n: [1.0]),
    "centred_levy": (levy, lambda n: [0.0]),
    "weierstrass": (weierstrass, _weierstrass_table),
    "griewank": (griewank, lambda n: [math.sqrt(1.0 + i) for i in range(n)]),
    "lunacek": (lunacek, _lunacek_constants),
    "katsuura": (katsuura, lambda n: [10.0 / math.pow(n, 1.2)]),
}
