"""Four engineering designs with constraints: mscbench run --suite examples/design_problems.py:suite

These are the field's usual formulations; the pressure vessel is at most 200 long. Each constraint is at most
0 where it holds. Each optimum is the best known value, rounded down, and `precision` is 1e-4 of it.
"""

import math

import numpy as np

import mscbench


def spring_weight(x: np.ndarray) -> float:
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def spring_limits(x: np.ndarray) -> list[float]:
    wire, coil, turns = x
    torsion = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) if coil != wire else math.inf
    return [
        1 - coil**3 * turns / (71785 * wire**4),  # deflection
        torsion + 1 / (5108 * wire**2) - 1,  # shear stress
        1 - 140.45 * wire / (coil**2 * turns),  # surge frequency
        (wire + coil) / 1.5 - 1,  # outer diameter
    ]


def beam_cost(x: np.ndarray) -> float:
    weld, weld_length, height, width = x
    return 1.10471 * weld**2 * weld_length + 0.04811 * height * width * (14 + weld_length)


def beam_limits(x: np.ndarray) -> list[float]:
    weld, weld_length, height, width = x
    load, length, young, rigidity = 6000, 14, 30e6, 12e6
    radius = math.hypot(weld_length / 2, (weld + height) / 2)
    polar_moment = 2 * math.sqrt(2) * weld * weld_length * (weld_length**2 / 12 + ((weld + height) / 2) ** 2)
    direct = load / (math.sqrt(2) * weld * weld_length)
    twisting = load * (length + weld_length / 2) * radius / polar_moment
    shear = math.sqrt(direct**2 + direct * twisting * weld_length / radius + twisting**2)
    slenderness = 1 - height / (2 * length) * math.sqrt(young / (4 * rigidity))
    buckling_load = 4.013 * young * height * width**3 / (6 * length**2) * slenderness
    return [
        shear - 13_600,
        6 * load * length / (width * height**2) - 30_000,  # bending stress
        weld - width,
        0.10471 * weld**2 + 0.04811 * height * width * (14 + weld_length) - 5,
        0.125 - weld,
        4 * load * length**3 / (young * height**3 * width) - 0.25,  # deflection
        load - buckling_load,
    ]


PLATE = 0.0625  # inches; the vessel's walls come in multiples of it


def vessel_cost(x: np.ndarray) -> float:
    shell, head, radius, length = PLATE * x[0], PLATE * x[1], x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + shell**2 * (3.1661 * length + 19.84 * radius)


def vessel_limits(x: np.ndarray) -> list[float]:
    shell, head, radius, length = PLATE * x[0], PLATE * x[1], x[2], x[3]
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]


def reducer_weight(x: np.ndarray) -> float:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    bearings = 7.4777 * (shaft_1**3 + shaft_2**3) - 1.508 * face * (shaft_1**2 + shaft_2**2)
    return gears + bearings + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)


def reducer_limits(x: np.ndarray) -> np.ndarray:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    pinion = module * teeth
    shares_of_the_allowed = [
        27 / (face * module * pinion),
        397.5 / (face * pinion**2),
        1.93 * length_1**3 / (pinion * shaft_1**4),
        1.93 * length_2**3 / (pinion * shaft_2**4),
        math.sqrt((745 * length_1 / pinion) ** 2 + 16.9e6) / (110 * shaft_1**3),
        math.sqrt((745 * length_2 / pinion) ** 2 + 157.5e6) / (85 * shaft_2**3),
        pinion / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft_1 + 1.9) / length_1,
        (1.1 * shaft_2 + 1.9) / length_2,
    ]
    return np.array(shares_of_the_allowed) - 1


spring = mscbench.Problem(
    "spring",
    spring_weight,
    [(0.05, 2), (0.25, 1.3), (2, 15)],
    constraints=spring_limits,
    optimum=0.012665,
    precision=1.2665e-6,
)
welded_beam = mscbench.Problem(
    "welded-beam",
    beam_cost,
    [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
    constraints=beam_limits,
    optimum=1.724852,
    precision=1.7248e-4,
)
pressure_vessel = mscbench.Problem(
    "pressure-vessel",
    vessel_cost,
    [(1, 99), (1, 99), (10, 200), (10, 200)],
    constraints=vessel_limits,
    integrality=[True, True, False, False],
    optimum=6059.714,
    precision=0.6059,
)
speed_reducer = mscbench.Problem(
    "speed-reducer",
    reducer_weight,
    [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
    constraints=reducer_limits,
    integrality=[False, False, True, False, False, False, False],
    optimum=2994.471,
    precision=0.2994,
)
suite = mscbench.Suite("designs", [spring, welded_beam, pressure_vessel, speed_reducer], budget=20_000)
