"""The 23 classical functions in vectorised numpy, as users write them. Each maps rows of points to values.

They share no code with mscbench, so the tests use them as an independent answer.
"""

import numpy as np
from numpy import cos, exp, pi, sin


def _penalty(x, edge):
    return (100 * np.maximum(np.abs(x) - edge, 0) ** 4).sum(1)


def _penalised_1(x):
    y = 1 + (x + 1) / 4
    inner = ((y[:, :-1] - 1) ** 2 * (1 + 10 * sin(pi * y[:, 1:]) ** 2)).sum(1)
    return pi / x.shape[1] * (10 * sin(pi * y[:, 0]) ** 2 + inner + (y[:, -1] - 1) ** 2) + _penalty(x, 10)


def _penalised_2(x):
    inner = ((x[:, :-1] - 1) ** 2 * (1 + sin(3 * pi * x[:, 1:]) ** 2)).sum(1)
    last = (x[:, -1] - 1) ** 2 * (1 + sin(2 * pi * x[:, -1]) ** 2)
    return 0.1 * (sin(3 * pi * x[:, 0]) ** 2 + inner + last) + _penalty(x, 5)


HOLES = np.array([np.tile(np.arange(-32, 33, 16), 5), np.repeat(np.arange(-32, 33, 16), 5)])
RATES = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])
DEPTHS = np.array([1, 1.2, 3, 3.2])
A3 = np.array([[3, 10, 30], [0.1, 10, 35]] * 2)
P3 = np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381.5, 5743, 8828]]) / 1e4
A6 = np.array(
    [10, 3, 17, 3.5, 1.7, 8, 0.05, 10, 17, 0.1, 8, 14, 3, 3.5, 1.7, 10, 17, 8, 17, 8, 0.05, 10, 0.1, 14]
)
P6 = np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)
WELLS = np.array([[4, 1, 8, 6, 3, 2, 5, 8, 6, 7], [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6]] * 2).T
WELLS[6, 2:] = 3
WIDTHS = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10


def _hartman(steepness, centres):
    return lambda x: -exp(-(steepness * (x[:, None] - centres) ** 2).sum(2)) @ DEPTHS


def _shekel(m):
    return lambda x: -(1 / (((x[:, None] - WELLS[:m]) ** 2).sum(2) + WIDTHS[:m])).sum(1)


def _of_two(formula):
    return lambda x: formula(x[:, 0], x[:, 1])


FUNCTIONS = {
    1: lambda x: (x**2).sum(1),
    2: lambda x: np.abs(x).sum(1) + np.abs(x).prod(1),
    3: lambda x: (x.cumsum(1) ** 2).sum(1),
    4: lambda x: np.abs(x).max(1),
    5: lambda x: (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (x[:, :-1] - 1) ** 2).sum(1),
    6: lambda x: (np.floor(x + 0.5) ** 2).sum(1),
    7: lambda x: (np.arange(1, x.shape[1] + 1) * (x**2) ** 2).sum(1),  # without its noise
    8: lambda x: -(x * sin(np.sqrt(np.abs(x)))).sum(1),
    9: lambda x: (x**2 - 10 * cos(2 * pi * x) + 10).sum(1),
    10: lambda x: 20 + np.e - 20 * exp(-0.2 * np.sqrt((x**2).mean(1))) - exp(cos(2 * pi * x).mean(1)),
    11: lambda x: (x**2).sum(1) / 4000 - cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(1) + 1,
    12: _penalised_1,
    13: _penalised_2,
    14: lambda x: 1 / (1 / 500 + (1 / (np.arange(1, 26) + ((x[:, :, None] - HOLES) ** 6).sum(1))).sum(1)),
    15: lambda x: ((RATES - x[:, :1] * (B**2 + B * x[:, 1:2]) / (B**2 + B * x[:, 2:3] + x[:, 3:])) ** 2).sum(
        1
    ),
    16: _of_two(lambda a, b: 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4),
    17: _of_two(
        lambda a, b: (
            (b - 5.1 / (4 * pi**2) * a**2 + 5 / pi * a - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10
        )
    ),
    18: _of_two(
        lambda a, b: (
            (1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2))
            * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))
        )
    ),
    19: _hartman(A3, P3),
    20: _hartman(A6.reshape(4, 6), P6 / 1e4),
    21: _shekel(5),
    22: _shekel(7),
    23: _shekel(10),
}
