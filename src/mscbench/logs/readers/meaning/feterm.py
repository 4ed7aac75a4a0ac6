"""FEterm, the last row of a CEC2022 file: the evaluation that first reached 1e-8, or else the budget."""

import numpy as np

from mscbench.arrays import Floats
from mscbench.suites.description import TARGET_ERROR

INDEX = "give a checkpoint's index and no evaluation; the checkpoint that shows the target is taken"
SHORT = "are below the budget although the run is unsolved; the budget is taken"
WHOLE = "give the whole budget although the run was solved before; the checkpoint that shows it is taken"
MISSING = "are missing; the checkpoint that shows the target is taken"
ASTRAY = "contradict the checkpoints or exceed the budget, and are taken as written"


def checked_feterms(
    errors: Floats, written: Floats | None, checkpoints: list[int]
) -> tuple[Floats, dict[str, int]]:
    """Return each run's FEterm by the rules, and how many runs break the rules in each way.

    A `written` value is corrected as far as the file's checkpoints allow.
    """
    budget, is_solved = checkpoints[-1], errors[-1] <= TARGET_ERROR
    first_solved = (errors <= TARGET_ERROR).argmax(axis=0)
    by_checkpoint = np.where(is_solved, np.array(checkpoints)[first_solved], budget).astype(float)
    if written is None or not np.isfinite(written).all():
        return by_checkpoint, {MISSING: len(is_solved)}
    if budget > 100 and (written <= len(checkpoints) + 1).all():
        return by_checkpoint, {INDEX: len(written)}
    is_short = ~is_solved & (written < budget)
    is_whole = is_solved & (written == budget) & (by_checkpoint < budget)
    before = np.array([0, *checkpoints])[first_solved]
    is_astray = (written > budget) | (
        is_solved & ~is_whole & ((written > by_checkpoint) | (written <= before))
    )
    counts = {SHORT: is_short.sum(), WHOLE: is_whole.sum(), ASTRAY: is_astray.sum()}
    feterms = np.where(is_whole | ~is_solved, by_checkpoint, written)
    return feterms, {breach: int(count) for breach, count in counts.items() if count}
