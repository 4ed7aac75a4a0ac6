"""Two-sided rank tests that are exact on small samples, with ties and zeros too.

scipy turns to the normal approximation there, which calls four differences among 51 pairs significant.
"""

import math
from typing import NamedTuple

import numpy as np

from mscbench.objective import Floats

MAX_EXACT_PAIRS = 50
MAX_EXACT_SMALLER_SAMPLE = 8
MAX_EXACT_RUNS = 200


class Verdict(NamedTuple):
    p_value: float
    shift: float  # negative if the first sample is lower
    least_p: float  # the smallest that samples of these sizes can give


def signed_rank(differences: Floats) -> Verdict:
    """Wilcoxon's test. Zero differences are dropped."""
    from scipy import stats

    least_p = 2.0 ** (1 - len(differences))
    nonzero = differences[differences != 0]
    if not len(nonzero):
        return Verdict(1.0, 0.0, least_p)
    ranks = stats.rankdata(np.abs(nonzero))
    shift = float(np.sign(nonzero) @ ranks)
    if len(nonzero) > MAX_EXACT_PAIRS:
        return Verdict(math.erfc(abs(shift) / math.sqrt(2 * ranks @ ranks)), shift, least_p)
    doubled = np.rint(2 * ranks).astype(int)  # tied ranks end in a half
    ways = np.zeros(doubled.sum() + 1)
    ways[0] = 1
    for rank in doubled:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return Verdict(_two_sided(ways, doubled[nonzero > 0].sum()), shift, least_p)


def rank_sum(first: Floats, second: Floats) -> Verdict:
    """Mann and Whitney's test."""
    from scipy import stats

    size, total = min(len(first), len(second)), len(first) + len(second)
    least_p = 2 / math.comb(total, min(size, 20))
    ranks = stats.rankdata(np.concatenate([first, second]))
    if not np.ptp(ranks):
        return Verdict(1.0, 0.0, least_p)
    shift = float(ranks[: len(first)].mean() - ranks[len(first) :].mean())
    if size > MAX_EXACT_SMALLER_SAMPLE or total > MAX_EXACT_RUNS:
        return Verdict(float(stats.mannwhitneyu(first, second).pvalue), shift, least_p)
    doubled = np.rint(2 * ranks).astype(int)
    ways = np.zeros((size + 1, 2 * total * size + 1))  # by how many are chosen, and their sum
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    observed = doubled[:size] if size == len(first) else doubled[-size:]
    return Verdict(_two_sided(ways[size], observed.sum()), shift, least_p)


def _two_sided(ways: Floats, observed: int) -> float:
    smaller_tail = min(ways[: observed + 1].sum(), ways[observed:].sum())
    return min(1.0, float(2 * smaller_tail / ways.sum()))
