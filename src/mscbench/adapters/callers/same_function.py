"""Making sure that a checkpoint holds the evaluations of the function that `minimize` is given now."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mscbench.adapters.callers.checkpoint import Answer, Checkpoint, Entry, value_of
from mscbench.adapters.problems.noise import noise_in
from mscbench.adapters.user_code.naming import text_digest
from mscbench.adapters.user_code.reference import UserObject
from mscbench.adapters.user_code.snapshot import Snapshot
from mscbench.errors import holding_caveats, require
from mscbench.objectives.objective import Floats

SAME = 1e-9  # a function of several points at once may round otherwise for a single one


def code_digest(function: Callable[..., Any], others: list[Any]) -> str:
    """Return TEXT/NUMBERS for a function with its arguments and constraints, or "" if it cannot be read."""
    try:
        with holding_caveats():
            snapshot = Snapshot(UserObject(value=[function, others]), is_solver=True)
            if not snapshot.pieces:  # as for code that was typed into an interpreter
                return ""
            return f"{text_digest(snapshot.pieces, function, others)}/{snapshot.numbers}"
    except Exception:  # the function is then evaluated again, which tells more anyway
        return ""


def check_same_function(checkpoint: Checkpoint, code: str, evaluate: Callable[[Floats], Answer]) -> None:
    """Refuse the checkpoint if the code has changed and gives other values at its first or its best point."""
    stored = str(checkpoint.header.get("code", ""))
    finite = [entry for entry in checkpoint.entries if math.isfinite(entry.value)]
    if not finite or (code and code == stored):
        return
    said = f"{checkpoint.path} is from another problem; name another file"
    if noise_in([entry.value for entry in finite if np.array_equal(entry.x, finite[0].x)]):
        is_same_text = code.partition("/")[0] == stored.partition("/")[0]
        require(
            is_same_text, f"{said}. The code of this noisy function has changed, so that cannot be ruled out"
        )
        return
    best = min(finite, key=lambda entry: entry.value)
    for entry in [best] if best is finite[0] else [finite[0], best]:
        now = evaluate(entry.x)
        where = f"At {entry.x.tolist()!s:.200} it has f = {entry.value!r}, and now f = {value_of(now)!r}"
        require(
            _agree(entry, now),
            f"{said}. {where}" + ", with other constraints" * (entry.value == value_of(now)),
        )


def _agree(entry: Entry, now: Answer) -> bool:
    if not math.isfinite(value_of(now)):  # a function that fails at times says nothing by that
        return True
    first, second = (np.append(getattr(each, "excess", ()), value_of(each)) for each in (entry.answer, now))
    return first.shape == second.shape and bool(np.allclose(first, second, SAME, 0, equal_nan=True))
