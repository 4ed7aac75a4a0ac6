"""What the user is told when input is refused or a result needs a caveat."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message is one line that says what is wrong and what would be right."""


class Caveat(UserWarning):
    """Something that a reader of the numbers should know."""


def caution(message: str) -> None:
    warnings.warn(message, Caveat, stacklevel=3)


def unknown(kind: str, given: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    names = [str(choice) for choice in choices]
    near = difflib.get_close_matches(str(given).lower(), names, n=1) if isinstance(given, str) else []
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    return InputError(f"unknown {kind} {given!r}{hint}; choose from {', '.join(names) or 'none'}")


def as_ranges(numbers: Iterable[int]) -> str:
    """[1, 3, 4, 5] as '1, 3-5'."""
    spans: list[list[int]] = []
    for number in sorted(set(numbers)):
        if spans and number == spans[-1][1] + 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in spans)
