"""The options to tune, and the values that each may take."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mscbench.errors import InputError, require
from mscbench.experiments.planning.cells import check_keys

RANGE_KEYS = ("low", "high", "log")
EXAMPLE = "write { low = 0.1, high = 2.0 } or a list of choices"

Point = dict[str, float]  # by option: a number of its range, or the position of a choice


class OptionRange(NamedTuple):
    """The interval in which an option is searched. It holds whole numbers only if both ends are ints."""

    low: float
    high: float
    log: bool

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def value(self, coordinate: float) -> Any:
        if self.is_whole:
            return int(coordinate)
        return float(coordinate)

    def examples(self) -> list[Any]:
        """Return three values of the range, by which to check that the solver accepts the option."""
        if self.is_whole:
            return [self.low, (self.low + self.high) // 2, self.high]
        # Irrational shares avoid whole numbers, which an option that takes only integers would accept.
        width = self.high - self.low
        return [self.low + width / divisor for divisor in (math.pi**4, math.e, math.sqrt(1.1))]


class OptionChoices(NamedTuple):
    """The values among which an option is chosen."""

    values: list[Any]

    def value(self, coordinate: float) -> Any:
        return self.values[int(coordinate)]

    def examples(self) -> list[Any]:
        return self.values


Space = dict[str, OptionRange | OptionChoices]


def read_space(table: Any) -> Space:
    """Return the checked search space in the setting `space`."""
    require(isinstance(table, Mapping) and bool(table), f"name the options to tune under [space]; {EXAMPLE}")
    return {name: _values_of(name, entry) for name, entry in _entries(table)}


def options_at(space: Space, point: Point) -> dict[str, Any]:
    """Return the options' values at a point of the search space."""
    return {name: values.value(point[name]) for name, values in space.items()}


def options_text(options: Mapping[str, Any]) -> str:
    """Return the options as a text such as 'F=0.4137, archive=true'."""
    parts = []
    for name, value in options.items():
        if isinstance(value, float):
            parts.append(f"{name}={value:.4g}")
        else:
            parts.append(f"{name}={json.dumps(value)}")
    return ", ".join(parts)


def check_storable(name: str, value: Any) -> None:
    """Raise `InputError` unless the option's value can be written to best.toml."""
    if isinstance(value, Mapping):
        check_storable(name, [*value.keys(), *value.values()])
    elif isinstance(value, list | tuple):
        for part in value:
            check_storable(name, part)
    elif not isinstance(value, str | int | float):
        raise InputError(
            f"{name}: a TOML file cannot hold {value!r}; use numbers, text, true, false and lists of those"
        )


def _entries(table: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each option's dotted name and its entry, since TOML reads `c.tolx = ...` as nested tables."""
    for key, entry in table.items():
        if isinstance(entry, Mapping) and any(isinstance(each, Mapping | list) for each in entry.values()):
            yield from _entries(entry, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", entry


def _values_of(name: str, entry: Any) -> OptionRange | OptionChoices:
    if isinstance(entry, Mapping):
        return _range_of(name, entry)
    # A tuple is refused, since it could mean two ends as well as two choices.
    if not isinstance(entry, list | range | np.ndarray):
        raise InputError(f"{name}: cannot read {entry!r}; {EXAMPLE}. A fixed value goes in options")
    values = [_from_numpy(each) for each in entry]
    require(bool(values), f"{name} has no choices; {EXAMPLE}")
    check_storable(name, values)
    return OptionChoices(values)


def _range_of(name: str, entry: Mapping[str, Any]) -> OptionRange:
    check_keys(entry, RANGE_KEYS, f"the range of {name}")
    low = _from_numpy(entry.get("low"))
    high = _from_numpy(entry.get("high"))
    log = entry.get("log", False)
    for end in (low, high):
        is_number = (type(end) is int and abs(end) < 2**53) or (type(end) is float and math.isfinite(end))
        require(is_number, f"{name} needs finite numbers for low and high, not {end!r}")
    require(0 < high - low < math.inf, f"{name}: low must be below high, not {low} and {high}")
    require(isinstance(log, bool), f"{name}: log must be true or false, not {log!r}")
    require(low > 0 or not log, f"{name}: a logarithmic range must start above 0")
    return OptionRange(low, high, log)


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return value
