"""Passing over failed evaluations, by trying again just beside them."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mscbench.arrays import Floats, Points
from mscbench.objectives.objective import Objective

NUDGE = 4e-15  # of the way to the centre; enough to leave a bound, and too little to disturb a difference
MAX_TRIES = 4
# Trying goes on while its successes and its credit outweigh the tries. So it soon ends where f is undefined.
FIRST_CREDIT, CREDIT_FOR_A_SUCCESS, CREDIT_FOR_A_FAILED_POINT, MAX_CREDIT = 4.0, 4.0, 0.03, 40.0

Answer = TypeVar("Answer")


class Retries:
    """One run's rule for trying a failed point again. It learns whether that helps."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self._credit = objective, FIRST_CREDIT

    def mended(
        self,
        points: Points,
        answers: list[Answer],
        evaluate: Callable[[Floats], list[Answer]],
        has_failed: Callable[[Answer], bool] = math.isinf,  # type: ignore[assignment]
    ) -> list[Answer]:
        """Return the answers, with each failure replaced by the answer beside its point if that is better."""
        objective, answers = self._objective, list(answers)
        failed = [row for row, answer in enumerate(answers) if has_failed(answer)]
        self._credit += CREDIT_FOR_A_FAILED_POINT * len(failed)
        for attempt in range(1, MAX_TRIES + 1):
            failed = failed[: int(self._credit)]
            if objective.done or not failed:
                break
            beside = np.asarray(points, float)[failed]
            beside += attempt * NUDGE * (objective.lower / 2 + objective.upper / 2 - beside)
            for row, answer in zip(failed, evaluate(beside), strict=True):
                answers[row] = answer
                self._credit = min(
                    self._credit - 1 + CREDIT_FOR_A_SUCCESS * (not has_failed(answer)), MAX_CREDIT
                )
            failed = [row for row in failed if has_failed(answers[row])]
        return answers
