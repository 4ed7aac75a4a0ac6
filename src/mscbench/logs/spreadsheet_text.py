"""Keeping a spreadsheet from running a name as a formula, whether it splits a CSV at commas or semicolons."""

import re

_FORMULA = r"""(?=[ "]*+[=+\-@\t\r'])"""


def as_spreadsheet_text(text: str) -> str:
    """Return the text with an apostrophe wherever a formula could begin."""
    return re.sub(f"(^|;){_FORMULA}", r"\1'", text)


def from_spreadsheet_text(text: str) -> str:
    """Return the text without the apostrophes that `as_spreadsheet_text` adds."""
    return re.sub(f"(^|;)'{_FORMULA}", r"\1", text)
