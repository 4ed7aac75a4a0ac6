"""Making sure that a checkpoint holds the evaluations of the function that `minimize` is given now."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mscbench.adapters.minimizing.checkpoint import Answer, Checkpoint, Entry, value_of
from mscbench.adapters.problems.noise import rounding_below
from mscbench.adapters.problems.processes import Failed
from mscbench.adapters.user_code.naming import text_digest
from mscbench.adapters.user_code.reference import UserObject
from mscbench.adapters.user_code.snapshot import Snapshot
from mscbench.errors import holding_caveats, require, warn_caveat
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
    """Refuse the checkpoint if the function now gives another answer at a stored point.

    The best point is always tried, since the function may read files that no digest knows of.
    """
    stored = str(checkpoint.header.get("code", ""))
    has_changed, is_edited = not code or code != stored, code.partition("/")[0] != stored.partition("/")[0]
    _check_failures(checkpoint, is_edited, evaluate)
    if not (finite := [entry for entry in checkpoint.entries if math.isfinite(entry.value)]):
        return
    said = f"{checkpoint.path} is from another problem; name another file"
    best = min(finite, key=lambda entry: entry.value)
    agree = functools.partial(_agree, rounding=rounding_below(finite[0].value))
    for entry in [finite[0], best] if has_changed and best is not finite[0] else [best]:
        now = evaluate(entry.x)
        if agree(entry.answer, now):
            continue
        is_noisy = _shows_noise(finite, agree) or any(not agree(now, evaluate(entry.x)) for _ in range(2))
        require(
            is_noisy,
            f"{said}. At {entry.x.tolist()!s:.200} it has {_in_words(entry.answer)}, "
            f"and now {_in_words(now)}",
        )
        require(
            not is_edited, f"{said}. The code of this noisy function has changed, so that cannot be ruled out"
        )
        warn_caveat(
            f"the function is noisy, so {checkpoint.path} cannot show whether its data are still the same"
        )
        return


def _check_failures(checkpoint: Checkpoint, is_edited: bool, evaluate: Callable[[Floats], Answer]) -> None:
    """Refuse failures that an edit has mended, and warn of others. A failure may also be mere chance."""
    failed = [entry for entry in checkpoint.entries if isinstance(entry.answer, Failed)]
    if failed and (is_edited or len(failed) == len(checkpoint.entries)):
        require(
            isinstance(evaluate(failed[0].x), Failed),
            f"{checkpoint.path} holds {len(failed)} failures, and the function now works at the first; "
            "name another file",
        )
    if failed:
        warn_caveat(
            f"the {len(failed)} failed points in {checkpoint.path} are not tried again; if you have mended "
            "their cause or raised the timeout, name another file"
        )


def _shows_noise(entries: list[Entry], agree: Callable[[Answer, Answer], bool]) -> bool:
    first: dict[bytes, Answer] = {}
    pairs = ((first.setdefault(each.x.tobytes(), each.answer), each.answer) for each in entries)
    return any(earlier is not later and not agree(earlier, later) for earlier, later in pairs)


def _numbers_of(answer: Answer) -> Floats:
    return np.append(value_of(answer), getattr(answer, "excess", ()))


def _in_words(answer: Answer) -> str:
    value, *limits = _numbers_of(answer).tolist()
    return f"f = {value!r}" + f" and the constraints {limits!s:.200}" * bool(limits)


def _agree(before: Answer, now: Answer, rounding: float) -> bool:
    if not math.isfinite(value_of(now)):  # a function that fails at times says nothing by that
        return True
    first, second = _numbers_of(before), _numbers_of(now)
    return first.shape == second.shape and bool(np.allclose(first, second, SAME, rounding, equal_nan=True))
