"""Two-sided tests of two samples. The rank tests are exact on small samples, with ties and zeros too.

With ties or zeros scipy turns to the normal approximation, which calls four differences among 51 pairs
significant.
"""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mscbench.analysis.measures.scores import plain_ranks
from mscbench.arrays import Floats

MAX_EXACT_PAIRS = 50
MAX_EXACT_TIED_PAIRS = 500  # where a quarter of the differences have the same size
MAX_EXACT_PRODUCT = 4000  # of the two sample sizes
MAX_EXACT_UNCOMMON = 60  # runs that differ from the commonest value, in samples of any size


class Verdict(NamedTuple):
    """What a test of two samples found."""

    p_value: float
    shift: float  # negative if the first sample is lower
    least_p: float  # the smallest p-value that samples of these sizes can give


class Moments(NamedTuple):
    """A sample's mean, its standard deviation with n − 1, and its size."""

    mean: float
    std: float
    size: int

    @classmethod
    def of(cls, sample: Floats) -> "Moments":
        unit = float(np.abs(sample).max())  # divided out, so that no square overflows or underflows
        if len(sample) == 1 or not 0 < unit < math.inf:
            return cls(float(sample.max()), 0.0, len(sample))
        unit = 2.0 ** (math.frexp(unit)[1] - 1)
        return cls(
            float(np.mean(sample / unit)) * unit, float(np.std(sample / unit, ddof=1)) * unit, len(sample)
        )


def welch(difference: float, first: Moments, second: Moments) -> float:
    """Return the p-value of Welch's t-test, for means that lie so far apart."""
    from scipy import stats

    if not (unit := max(first.std, second.std)):
        return float(difference == 0)
    with np.errstate(over="ignore"):
        scaled = (
            np.float64(difference) / unit,
            first.std / unit,
            first.size,
            0,
            second.std / unit,
            second.size,
        )
        return float(stats.ttest_ind_from_stats(*scaled, equal_var=False).pvalue)


def signed_rank(differences: Floats) -> Verdict:
    """Make Wilcoxon's signed-rank test of paired differences. Zero differences are dropped."""
    least_p = 2.0 ** (1 - len(differences))
    nonzero = differences[differences != 0]
    if not len(nonzero):
        return Verdict(1.0, 0.0, least_p)
    ranks = plain_ranks(np.abs(nonzero))
    shift = float(np.sign(nonzero) @ ranks)
    is_much_tied = 4 * np.unique(ranks, return_counts=True)[1].max() >= len(ranks)
    if len(nonzero) > (MAX_EXACT_TIED_PAIRS if is_much_tied else MAX_EXACT_PAIRS):
        return Verdict(math.erfc(abs(shift) / math.sqrt(2 * ranks @ ranks)), shift, least_p)
    doubled = np.rint(2 * ranks).astype(int)  # tied ranks end in a half
    ways = np.zeros(doubled.sum() + 1)
    ways[0] = 1
    for rank in doubled:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return Verdict(_two_sided(ways, doubled[nonzero > 0].sum()), shift, least_p)


def rank_sum(first: Floats, second: Floats) -> Verdict:
    """Make Mann and Whitney's rank-sum test of two unpaired samples."""
    size, total = len(first), len(first) + len(second)
    least_p = 2 / math.comb(total, min(size, total - size, 20))
    ranks = plain_ranks(np.concatenate([first, second]))
    if not np.ptp(ranks):
        return Verdict(1.0, 0.0, least_p)
    shift = float(ranks[:size].mean() - ranks[size:].mean())
    ties = np.unique(ranks, return_counts=True)[1].tolist()
    is_affordable = size * (total - size) <= MAX_EXACT_PRODUCT or total - max(ties) <= MAX_EXACT_UNCOMMON
    if not is_affordable and len(ties) > 2:
        from scipy import stats

        return Verdict(float(stats.mannwhitneyu(ranks[:size], ranks[size:]).pvalue), shift, least_p)
    lower = ranks[:size] if shift < 0 else ranks[size:]
    observed = round(2 * lower.sum()) - len(lower) * (len(lower) + 1)
    if len(ties) == total > 2:
        chances = _chances_without_ties(total, len(lower))[: observed + 1]
    else:
        chances = _chances_of_doubled_u(ties, len(lower), observed)
    smaller_tail = min(chances.sum(), 1 - chances[:-1].sum())
    return Verdict(min(1.0, float(2 * smaller_tail)), shift, least_p)


@functools.lru_cache
def _chances_without_ties(total: int, size: int) -> Floats:
    """Return the chances of the values of 2·U up to its mean. Most tests in a table share them."""
    return _chances_of_doubled_u([1] * total, size, size * (total - size))


def _chances_of_doubled_u(ties: list[int], size: int, most: int) -> Floats:
    """Return the chances of the values of 2·U in rising order, up to and including `most`.

    U is Mann and Whitney's statistic when `size` values are drawn at random. `ties` has the size of each
    group of equal values, from the lowest value up.
    """
    if len(ties) == 2:  # U then says how many were drawn from the higher group, and no more
        from scipy import stats

        higher = (most - size * (ties[0] - size)) // sum(ties)
        return np.asarray(stats.hypergeom.pmf(np.arange(higher + 1), sum(ties), ties[1], size))
    # `ways[drawn][u]` weighs the ways to have drawn so many values so far, with 2·U equal to u.
    ways, seen, left = {0: np.ones(1)}, 0, sum(ties)
    share = Fraction(1, math.comb(left, size))
    for tied in ties:
        left -= tied
        counts = range(max(0, size - left - max(ways)), min(tied, size - min(ways)) + 1)
        largest = max(math.comb(tied, count) for count in counts)  # divided out, or it would overflow
        share *= largest
        following: dict[int, Floats] = {}
        for count in counts:
            weight = math.comb(tied, count) / largest
            for drawn, row in ways.items():
                start = count * (2 * (seen - drawn) + tied - count)
                if size - left <= drawn + count <= size and start <= most:
                    part = row[: most + 1 - start]
                    if drawn + count not in following:
                        following[drawn + count] = np.zeros(most + 1)
                    following[drawn + count][start : start + len(part)] += (
                        part if weight == 1 else weight * part
                    )
        ways, seen = following, seen + tied
    return np.asarray(ways[size] * float(share))


def _two_sided(ways: Floats, observed: int) -> float:
    """Return the two-sided p-value, where `ways` counts the outcomes for each value of the statistic."""
    smaller_tail = min(ways[: observed + 1].sum(), ways[observed:].sum())
    return min(1.0, float(2 * smaller_tail / ways.sum()))
