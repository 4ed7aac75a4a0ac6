"""FEterm, the last row of a CEC2022 file: the evaluation that first reached 1e-8, or else the budget."""

from typing import NamedTuple

import numpy as np

from mscbench.arrays import Floats
from mscbench.suites.description import TARGET_ERROR

# The ways in which entrants break the rules. Each continues the words "these values".
INDEX = "give a checkpoint's index and no evaluation; the checkpoint that shows the target is taken"
SHORT = "are below the budget although the run is unsolved; the budget is taken"
WHOLE = "give the whole budget although the run was solved before; the checkpoint that shows it is taken"
MISSING = "are missing; the checkpoint that shows the target is taken"
ASTRAY = "contradict the checkpoints or exceed the budget, and are taken as written"


class CheckedFeterms(NamedTuple):
    """A file's FEterms as the rules define them."""

    feterms: Floats  # of each run
    breaches: dict[str, int]  # how many of the written ones break the rules in each way


def checked_feterms(errors: Floats, written: Floats | None, checkpoints: list[int]) -> CheckedFeterms:
    """Return each run's FEterm. A `written` one is corrected as far as the checkpoints' errors allow."""
    budget = checkpoints[-1]
    is_solved = errors[-1] <= TARGET_ERROR
    first_solved = (errors <= TARGET_ERROR).argmax(axis=0)
    by_checkpoint = np.where(is_solved, np.array(checkpoints)[first_solved], budget).astype(float)
    if written is None or not np.isfinite(written).all():
        return CheckedFeterms(by_checkpoint, {MISSING: len(is_solved)})
    if budget > 100 and (written <= len(checkpoints) + 1).all():
        return CheckedFeterms(by_checkpoint, {INDEX: len(written)})

    checkpoint_before = np.array([0, *checkpoints])[first_solved]
    contradicts_checkpoints = (written > by_checkpoint) | (written <= checkpoint_before)
    is_short = ~is_solved & (written < budget)
    is_whole = is_solved & (written == budget) & (by_checkpoint < budget)
    is_astray = (written > budget) | (is_solved & ~is_whole & contradicts_checkpoints)

    counts = {SHORT: is_short.sum(), WHOLE: is_whole.sum(), ASTRAY: is_astray.sum()}
    breaches = {breach: int(count) for breach, count in counts.items() if count}
    return CheckedFeterms(np.where(is_whole | ~is_solved, by_checkpoint, written), breaches)
