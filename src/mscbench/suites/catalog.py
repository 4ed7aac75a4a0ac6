"""The built-in suites by name."""

import functools
import re

from mscbench.errors import unknown
from mscbench.suites.affine import MA_BBOB
from mscbench.suites.cec.hundred_digit import CEC2019
from mscbench.suites.cec.real_world import CEC2011
from mscbench.suites.cec.suites import CEC_SUITES, DENSE_SUITES
from mscbench.suites.classic.suites import CLASSIC_SUITES
from mscbench.suites.coco import COCO_SUITES
from mscbench.suites.description import UNCLASSIFIED, Description
from mscbench.suites.design.suite import DESIGN
from mscbench.suites.interface import BenchmarkProblem, BenchmarkSuite

# Users had suites with these names before they were built in. So such a name alone never says which is meant.
_SHARED = (*CLASSIC_SUITES, CEC2019, CEC2011, DESIGN, MA_BBOB)
SHARED_NAMES = {suite.name for suite in _SHARED}

SUITES = {suite.name: suite for suite in (*CEC_SUITES, *DENSE_SUITES, *COCO_SUITES, *_SHARED)}
_EVERY_CLASS = (name for suite in SUITES.values() for name in suite.classes)
CLASSES = [*dict.fromkeys(["unimodal", *_EVERY_CLASS]), UNCLASSIFIED]  # BBOB has "multimodal" too


def is_reserved(suite: str) -> bool:
    """Whether only a built-in suite can have this name."""
    return suite in SUITES and suite not in SHARED_NAMES


def suite_key(name: object) -> str:
    """Return a suite's name as we spell it: 'CEC 2017', "CEC'17" and 2017 all become cec2017.

    The name of a suite that we do not know stays as it is.
    """
    letters = re.sub(r"[\W_]", "", str(name).lower().removesuffix(".0"))
    if match := re.fullmatch(r"(?:ieee)?(?:cec(?:20)?|20)([0-9]{2})(?:benchmarks?|suite|(dense))?", letters):
        letters = f"cec20{match[1]}{match[2] or ''}"
    letters = {"sboxcost": "bbobboxed"}.get(letters, letters)  # bbob-boxed's name in 2023
    return next((key for key in SUITES if key.replace("-", "") == letters), str(name))


def reserved_key(name: object) -> str:
    """Return the `suite_key` of a reserved name. Any other may be a user's, and stays as it is."""
    return key if is_reserved(key := suite_key(name)) else str(name)


def get_suite(name: str) -> BenchmarkSuite:
    if suite_key(name) not in SUITES:
        raise unknown("suite", name, SUITES)
    return SUITES[suite_key(name)]


def known_problem(suite: str, function: int) -> BenchmarkProblem | None:
    """Return the built-in problem, or None if there is none: users' logs may hold suites of their own."""
    return SUITES[suite].by_number.get(function) if suite in SUITES else None


def shared_problem(name: object) -> BenchmarkProblem | None:
    """Return the problem of a shared suite that has this name in logs, such as classic_f1."""
    suite = str(name).rpartition("_")[0]
    return (
        next((each for each in SUITES[suite].problems if each.name == name), None)
        if suite in SHARED_NAMES
        else None
    )


def official_budget(suite: str, dimension: int) -> int | None:
    return SUITES[suite].official_budget(dimension) if suite in SUITES else None


@functools.lru_cache(maxsize=1024)
def built_in_description(suite: str, function: int, dimension: int) -> Description | None:
    """Return the description of a built-in problem, with its official budget; None for any other problem."""
    known = known_problem(suite, function)
    if known is None:
        return None
    return known.description(dimension)._replace(official_budget=official_budget(suite, dimension))


def holds_errors(suite: str) -> bool:
    """Whether the name alone says that the suite's optima are known, so that its logs hold errors."""
    return is_reserved(suite) and SUITES[suite].problems[0].has_optimum
