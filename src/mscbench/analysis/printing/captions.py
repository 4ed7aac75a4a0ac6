"""The words under a table that say how its differences were tested."""

import polars as pl

from mscbench.analysis.runs.method import CORRECTIONS, Method

_TESTS = {
    "wilcoxon": "Wilcoxon's signed-rank test, with the runs paired by seed",
    "mann-whitney": "the rank-sum test of Wilcoxon, Mann and Whitney",
    "welch": "Welch's t-test",
}
_WHERE = {"mann-whitney": " where runs are not paired", "welch": " against a printed summary"}
EFFECT_OF_RANKS = "effect is the share of the functions on which the algorithm is better, a tie counting half"


def of_tests(tests: pl.DataFrame, method: Method) -> str:
    """Return which tests were made on each function, at what level and with which correction."""
    used = [name for name in _TESTS if name in tests["test"]]
    if method.test == "welch":
        used, places = used[::-1], {"mann-whitney": " where a mean is infinite"}
    else:
        places = _WHERE
    names = [_TESTS[name] + (places[name] if number else "") for number, name in enumerate(used)]
    return (
        f"Tested by {', and by '.join(names) or 'no test'}; two-sided at {method.level}, with "
        f"{CORRECTIONS[method.correction]} over each cell's functions"
    )


def of_effects(has_summaries: bool) -> str:
    said = (
        "effect is Vargha and Delaney's A: the chance that a run of the algorithm beats one of the reference"
    )
    return said + (". Against a printed summary it assumes normal errors" if has_summaries else "")


def of_ranks(kind: str, method: Method) -> str:
    """Return the caption of the table "rank", "holm" or "nemenyi"."""
    ranks = "Ranks of the mean errors on each function"
    if kind == "rank":
        return f"{ranks}, with Friedman's test; effect is Kendall's W, which is 1 if all functions rank alike"
    test = "Holm's test against the reference" if kind == "holm" else "Nemenyi's test of all pairs"
    return f"{ranks}. {test}, after Friedman's test, two-sided at {method.level}; {EFFECT_OF_RANKS}"
