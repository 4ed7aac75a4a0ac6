"""The CEC functions as a table. Where the organisers' code and reports differ, the table follows the code."""

import math
from typing import NamedTuple

# Each basic function shrinks the box to its own range.
RATES = {
    "rosenbrock": 2.048 / 100,
    "weierstrass": 0.5 / 100,
    "griewank": 600 / 100,
    "rastrigin": 5.12 / 100,
    "schwefel": 1000 / 100,
    "lunacek": 2 * (10 / 100),
    **dict.fromkeys(["katsuura", "griewank_rosenbrock", "happy_cat", "hgbat"], 5 / 100),
}


class Basic(NamedTuple):
    """One of the functions of `basics`, on all coordinates."""

    name: str
    is_rotated: bool = True
    is_shifted: bool = True

    @property
    def reads_unrotated(self) -> bool:
        """Whether its value depends on the coordinates before their rotation."""
        return not self.is_rotated or self.name == "lunacek"


class Hybrid(NamedTuple):
    """A sum of basic functions, each on its own share of the shuffled coordinates.

    The shares are rounded up. The last function gets the rest, or the first with `rest_goes_first`.
    """

    shares: dict[str, float]
    rest_goes_first: bool = False

    @property
    def is_rotated(self) -> bool:
        return True

    @property
    def reads_unrotated(self) -> bool:
        return False

    def sizes(self, dimension: int) -> list[int]:
        """Return how many coordinates each function gets."""
        sizes = [math.ceil(share * dimension) for share in self.shares.values()]
        excess = sum(sizes) - dimension
        if self.rest_goes_first:
            sizes[0] -= excess
        else:
            sizes[-1] -= excess
        return sizes


class CompositionPart(NamedTuple):
    """One of the functions that a composition blends, each weighing most near its own optimum."""

    function: Basic | Hybrid
    width: float  # σ
    offset: float
    times: float = 1  # λ is times / over, and is applied in these two steps
    over: float = 1


Definition = Basic | Hybrid | list[CompositionPart]


def _hybrid(**shares: float) -> Hybrid:
    return Hybrid(shares)


# A function or its name, perhaps with the `times` and `over` of its part.
_Ingredient = str | Basic | Hybrid | tuple[str | Basic, float, float]


def _composition(
    widths: list[int], *ingredients: _Ingredient, offsets: list[int] | None = None
) -> list[CompositionPart]:
    if offsets is None:
        offsets = [100 * number for number in range(len(ingredients))]
    return [_part(*each) for each in zip(ingredients, widths, offsets, strict=True)]


def _part(ingredient: _Ingredient, width: float, offset: float) -> CompositionPart:
    if isinstance(ingredient, str):
        return CompositionPart(Basic(ingredient), width, offset)
    if isinstance(ingredient, Basic | Hybrid):
        return CompositionPart(ingredient, width, offset)
    function, times, over = ingredient
    return _part(function, width, offset)._replace(times=times, over=over)


_ELLIPTIC = ("elliptic", 1e4, 1e10)
_DISCUS = ("discus", 1e4, 1e10)
_BENT_CIGAR = ("bent_cigar", 1e4, 1e30)
_RASTRIGIN = ("rastrigin", 1e4, 1e3)
_SCHWEFEL = ("schwefel", 1e4, 4e3)
_SCHAFFER = ("schaffer_f6", 1e4, 2e7)
_HGBAT = ("hgbat", 1e4, 1e3)
_HAPPY_CAT = ("happy_cat", 1e3, 1e3)
_GRIEWANK = ("griewank", 1e3, 100)
_ACKLEY = ("ackley", 1e3, 100)
_PLAIN_SCHWEFEL = Basic("schwefel", is_rotated=False)
# The organisers' code computes this function's rotation, and then does not use it.
_SCHAFFER_F7 = Basic("schaffer_f7", is_rotated=False)
# The non-continuous Rastrigin is the plain one: the code rounds a vector that it then overwrites.
_STEP_RASTRIGIN = Basic("rastrigin")

_VALLEY_AND_QUADRICS = (
    ("rosenbrock", 1e4, 1e4),
    _ELLIPTIC,
    _BENT_CIGAR,
    _DISCUS,
    (Basic("elliptic", is_rotated=False), 1e4, 1e10),
)
_BAT_AND_FIVE = (_HGBAT, _RASTRIGIN, _SCHWEFEL, _BENT_CIGAR, _ELLIPTIC, _SCHAFFER)
_RIPPLES_AND_FOUR = (_SCHAFFER, "schwefel", _GRIEWANK, "rosenbrock", _RASTRIGIN)

_HYBRIDS_2014 = [
    _hybrid(schwefel=0.3, rastrigin=0.3, elliptic=0.4),
    _hybrid(bent_cigar=0.3, hgbat=0.3, rastrigin=0.4),
    _hybrid(griewank=0.2, weierstrass=0.2, rosenbrock=0.3, schaffer_f6=0.3),
    _hybrid(hgbat=0.2, discus=0.2, griewank_rosenbrock=0.3, rastrigin=0.3),
    _hybrid(schaffer_f6=0.1, hgbat=0.2, rosenbrock=0.2, schwefel=0.2, elliptic=0.3),
    _hybrid(katsuura=0.1, happy_cat=0.2, griewank_rosenbrock=0.2, schwefel=0.2, ackley=0.3),
]
_CEC2014: list[Definition] = [
    *map(Basic, ["elliptic", "bent_cigar", "discus", "rosenbrock", "ackley", "weierstrass", "griewank"]),
    *(Basic("rastrigin", is_rotated=False), Basic("rastrigin"), _PLAIN_SCHWEFEL, Basic("schwefel")),
    *map(Basic, ["katsuura", "happy_cat", "hgbat", "griewank_rosenbrock", "schaffer_f6"]),
    *_HYBRIDS_2014,
    _composition([10, 20, 30, 40, 50], *_VALLEY_AND_QUADRICS),
    _composition([20, 20, 20], _PLAIN_SCHWEFEL, "rastrigin", "hgbat"),
    _composition([10, 30, 50], ("schwefel", 1e3, 4e3), ("rastrigin", 1e3, 1e3), ("elliptic", 1e3, 1e10)),
    _composition(
        [10] * 5,
        ("schwefel", 1e3, 4e3),
        _HAPPY_CAT,
        ("elliptic", 1e3, 1e10),
        ("weierstrass", 1e3, 400),
        _GRIEWANK,
    ),
    _composition([10, 10, 10, 20, 20], _HGBAT, _RASTRIGIN, _SCHWEFEL, ("weierstrass", 1e4, 400), _ELLIPTIC),
    _composition(
        [10, 20, 30, 40, 50],
        ("griewank_rosenbrock", 1e4, 4e3),
        ("happy_cat", 1e4, 1e3),
        _SCHWEFEL,
        _SCHAFFER,
        _ELLIPTIC,
    ),
    _composition([10, 30, 50], *_HYBRIDS_2014[:3]),
    _composition([10, 30, 50], *_HYBRIDS_2014[3:]),
]

_HYBRIDS_2017 = [
    _hybrid(zakharov=0.2, rosenbrock=0.4, rastrigin=0.4),
    _hybrid(elliptic=0.3, schwefel=0.3, bent_cigar=0.4),
    _hybrid(bent_cigar=0.3, rosenbrock=0.3, lunacek=0.4),
    _hybrid(elliptic=0.2, ackley=0.2, schaffer_f7=0.2, rastrigin=0.4),
    _hybrid(bent_cigar=0.2, hgbat=0.2, rastrigin=0.3, rosenbrock=0.3),
    _hybrid(schaffer_f6=0.2, hgbat=0.2, rosenbrock=0.3, schwefel=0.3),
    _hybrid(katsuura=0.1, ackley=0.2, griewank_rosenbrock=0.2, schwefel=0.2, rastrigin=0.3),
    _hybrid(elliptic=0.2, ackley=0.2, rastrigin=0.2, hgbat=0.2, discus=0.2),
    _hybrid(bent_cigar=0.2, rastrigin=0.2, griewank_rosenbrock=0.2, weierstrass=0.2, schaffer_f6=0.2),
    _hybrid(hgbat=0.1, katsuura=0.1, ackley=0.2, rastrigin=0.2, schwefel=0.2, schaffer_f7=0.2),
]
_CEC2017: list[Definition] = [
    *map(Basic, ["bent_cigar", "different_powers", "zakharov", "rosenbrock", "rastrigin"]),
    *(_SCHAFFER_F7, Basic("lunacek"), _STEP_RASTRIGIN, Basic("levy"), Basic("schwefel")),
    *_HYBRIDS_2017,
    _composition([10, 20, 30], "rosenbrock", _ELLIPTIC, "rastrigin"),
    _composition([10, 20, 30], "rastrigin", _GRIEWANK, "schwefel"),
    _composition([10, 20, 30, 40], "rosenbrock", _ACKLEY, "schwefel", "rastrigin"),
    _composition([10, 20, 30, 40], _ACKLEY, _ELLIPTIC, _GRIEWANK, "rastrigin"),
    _composition([10, 20, 30, 40, 50], _RASTRIGIN, _HAPPY_CAT, _ACKLEY, _DISCUS, "rosenbrock"),
    _composition([10, 20, 20, 30, 40], *_RIPPLES_AND_FOUR),
    _composition([10, 20, 30, 40, 50, 60], *_BAT_AND_FIVE),
    _composition([10, 20, 30, 40, 50, 60], _ACKLEY, _GRIEWANK, _DISCUS, "rosenbrock", _HAPPY_CAT, _SCHAFFER),
    _composition([10, 30, 50], *_HYBRIDS_2017[4:7]),
    _composition([10, 30, 50], _HYBRIDS_2017[4], *_HYBRIDS_2017[7:9]),
]

_CEC2020: list[Definition] = [
    *map(Basic, ["bent_cigar", "schwefel", "lunacek"]),
    Basic("griewank_rosenbrock", is_rotated=False, is_shifted=False),
    _HYBRIDS_2014[0]._replace(rest_goes_first=True),
    _HYBRIDS_2017[5],
    _HYBRIDS_2014[4]._replace(rest_goes_first=True),
    *(_CEC2017[number - 1] for number in (22, 24, 25)),
]

_CEC2022: list[Definition] = [
    *(Basic("zakharov"), Basic("rosenbrock"), _SCHAFFER_F7, _STEP_RASTRIGIN, Basic("centred_levy")),
    _hybrid(bent_cigar=0.4, hgbat=0.4, rastrigin=0.2),
    _hybrid(hgbat=0.1, katsuura=0.2, ackley=0.2, rastrigin=0.2, schwefel=0.1, schaffer_f7=0.2),
    _hybrid(katsuura=0.3, happy_cat=0.2, griewank_rosenbrock=0.2, schwefel=0.1, ackley=0.2),
    _composition([10, 20, 30, 40, 50], *_VALLEY_AND_QUADRICS, offsets=[0, 200, 300, 100, 400]),
    _composition([20, 10, 10], _PLAIN_SCHWEFEL, "rastrigin", "hgbat", offsets=[0, 200, 100]),
    _composition([20, 20, 30, 30, 20], *_RIPPLES_AND_FOUR, offsets=[0, 200, 300, 400, 200]),
    _composition([10, 20, 30, 40, 50, 60], *_BAT_AND_FIVE, offsets=[0, 300, 500, 100, 400, 200]),
]

_CEC2019 = ["rastrigin", "griewank", "weierstrass", "schwefel", "schaffer_f6", "happy_cat", "ackley"]

DEFINITIONS: dict[str, dict[int, Definition]] = {
    "cec2014": dict(enumerate(_CEC2014, 1)),
    "cec2017": dict(enumerate(_CEC2017, 1)),
    "cec2019": dict(enumerate(map(Basic, _CEC2019), 4)),  # its first three are formulas of their own
    "cec2020": dict(enumerate(_CEC2020, 1)),
    "cec2022": dict(enumerate(_CEC2022, 1)),
}


def parts_of(suite: str, number: int) -> list[CompositionPart]:
    """Return the parts of a function. One that is no composition has a single part."""
    definition = DEFINITIONS[suite][number]
    if isinstance(definition, list):
        return definition
    return [CompositionPart(definition, width=0, offset=0)]
