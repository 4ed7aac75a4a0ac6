"""What the user is told when input is refused or a result needs a caveat."""

import contextlib
import difflib
import math
import numbers
import re
import sys
import traceback
import types
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar


class InputError(ValueError):
    """Bad input. The message is one line that says what is wrong and what would be right."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        # The note ends a traceback, where people look for the cause, so it says all of the message again.
        reworded, flags = re.subn(
            r"(?<![^ (`])--([a-z][a-z-]+)", lambda flag: flag[1].replace("-", "_") + "=", str(self)
        )
        if flags:
            self.add_note(f"In Python: {reworded}")


class Caveat(UserWarning):
    """Something that a reader of the numbers should know."""


class RunFailure(RuntimeError):
    """Why a run has failed, in a message that says all. The line of our code that raised it would mislead."""


class _LatestCall:
    """The caveats already shown for the user's current code, so that each shows once for a line."""

    code: types.CodeType | None = None
    shown: ClassVar[dict[Any, Any]] = {}


def warn_caveat(message: str) -> None:
    """Issue a `Caveat` warning, attributed to the line of the user's code that called mscbench."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "mscbench",
        "contextlib",
    ):
        frame = frame.f_back
    # Python would keep one record for a whole notebook, and so drop a caveat from each later cell.
    if _LatestCall.code is not frame.f_code:
        _LatestCall.code = frame.f_code
        _LatestCall.shown.clear()
    warnings.warn_explicit(
        message, Caveat, frame.f_code.co_filename, frame.f_lineno, "mscbench", _LatestCall.shown
    )


def listed(names: Iterable[object], most: int = 6) -> str:
    """Return the first `most` names as one text, followed by how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


@contextlib.contextmanager
def holding_caveats() -> Iterator[list[str]]:
    """Yield a list that gets each distinct caveat raised in the block. The caveats are not shown."""
    notes: list[str] = []
    show_other = warnings.showwarning

    def collect(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        if category is not Caveat:
            show_other(message, category, *rest, **more)
        elif str(message) not in notes:
            notes.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", Caveat)
        warnings.showwarning = collect
        yield notes


@contextlib.contextmanager
def collecting_caveats(also_on_failure: bool = False) -> Iterator[list[str]]:
    """Yield a list that gets each distinct caveat raised in the block, and show them at its end.

    If the block raises, they are shown only with `also_on_failure`.
    """
    notes: list[str] = []
    try:
        with holding_caveats() as notes:
            yield notes
    except BaseException:
        notes = notes if also_on_failure else []
        raise
    finally:
        for note in notes:
            warn_caveat(note)


def describe(error: BaseException) -> str:
    """Return the error as one line, with its innermost place outside this package if there is one."""
    if isinstance(error, RunFailure):
        return str(error)
    frames = list(traceback.extract_tb(error.__traceback__))
    package = Path(__file__).parent
    frames = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)] or frames
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return " ".join(f"{type(error).__name__}: {error}{place}".split())


def cause_of(error: BaseException) -> str:
    """Return the message of an `InputError` as it stands, and any other error with its type and place."""
    return str(error) if isinstance(error, InputError) else describe(error)


def require(condition: bool, message: str) -> None:
    """Raise an `InputError` with the message unless the condition holds."""
    if not condition:
        raise InputError(message)


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return `value` as an int, or refuse it under its `name`. 1e5 is accepted; True and 2.5 are not."""
    number: Any = value
    is_whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(number).is_integer()
    limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    require(is_whole and least <= number <= most, f"{name} must be a whole number {limits}, not {value!r}")
    return int(number)


def unknown(kind: str, given: object, choices: Iterable[object]) -> InputError:
    """Return the error for a name that is not among `choices`. Its message suggests the nearest choice."""
    names = [str(choice) for choice in choices]
    near = difflib.get_close_matches(str(given).lower(), names, n=1) if isinstance(given, str) else []
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    return InputError(f"unknown {kind} {given!r}{hint}; choose from {', '.join(names) or 'none'}")


def as_ranges(integers: Iterable[int]) -> str:
    """Return the integers as a text of ranges: [1, 3, 4, 5] becomes '1, 3-5'."""
    spans: list[list[int]] = []
    for number in sorted(set(integers)):
        if spans and number == spans[-1][1] + 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in spans)
