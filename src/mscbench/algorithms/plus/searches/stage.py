"""A stage of a run: a smaller budget, and perhaps only some of the variables."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.searches.retries import Retries
from mscbench.arrays import BatchFunction, Indices, Points
from mscbench.objectives.objective import Objective, RunFinished, is_ending_of, unchecked_evaluator


@contextlib.contextmanager
def stage(
    whole: Objective, retries: Retries, budget: float, variables: Indices | None = None
) -> Iterator[Objective]:
    """Yield an objective with its own budget and best point, whose evaluations count in `whole` too.

    The block ends quietly if it asks for more than that budget. Variables that are not among `variables` stay
    at the best point of `whole`.
    """
    chosen = slice(None) if variables is None else variables
    spend = unchecked_evaluator(whole)

    def with_retries(points: Points) -> list[float]:
        values = spend(points)
        return retries.mended(points, values, spend) if math.inf in values else values

    evaluate = with_retries if variables is None else _others_at_their_best(whole, variables, with_retries)
    part = Objective(
        evaluate, whole.lower[chosen], whole.upper[chosen], max(1, min(int(budget), whole.remaining))
    )
    part.has_constraints = whole.has_constraints
    try:
        yield part
    except RunFinished as ending:
        if not is_ending_of(part, ending):
            raise


def in_the_standard_box(whole: Objective, clips: bool) -> Objective:
    """Return the objective mapped onto the standard box. With `clips`, no point can leave that box.

    A solver needs this if it has fixed lengths of its own, or steps over the bounds. RDEX does both.
    """
    evaluate, upper = StandardBox(whole).evaluate, np.full(whole.dimension, HALF_WIDTH)
    if evaluate == unchecked_evaluator(whole) and not clips:
        return whole
    standard = Objective(
        lambda points: evaluate(np.asarray(points).clip(-HALF_WIDTH, HALF_WIDTH)),
        -upper,
        upper,
        whole.remaining,
    )
    standard.has_constraints = whole.has_constraints
    return standard


def _others_at_their_best(whole: Objective, variables: Indices, spend: BatchFunction) -> BatchFunction:
    best = whole.best_point[None]

    def evaluate(points: Points) -> list[float]:
        full = best.repeat(len(points), axis=0)
        full[:, variables] = points
        return spend(full)

    return evaluate
