"""Parameter studies: every combination of some options' values."""

import itertools
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mscbench.arguments import notation
from mscbench.errors import require

MAX_VARIANTS = 1000


def values_in(key: str, given: Any) -> list[Any]:
    """Return an option's values in a grid, from a list or a text such as '20,50,100' or '[1,2],[3,4]'."""
    if isinstance(given, str):
        parts = [part.strip() for part in re.split(r",(?![^\[\]{}]*[\]}])", given)]
        require(all(parts), f"the grid of {key} has an empty value; write {key}=20,50,100")
        return list(map(notation.OptionText, parts))
    require(isinstance(given, Iterable), f"the grid of {key} needs a list of values, not {given!r:.80}")
    # One more than the limit is enough to refuse, and the rest may be endless.
    values = [_as_if_typed(value) for value in itertools.islice(given, MAX_VARIANTS + 1)]
    require(bool(values), f"the grid of {key} has no values")
    return values


def _as_if_typed(value: Any) -> Any:
    """Return a number as the text that a flag would give, so that 1, 1.0 and numpy's 1 make one variant."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        return notation.OptionText(value)
    # 15 digits, since a range of floats gives 0.30000000000000004 for 0.3.
    return notation.OptionText(float(f"{float(value):.15g}")) if isinstance(value, numbers.Real) else value


def combinations(name: str, grid: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Return the options of each variant of a solver. Without a grid there is one, which sets none."""
    count, sizes = math.prod(map(len, grid.values())), " × ".join(str(len(each)) for each in grid.values())
    require(
        count <= MAX_VARIANTS,
        f"the grid of {name} has {sizes} or more variants, and the limit is {MAX_VARIANTS}; take fewer "
        "values, or search the options with `tune`",
    )
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
