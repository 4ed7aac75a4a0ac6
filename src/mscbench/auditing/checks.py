"""The eight checks: which runs each needs, and what it concludes from them."""

import dataclasses
import functools
import itertools
import statistics
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.solver import MAX_SEED
from mscbench.analysis.significance_tests.two_samples import signed_rank
from mscbench.auditing.problems import (
    SHAPES,
    AuditProblem,
    anywhere,
    axes_pair,
    centre_pair,
    diagonal_pair,
    moved_diagonal_pair,
    near_a_corner,
    origin_pair,
)

PAIRS, FURTHER_PAIRS, FEW_PAIRS = 36, 150, 18
LEVEL = 0.05 / 8  # so that the chance of any false flag stays below 5%
AT_FIRST_SIGHT = 0.2  # the share of that level which the first pairs may use; the further ones get the rest
SUSPECT = 0.2  # a p-value that earns further pairs
# By the check, and the experiment where it has two.
PAIRED = {
    "origin": origin_pair,
    "centre": centre_pair,
    "diagonal mirrored": diagonal_pair,
    "diagonal moved": moved_diagonal_pair,
    "axes": axes_pair,
}
# In decades of error. A smaller one is not flagged; where the walls or the rounding differ, they can make it.
LEAST_EFFECTS = {"origin": 0.02, "diagonal": 0.02, "centre": 0.08, "axes": 0.1, "scale": 0.1}
# The box has axes too, which give an isotropic solver about this much. A flag must be significantly above it.
ALLOWANCES = {"axes": 0.1}
MUCH = 0.25  # of the budget, and of the runs
# Powers of two scale without rounding.
RESCALINGS = {"× 2⁻⁴⁰": (2.0**-40, 0.0), "× 2⁴⁰": (2.0**40, 0.0), "+ 1000": (1.0, 1e3), "− 1000": (1.0, -1e3)}
MEANINGS = {
    "origin": (
        "does better when the optimum is the point 0. Scores on unshifted functions flatter it; "
        "use shifted ones"
    ),
    "centre": (
        "does better when the optimum is the box's centre. "
        "Scores on functions with a central optimum flatter it"
    ),
    "diagonal": "does better when the optimum's coordinates are all equal, "
    "as on many classic test functions. Scores on those flatter it",
    "axes": "does better on a separable function than on the same one rotated. "
    "Its CEC scores may owe much to the blocks in the rotations; run the dense suites too",
    "scale": (
        "does worse when f is multiplied by a constant or has one added. Its results depend on your units"
    ),
    "repeat": (
        "gives another run for the same seed. Its results cannot be reproduced, "
        "and pairing by seed gains nothing"
    ),
    "box": "evaluates points outside the box. It may gain from values that the others may not see",
    "budget": (
        "returns with much of its budget unspent. A comparison at a fixed budget understates it; restart it"
    ),
}


class Observation(NamedTuple):
    """Of one run."""

    log_error: float  # the mean of log10 of the best error, after each tenth of the budget
    unspent: float | None  # the share of the budget, unless the target was reached
    outside: float  # the share of the points
    checksum: float  # of the points


class Job(NamedTuple):
    group: str
    side: int
    seed: int
    problem: AuditProblem


class Finding(NamedTuple):
    check: str
    is_flagged: bool
    effect: float  # decades of error; or for repeat, box and budget a share
    p_value: float | None
    values: tuple[list[float], ...]  # for its picture: of the two sides, or one for each run
    detail: str = ""


Runs = list[tuple[Job, Observation]]


def first_jobs(rng: np.random.Generator) -> list[Job]:
    jobs = [job for group in PAIRED for job in _pairs(group, PAIRS, rng)]
    for number, shape in zip(range(FEW_PAIRS), itertools.cycle(SHAPES)):
        plain, seed = anywhere(shape, rng), int(rng.integers(MAX_SEED))
        rescaled = (dataclasses.replace(plain, factor=a, offset=b) for a, b in RESCALINGS.values())
        jobs += [Job("scale", side, seed, problem) for side, problem in enumerate([plain, *rescaled])]
        if number < FEW_PAIRS / 2:
            # Seed 0 is where users' runs begin, and where some libraries turn to the clock.
            problem = near_a_corner(shape, rng)
            jobs += [Job("repeat", side, number, problem) for side in range(2)]
    return jobs


def further_jobs(runs: Runs, rng: np.random.Generator) -> list[Job]:
    """Where there may be a mild bias."""
    so_far = {group: _paired(group, runs) for group in PAIRED}
    flagged = {each.check for each in so_far.values() if each.is_flagged}
    suspects = (
        group
        for group, each in so_far.items()
        if each.check not in flagged
        and (each.p_value or 0) < SUSPECT
        and each.effect > LEAST_EFFECTS[each.check] / 2
    )
    return [job for group in suspects for job in _pairs(group, FURTHER_PAIRS, rng)]


def _pairs(group: str, count: int, rng: np.random.Generator) -> Iterator[Job]:
    for shape in itertools.islice(itertools.cycle(SHAPES), count):
        seed = int(rng.integers(MAX_SEED))
        yield from (Job(group, side, seed, problem) for side, problem in enumerate(PAIRED[group](shape, rng)))


def _side(runs: Runs, group: str, number: int) -> list[Observation]:
    return [seen for job, seen in runs if (job.group, job.side) == (group, number)]


def _paired(group: str, runs: Runs) -> Finding:
    favoured, others = (_side(runs, group, number) for number in range(2))
    share = AT_FIRST_SIGHT if len(favoured) == PAIRS else 1 - AT_FIRST_SIGHT
    return _advantage(group.split()[0], favoured, others, LEVEL * share)


def findings(runs: Runs) -> list[Finding]:
    side = functools.partial(_side, runs)
    paired = [_paired(group, runs) for group in PAIRED]
    scalings = [
        _advantage("scale", side("scale", 0), side("scale", number), LEVEL / len(RESCALINGS))._replace(
            detail=f"f {name}"
        )
        for number, name in enumerate(RESCALINGS, 1)
    ]
    differing = [
        float(a.checksum != b.checksum) for a, b in zip(side("repeat", 0), side("repeat", 1), strict=True)
    ]
    outside = [seen.outside for _, seen in runs]
    unspent = [seen.unspent for _, seen in runs if seen.unspent is not None] or [0.0]
    return [
        *(
            max(experiments, key=lambda each: (each.is_flagged, each.effect))
            for _, experiments in itertools.groupby(paired + scalings, lambda each: each.check)
        ),
        Finding("repeat", any(differing), statistics.fmean(differing), None, (differing,)),
        Finding("box", any(outside), statistics.fmean(outside), None, (outside,)),
        Finding(
            "budget",
            bool(np.mean(np.array(unspent) > MUCH) > MUCH / 2),
            statistics.fmean(unspent),
            None,
            (unspent,),
        ),
    ]


def _advantage(check: str, favoured: list[Observation], others: list[Observation], level: float) -> Finding:
    """Wilcoxon's test, one-sided."""
    values = tuple([seen.log_error for seen in side] for side in (favoured, others))
    gains = (np.array(values[1]) - np.array(values[0])).round(6)
    verdict, effect = signed_rank(gains - ALLOWANCES.get(check, 0) * (gains != 0)), float(gains.mean())
    p_value = verdict.p_value / 2 if verdict.shift > 0 else 1 - verdict.p_value / 2
    return Finding(check, p_value <= level and effect >= LEAST_EFFECTS[check], effect, p_value, values)
