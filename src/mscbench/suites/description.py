"""What a problem's numbers mean. A description alone converts between a value, an error and a target.

Three kinds of number occur:

- A *value* is f as the user wrote it, whether it is minimised or maximised.
- A *logged* number is what a log or table holds: the error where the optimum is known, and else the value.
- A *minimised* number is the logged one with the sign that makes lower better. All measures work on these.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mscbench.arguments.logged_keys import FULL_DIGEST

TARGET_ERROR = 1e-8
ROUNDING = 1e-8  # how far below the optimum rounding can take a value
UNCLASSIFIED = "unclassified"

_FIELDS_OF_FORMAT_2 = 8
_FIELD_WORDS = {"digest": FULL_DIGEST}  # how a field is named to the user


def in_target_units(errors: Any, precision: Any) -> Any:
    """Return the errors at the scale at which the precision is 1e-8. Both may be arrays."""
    with np.errstate(over="ignore"):
        return np.where(precision == TARGET_ERROR, errors, np.divide(errors, precision) * TARGET_ERROR)


class Description(NamedTuple):
    """What is needed to read the runs on a problem without its code. Logs store it for users' problems."""

    name: str
    group: str = UNCLASSIFIED
    maximize: bool = False
    has_optimum: bool = True
    optimum: float | None = None  # where all instances share it
    bounds: list[list[float]] | None = None
    digest: str = ""  # of a user's code
    official_budget: int | None = None
    precision: float = TARGET_ERROR  # the error at which a run is solved
    accepted_edits: list[str] | None = None  # earlier digests, whose runs the user chose to pool with these
    is_built_in: bool = False

    @property
    def value_sign(self) -> int:
        """The factor that turns a value into what a solver minimises, and back."""
        if self.maximize:
            return -1
        return 1

    @property
    def logged_sign(self) -> int:
        """The factor that turns a logged number into a minimised one, and back."""
        if self.has_optimum:
            return 1
        return self.value_sign

    @property
    def least(self) -> float:
        """The bound below which no minimised number lies."""
        if self.has_optimum:
            return 0.0
        return -math.inf

    def is_possible(self, minimised: float) -> bool:
        """Whether a run can end at this number, rounding allowed for. NaN is not possible."""
        return minimised > -math.inf and minimised >= self.least - ROUNDING

    def is_solved(self, minimised: float) -> bool:
        return self.has_optimum and minimised <= self.precision

    def beats(self, value: float, optimum: float) -> bool:
        """Whether a value is better than the stated optimum by more than rounding explains."""
        return self.value_sign * (optimum - value) > self.precision / 100 + 1e-12 * abs(optimum)

    def in_target_units(self, minimised: float) -> float:
        """Return an error at the scale at which the precision is 1e-8. Any other number stays as it is."""
        if not self.has_optimum:
            return minimised
        return float(in_target_units(minimised, self.precision))

    def stored(self) -> dict[str, Any]:
        """Return the fields for a log. Those that format 2 lacks are left out at their defaults."""
        fields = self._asdict()
        for name in self._fields[_FIELDS_OF_FORMAT_2:]:
            if fields[name] == self._field_defaults[name]:
                del fields[name]
        return fields

    @property
    def needs_format_3(self) -> bool:
        return not self.is_built_in and len(self.stored()) > _FIELDS_OF_FORMAT_2

    def differences(self, other: "Description") -> list[str]:
        """Return the fields that make the other a different problem. Another default budget does not."""
        fields = [name for name in self._fields if name not in ("official_budget", "accepted_edits")]
        changed = [name for name in fields if getattr(self, name) != getattr(other, name)]
        return [_FIELD_WORDS.get(name, name) for name in changed]


# Stands for a problem about which a file says nothing: its numbers are taken for errors.
UNDESCRIBED = Description("")
