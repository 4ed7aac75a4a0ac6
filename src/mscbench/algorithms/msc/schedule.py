"""How the budget is divided (sections 2.5 and 2.6)."""

import math

CYCLE_EVALUATIONS_PER_DIMENSION = 50
REFINEMENT_EVALUATIONS_PER_DIMENSION = 10


def main_budget(budget: int, refinement_share: float) -> int:
    """Return the evaluations that the cycles may spend, which is all but the refinement's reserve."""
    return budget - math.floor(refinement_share * budget)


def admits_cycle(remaining: int, dimension: int, new_points: int) -> bool:
    """Whether the remaining budget suffices for another cycle: the paper's budget gate.

    `new_points` is the size of its sample, or 0 for a cycle that reuses one.
    """
    return remaining >= new_points + CYCLE_EVALUATIONS_PER_DIMENSION * dimension


def admits_refinement(remaining: int, dimension: int) -> bool:
    return remaining >= REFINEMENT_EVALUATIONS_PER_DIMENSION * dimension


def power_of_two_up_to(limit: int) -> int:
    return 1 << (max(limit, 1).bit_length() - 1)


def affordable_sample_size(wanted: int, main: int, dimension: int) -> int:
    """Return `wanted` if the main budget admits one cycle, and otherwise at most a quarter of that budget."""
    if admits_cycle(main, dimension, wanted):
        return wanted
    return min(wanted, power_of_two_up_to(main // 4))
