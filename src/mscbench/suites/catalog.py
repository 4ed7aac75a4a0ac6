"""What each suite holds, by the rules of the CEC competitions and of COCO."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mscbench.errors import InputError, as_ranges, unknown

TARGET_ERROR = 1e-8
MAX_INSTANCE = 99_999

# ioh's spelling, so that IOHanalyzer sets our BBOB logs beside those that ioh wrote.
BBOB_NAMES = (  # noqa: SIM905
    "Sphere Ellipsoid Rastrigin BuecheRastrigin LinearSlope AttractiveSector StepEllipsoid Rosenbrock "
    "RosenbrockRotated EllipsoidRotated Discus BentCigar SharpRidge DifferentPowers RastriginRotated "
    "Weierstrass Schaffers10 Schaffers1000 GriewankRosenbrock Schwefel Gallagher101 Gallagher21 Katsuura "
    "LunacekBiRastrigin"
).split()

_BASIC_CEC_TITLES = {
    "cec2014": "Elliptic, Bent Cigar, Discus, Rosenbrock, Ackley, Weierstrass, Griewank, Rastrigin, "
    "Rotated Rastrigin, Schwefel, Rotated Schwefel, Katsuura, HappyCat, HGBat, Griewank-Rosenbrock, Schaffer",
    "cec2017": "Bent Cigar, Different Powers, Zakharov, Rosenbrock, Rastrigin, Schaffer, "
    "Lunacek bi-Rastrigin, Non-continuous Rastrigin, Levy, Schwefel",
    "cec2020": "Bent Cigar, Schwefel, Lunacek bi-Rastrigin, Griewank-Rosenbrock",
    "cec2022": "Zakharov, Rosenbrock, Schaffer, Non-continuous Rastrigin, Levy",
}


def cec_title(suite: "Suite", function: int) -> str:
    """For people: 'Bent Cigar' or 'Composition 2'."""
    kind = suite.class_of(function)
    if kind == "basic":
        return _BASIC_CEC_TITLES[suite.name].split(", ")[function - 1]
    return f"{kind.capitalize()} {suite.classes[kind].index(function) + 1}"


@dataclass(frozen=True)
class Suite:
    name: str
    classes: Mapping[str, range]
    budgets: Mapping[int, int]  # by dimension
    biases: Sequence[int] = ()  # f* by function; BBOB's depends on the instance
    withdrawn: Sequence[int] = ()  # run only when asked for by number
    default_instances: Sequence[int] = (1,)
    default_runs: int = 51  # per instance
    half_width: float = 100.0

    @property
    def is_cec(self) -> bool:
        return self.name.startswith("cec")

    @property
    def functions(self) -> list[int]:
        return [function for members in self.classes.values() for function in members]

    @property
    def default_functions(self) -> list[int]:
        return [function for function in self.functions if function not in self.withdrawn]

    def class_of(self, function: int) -> str:
        return next(name for name, members in self.classes.items() if function in members)

    def function_id(self, function: int) -> int:
        """The id in IOH logs: 1724 for f24 of CEC2017."""
        return 100 * int(self.name[-2:]) + function if self.is_cec else function

    def function_name(self, function: int) -> str:
        return f"{self.name}_f{function}" if self.is_cec else BBOB_NAMES[function - 1]

    def check_dimension(self, dimension: int) -> None:
        if dimension not in self.budgets:
            raise unknown(f"{self.name} dimension", dimension, self.budgets)

    def check(self, function: int, dimension: int, instance: int = 1) -> None:
        """minionpy and cocoex crash, end the process or pick another function on what is refused here."""
        self.check_dimension(dimension)
        if function not in self.functions:
            raise InputError(
                f"unknown {self.name} function {function!r}; choose from {as_ranges(self.functions)}"
            )
        instances = range(1, (1 if self.is_cec else MAX_INSTANCE) + 1)
        if instance not in instances:
            choices = "1" if self.is_cec else f"1-{MAX_INSTANCE}"
            raise InputError(f"unknown {self.name} instance {instance!r}; choose from {choices}")


def _cec_classes(first_hybrid: int, first_composition: int, last: int) -> dict[str, range]:
    return {
        "basic": range(1, first_hybrid),
        "hybrid": range(first_hybrid, first_composition),
        "composition": range(first_composition, last + 1),
    }


def _per_dimension(*dimensions: int) -> dict[int, int]:
    return {dimension: 10_000 * dimension for dimension in dimensions}


SUITES = {
    suite.name: suite
    for suite in (
        Suite("cec2014", _cec_classes(17, 23, 30), _per_dimension(10, 30, 50, 100), range(100, 3001, 100)),
        Suite(
            "cec2017",
            _cec_classes(11, 21, 30),
            _per_dimension(10, 30, 50, 100),
            range(100, 3001, 100),
            withdrawn=(2,),
        ),
        Suite(
            "cec2020",
            _cec_classes(5, 8, 10),
            {5: 50_000, 10: 1_000_000, 15: 3_000_000, 20: 10_000_000},
            (100, 1100, 700, 1900, 1700, 1600, 2100, 2200, 2400, 2500),
        ),
        Suite(
            "cec2022",
            _cec_classes(6, 9, 12),
            {10: 200_000, 20: 1_000_000},
            (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700),
        ),
        Suite(
            "bbob",
            {
                "separable": range(1, 6),
                "moderate": range(6, 10),
                "ill-conditioned": range(10, 15),
                "multimodal": range(15, 20),
                "weakly-structured": range(20, 25),
            },
            _per_dimension(2, 3, 5, 10, 20, 40),
            default_instances=(*range(1, 6), *range(101, 111)),
            default_runs=1,
            half_width=5.0,
        ),
    )
}

CLASSES = [*dict.fromkeys(name for suite in SUITES.values() for name in suite.classes), "unclassified"]

CEC2020_NOTE = (
    "cec2020 is the release of November 2019, as in the paper. The final release differs on f4, on f5 at D=5 "
    "and on f6 at D=5 and 15; its organisers allow leaving out f6 and f7 at D=5, where f7 is ill-defined"
)


def suite_key(name: object) -> str:
    """'CEC 2017', "CEC'17" and 2017 are cec2017. The name of a suite that we do not know stays as it is."""
    letters = re.sub(r"[\W_]", "", str(name).lower().removesuffix(".0"))
    if match := re.fullmatch(r"(?:ieee)?(?:cec(?:20)?|20)([0-9]{2})(?:benchmarks?|suite)?", letters):
        letters = f"cec20{match[1]}"
    return next((key for key in SUITES if key.replace("-", "") == letters), str(name))


def get_suite(name: str) -> Suite:
    if suite_key(name) not in SUITES:
        raise unknown("suite", name, SUITES)
    return SUITES[suite_key(name)]


def class_of(suite: str, function: int) -> str:
    """Users' logs may hold suites of their own."""
    return SUITES[suite].class_of(function) if suite in SUITES else CLASSES[-1]


def official_budget(suite: str, dimension: int) -> int | None:
    return SUITES[suite].budgets.get(dimension) if suite in SUITES else None
