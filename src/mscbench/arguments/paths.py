"""Reading the folders and files that a Python function is given."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from mscbench.errors import InputError

_SEVERAL = (list, tuple, set, Iterator)


def one_by_one(given: Iterable[Any]) -> list[Any]:
    """Return the arguments, with the items of a list or of a `glob` in its place.

    Whatever stands for a path, as a campaign does, becomes a `Path`.
    """
    items = [item for each in given for item in (each if isinstance(each, _SEVERAL) else [each])]
    return [Path(item) if isinstance(item, os.PathLike) else item for item in items]


def checked_path(given: object) -> Path:
    """Return the argument as a path, or refuse it with a hint at what the user may have meant."""
    if isinstance(given, str | os.PathLike):
        return Path(given)
    hints = {
        "Results": "give the folder that they were loaded from",
        "DataFrame": "give a frame to the functions of `mscbench.analysis`",
    }
    hint = hints.get(type(given).__name__)
    said = f"expected the name of a folder or file, and not {type(given).__name__}"
    raise InputError(f"{said}; {hint}" if hint else said)
