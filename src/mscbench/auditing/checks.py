"""The audit's checks: which runs each needs, and what it concludes from them."""

import dataclasses
import itertools
import statistics
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.solver import MAX_SEED
from mscbench.analysis.significance_tests.two_samples import signed_rank
from mscbench.auditing.problems import (
    FAULTS,
    SHAPES,
    AuditProblem,
    anywhere,
    axes_pair,
    centre_pair,
    diagonal_pair,
    moved_diagonal_pair,
    near_a_corner,
    origin_pair,
    smooth_problem,
)

PAIRS = 36  # of runs, with which each paired experiment begins
FURTHER_PAIRS = 150
FEW_PAIRS = 18  # for the experiments with scales and faults
LEVEL = 0.05 / 8  # per tested check, so that the chance of any false flag stays below 5%
AT_FIRST_SIGHT = 0.2  # the share of that level which the first pairs may use; the further ones get the rest
SUSPECT = 0.2  # a p-value below this earns further pairs
# The paired experiments. Each key is the name of a check, with a second word if the check has two.
PAIRED = {
    "origin": origin_pair,
    "centre": centre_pair,
    "diagonal mirrored": diagonal_pair,
    "diagonal moved": moved_diagonal_pair,
    "axes": axes_pair,
}
# The smallest effects that are flagged, in decades of error. Where the two sides differ in their walls or
# their rounding, that alone can cause a smaller effect.
LEAST_EFFECTS = {"origin": 0.02, "diagonal": 0.02, "centre": 0.08, "axes": 0.1, "scale": 0.1}
LEAST_EFFECTS |= dict.fromkeys(FAULTS, 0.5)
# The effects that a sound solver has too, which a flagged one must be significantly above. The box has axes,
# which help even an isotropic solver. A method that only compares values still loses the points that fail.
ALLOWANCES = {"axes": 0.1} | dict.fromkeys(FAULTS, 0.3)
# The budget is flagged if more than `MANY_RUNS` of the runs leave more than `MUCH_BUDGET` of it unspent.
MUCH_BUDGET = 0.25
MANY_RUNS = 0.125
# The factor and the offset of each rescaling of f. Powers of two scale without rounding.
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
    "rounding": "does much worse when f has only six digits, as a simulator's output often has",
    "failures": "does much worse when one evaluation in twenty gives NaN. Its scores assume none fails",
    "noise": "does much worse when f is noisy by one part in a million. Its scores assume an exact f",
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
    """What the audit observed in one run."""

    log_error: float  # the mean of log10 of the best error, after each tenth of the budget
    unspent: float | None  # the share of the budget left; None if the run reached the target or failed
    outside: float  # the share of the evaluated points that lay outside the box
    checksum: float  # of all evaluated points, to tell whether two runs are the same


class Job(NamedTuple):
    """One run that the audit is to make."""

    group: str  # the experiment: a key of `PAIRED`, "scale", "faults" or "repeat"
    side: int  # which of the compared problems this is; a quirk would favour side 0
    seed: int
    problem: AuditProblem


class Finding(NamedTuple):
    """What one check concluded about a solver."""

    check: str
    is_flagged: bool
    effect: float  # decades of error; or for repeat, box and budget a share
    p_value: float | None
    values: tuple[list[float], ...]  # to plot: both sides' log errors, or one list of shares
    detail: str = ""

    @property
    def verdict(self) -> str:
        if self.is_flagged:
            return "flag"
        return "pass"


Runs = list[tuple[Job, Observation]]


def first_jobs(rng: np.random.Generator) -> list[Job]:
    """Return the runs with which every audit begins."""
    jobs = []
    for group in PAIRED:
        jobs += _pairs(group, PAIRS, rng)
    for number, shape in enumerate(_in_turn(SHAPES, FEW_PAIRS)):
        jobs += _rescaled(shape, rng)
        if number < FEW_PAIRS / 2:
            # The seeds begin at 0, as users' do, which is where some libraries turn to the clock.
            problem = near_a_corner(shape, rng)
            jobs += _compared("repeat", [problem, problem], seed=number)
    (for_faults,) = rng.spawn(1)
    for shape in _in_turn(("sphere", "ellipsoid", "ellipsoid"), FEW_PAIRS):
        jobs += _with_faults(shape, for_faults)
    return jobs


def further_jobs(runs: Runs, rng: np.random.Generator) -> list[Job]:
    """Return more pairs of runs for the experiments whose first pairs hint at a bias but raise no flag."""
    so_far = {group: _paired(group, runs) for group in PAIRED}
    flagged = {finding.check for finding in so_far.values() if finding.is_flagged}
    jobs = []
    for group, finding in so_far.items():
        if finding.check not in flagged and _hints_at_a_bias(finding):
            jobs += _pairs(group, FURTHER_PAIRS, rng)
    return jobs


def _hints_at_a_bias(finding: Finding) -> bool:
    return (finding.p_value or 0) < SUSPECT and finding.effect > LEAST_EFFECTS[finding.check] / 2


def _in_turn(shapes: Iterable[str], count: int) -> Iterator[str]:
    return itertools.islice(itertools.cycle(shapes), count)


def _compared(group: str, problems: Iterable[AuditProblem], seed: int) -> list[Job]:
    """Return a run on each of the problems, all with the same seed."""
    return [Job(group, side, seed, problem) for side, problem in enumerate(problems)]


def _pairs(group: str, count: int, rng: np.random.Generator) -> list[Job]:
    jobs = []
    for shape in _in_turn(SHAPES, count):
        seed = int(rng.integers(MAX_SEED))
        pair = PAIRED[group](shape, rng)
        jobs += _compared(group, pair, seed)
    return jobs


def _rescaled(shape: str, rng: np.random.Generator) -> list[Job]:
    plain = anywhere(shape, rng)
    seed = int(rng.integers(MAX_SEED))
    problems = [plain]
    for factor, offset in RESCALINGS.values():
        problems.append(dataclasses.replace(plain, factor=factor, offset=offset))
    return _compared("scale", problems, seed)


def _with_faults(shape: str, rng: np.random.Generator) -> list[Job]:
    exact = smooth_problem(shape, rng)
    seed = int(rng.integers(MAX_SEED))
    faulty = [dataclasses.replace(exact, fault=fault) for fault in FAULTS]
    return _compared("faults", [exact, *faulty], seed)


def findings(runs: Runs) -> list[Finding]:
    """Return a finding for each check."""
    experiments = [_paired(group, runs) for group in PAIRED] + _of_scales(runs)
    on_exact_problems = [observation for job, observation in runs if job.group != "faults"]
    return [
        *_strongest_of_each_check(experiments),
        *_of_faults(runs),
        _of_repeats(runs),
        _of_the_box(on_exact_problems),
        _of_the_budget(on_exact_problems),
    ]


def _strongest_of_each_check(experiments: list[Finding]) -> Iterator[Finding]:
    for _, of_one_check in itertools.groupby(experiments, lambda finding: finding.check):
        yield max(of_one_check, key=lambda finding: (finding.is_flagged, finding.effect))


def _side(runs: Runs, group: str, side: int) -> list[Observation]:
    return [observation for job, observation in runs if job.group == group and job.side == side]


def _paired(group: str, runs: Runs) -> Finding:
    check = group.split()[0]
    favoured = _side(runs, group, 0)
    share = AT_FIRST_SIGHT
    if len(favoured) != PAIRS:
        share = 1 - AT_FIRST_SIGHT
    return _advantage(check, favoured, _side(runs, group, 1), LEVEL * share)


def _of_scales(runs: Runs) -> list[Finding]:
    plain = _side(runs, "scale", 0)
    found = []
    for side, name in enumerate(RESCALINGS, 1):
        finding = _advantage("scale", plain, _side(runs, "scale", side), LEVEL / len(RESCALINGS))
        found.append(finding._replace(detail=f"f {name}"))
    return found


def _of_faults(runs: Runs) -> Iterator[Finding]:
    exact = _side(runs, "faults", 0)
    for side, fault in enumerate(FAULTS, 1):
        yield _advantage(fault, exact, _side(runs, "faults", side), LEVEL)


def _of_repeats(runs: Runs) -> Finding:
    pairs = zip(_side(runs, "repeat", 0), _side(runs, "repeat", 1), strict=True)
    differing = [float(first.checksum != second.checksum) for first, second in pairs]
    return _of_shares("repeat", differing, is_flagged=any(differing))


def _of_the_box(observations: list[Observation]) -> Finding:
    outside = [observation.outside for observation in observations]
    return _of_shares("box", outside, is_flagged=any(outside))


def _of_the_budget(observations: list[Observation]) -> Finding:
    unspent = [observation.unspent for observation in observations if observation.unspent is not None]
    if not unspent:
        unspent = [0.0]
    leaves_much = np.array(unspent) > MUCH_BUDGET
    return _of_shares("budget", unspent, is_flagged=bool(leaves_much.mean() > MANY_RUNS))


def _of_shares(check: str, shares: list[float], is_flagged: bool) -> Finding:
    """Return the finding of a check that needs no test, and whose effect is a mean share."""
    return Finding(check, is_flagged, statistics.fmean(shares), None, (shares,))


def _advantage(check: str, favoured: list[Observation], others: list[Observation], level: float) -> Finding:
    """Test whether the favoured side's errors are lower, by Wilcoxon's one-sided signed-rank test."""
    favoured_errors = [observation.log_error for observation in favoured]
    other_errors = [observation.log_error for observation in others]
    gains = (np.array(other_errors) - np.array(favoured_errors)).round(6)
    effect = float(gains.mean())
    beyond_allowance = np.where(gains == 0, 0.0, gains - ALLOWANCES.get(check, 0))  # a tie stays one
    two_sided = signed_rank(beyond_allowance)
    if two_sided.shift > 0:
        p_value = two_sided.p_value / 2
    else:
        p_value = 1 - two_sided.p_value / 2
    is_flagged = p_value <= level and effect >= LEAST_EFFECTS[check]
    return Finding(check, is_flagged, effect, p_value, (favoured_errors, other_errors))
