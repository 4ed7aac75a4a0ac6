"""Reading the folders and files that a Python function is given."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mscbench.errors import InputError

_SEVERAL = (list, tuple, set, Iterator)
# What to do instead, by the type that was given for a path.
_HINTS = {
    "Results": "give the folder that they were loaded from",
    "DataFrame": "give a frame to the functions of `mscbench.analysis`",
}


def one_by_one(given: Iterable[Any]) -> list[Any]:
    """Return the arguments, with the items of a list or of a `glob` in its place.

    Whatever stands for a path, as a campaign does, becomes a `Path`.
    """
    items: list[Any] = []
    for argument in given:
        if isinstance(argument, _SEVERAL):
            items.extend(argument)
        else:
            items.append(argument)
    return [Path(item) if isinstance(item, os.PathLike) else item for item in items]


def checked_path(given: object) -> Path:
    """Return the argument as a path, or refuse it with a hint at what the user may have meant."""
    if isinstance(given, str | os.PathLike):
        return Path(given)
    type_name = type(given).__name__
    message = f"expected the name of a folder or file, and not {type_name}"
    if type_name in _HINTS:
        message += f"; {_HINTS[type_name]}"
    raise InputError(message)
