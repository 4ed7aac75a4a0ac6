"""The designs' equations. Each function returns f, and constraints that are at most 0 where they hold."""

import math
from collections.abc import Sequence

Evaluated = tuple[float, list[float]]

PLATE = 0.0625  # inches; the vessel's walls come in multiples of it


def spring(x: Sequence[float]) -> Evaluated:
    wire, coil, turns = x
    torsion = math.inf
    if coil != wire:
        torsion = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire))
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),  # deflection
        torsion + 1 / (5108 * wire**2) - 1,  # shear stress
        1 - 140.45 * wire / (coil**2 * turns),  # surge frequency
        (wire + coil) / 1.5 - 1,  # outer diameter
    ]


def welded_beam(x: Sequence[float]) -> Evaluated:
    weld, weld_length, height, width = x
    load = 6000
    length = 14
    young = 30e6
    rigidity = 12e6
    radius = math.hypot(weld_length / 2, (weld + height) / 2)
    polar_moment = 2 * math.sqrt(2) * weld * weld_length * (weld_length**2 / 12 + ((weld + height) / 2) ** 2)
    direct = load / (math.sqrt(2) * weld * weld_length)
    twisting = load * (length + weld_length / 2) * radius / polar_moment
    shear = math.sqrt(direct**2 + direct * twisting * weld_length / radius + twisting**2)
    slenderness = 1 - height / (2 * length) * math.sqrt(young / (4 * rigidity))
    buckling_load = 4.013 * young * height * width**3 / (6 * length**2) * slenderness
    bar_cost = 0.04811 * height * width * (length + weld_length)
    return 1.10471 * weld**2 * weld_length + bar_cost, [
        shear - 13_600,
        6 * load * length / (width * height**2) - 30_000,  # bending stress
        weld - width,
        0.10471 * weld**2 + bar_cost - 5,
        0.125 - weld,
        4 * load * length**3 / (young * height**3 * width) - 0.25,  # deflection
        load - buckling_load,
    ]


def pressure_vessel(x: Sequence[float]) -> Evaluated:
    shell = PLATE * x[0]
    head = PLATE * x[1]
    radius = x[2]
    length = x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return material + shell**2 * (3.1661 * length + 19.84 * radius), [
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1_296_000 - volume,
        length - 240,
    ]


def speed_reducer(x: Sequence[float]) -> Evaluated:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    bearings = 7.4777 * (shaft_1**3 + shaft_2**3) - 1.508 * face * (shaft_1**2 + shaft_2**2)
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
    weight = gears + bearings + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)
    return weight, [share - 1 for share in shares_of_the_allowed]


def three_bar_truss(x: Sequence[float]) -> Evaluated:
    outer, middle = x
    length = 100
    load = 2
    allowed_stress = 2
    root = math.sqrt(2)
    volume = (2 * root * outer + middle) * length
    stiffness = root * outer**2 + 2 * outer * middle
    if not stiffness:  # without the outer bars the truss carries nothing
        return volume, [math.inf] * 3
    stresses = (root * outer + middle) / stiffness, middle / stiffness, 1 / (root * middle + outer)
    return volume, [load * stress - allowed_stress for stress in stresses]


def gear_train(x: Sequence[float]) -> Evaluated:
    driven_1, driving_1, driving_2, driven_2 = x
    return (1 / 6.931 - driving_1 * driving_2 / (driven_1 * driven_2)) ** 2, []


def cantilever_beam(x: Sequence[float]) -> Evaluated:
    deflection = sum(weight / side**3 for weight, side in zip((61, 37, 19, 7, 1), x, strict=True))
    return 0.0624 * sum(x), [deflection - 1]


def i_beam(x: Sequence[float]) -> Evaluated:
    width, height, web, flange = x
    inner = height - 2 * flange
    inertia = web * inner**3 / 12 + width * flange**3 / 6 + 2 * width * flange * ((height - flange) / 2) ** 2
    vertical = 18e4 * height / (web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner))
    sideways = 15e3 * width / (inner * web**3 + 2 * flange * width**3)
    return 5000 / inertia, [2 * width * flange + web * inner - 300, vertical + sideways - 6]


def tubular_column(x: Sequence[float]) -> Evaluated:
    diameter, wall = x
    load = 2500
    yield_stress = 500
    young = 0.85e6
    length = 250
    buckling_load = math.pi**3 * young * diameter * wall * (diameter**2 + wall**2) / (8 * length**2)
    return 9.82 * diameter * wall + 2 * diameter, [
        load / (math.pi * diameter * wall * yield_stress) - 1,
        load / buckling_load - 1,
    ]


def corrugated_bulkhead(x: Sequence[float]) -> Evaluated:
    width, depth, length, plate = x
    span = width + math.sqrt(abs(length**2 - depth**2))
    weight = math.inf
    if span:
        weight = 5.885 * plate * (width + length) / span
    return weight, [
        8.94 * span - plate * depth * (0.4 * width + length / 6),  # section modulus
        2.2 * (8.94 * span) ** (4 / 3) - plate * depth**2 * (0.2 * width + length / 12),  # moment of inertia
        0.0156 * width + 0.15 - plate,
        0.0156 * length + 0.15 - plate,
        1.05 - plate,
        depth - length,
    ]


def himmelblau(x: Sequence[float]) -> Evaluated:
    a, b, c, d, e = x
    first = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    second = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    third = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    value = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return value, [-first, first - 92, 90 - second, second - 110, 20 - third, third - 25]
