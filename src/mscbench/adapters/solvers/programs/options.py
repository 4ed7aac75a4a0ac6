"""A program's options. Each reaches it as a text, and also as a number if it is one."""

import json
import math
import re
from typing import Any, NamedTuple

from mscbench.arguments.notation import OptionText, option_value
from mscbench.errors import require

RESERVED = ("solver", "full_budget", "code", "revision", "engine")  # the logs' own parameters

Value = bool | int | float | str | None


class Option(NamedTuple):
    """One option of a program. With the value None it is not set."""

    value: Value  # as the logs hold it
    text: str  # as the program gets it

    @classmethod
    def of(cls, name: str, given: Any) -> "Option":
        """Return the option for a text that was typed after a flag, or for a value from Python or TOML."""
        is_name = re.fullmatch(r"[\w.-]{1,100}", name, re.ASCII) and name not in RESERVED
        require(bool(is_name), f"a program's option cannot be called {name!r:.80}")
        if isinstance(given, OptionText):
            return cls._typed(str(given))
        if hasattr(given, "item"):  # one of numpy's numbers
            given = given.item()
        is_plain = given is None or isinstance(given, int | float | str)
        require(is_plain, f"{name} must be a number, true, false or a text, not {given!r:.80}")
        return cls(given, plain_text(given))

    @classmethod
    def _typed(cls, text: str) -> "Option":
        value = option_value(text)
        if isinstance(value, int | float):
            return cls(value, text)
        if isinstance(value, str):  # the same text, unless it stood in double quotes
            return cls(value, value)
        return cls(text, text)

    @property
    def number(self) -> float:
        """The number that the program gets, which is NaN for a text."""
        if isinstance(self.value, int | float):
            number = self.value + 0  # True becomes 1
            return float(str(number))  # through its digits, so that a huge whole number is infinite
        return math.nan

    @property
    def is_spelt_plainly(self) -> bool:
        """Whether the text follows from the value, as it does for 7 and not for 007."""
        return self.text == plain_text(self.value)


def plain_text(value: Value) -> str:
    """Return the text of a value that was not typed."""
    if isinstance(value, str):
        return value
    return json.dumps(value)
