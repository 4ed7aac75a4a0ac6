"""The record of the values that a user's code reads. Adapters make it, and results folders compare it."""

from collections.abc import Mapping
from typing import NamedTuple

# The name under which the solver or problem counts as a whole, for whatever in it has no name of its own.
ITSELF = "a value within the solver or problem"


class ValuesRead(NamedTuple):
    """Digests of the values that a solver or problem read in one campaign."""

    all_numbers: str  # of the numbers and single words in all values
    all_values: str  # of the values as a whole; mscbench 0.4 has none
    numbers: Mapping[str, str] = {}  # by name, of the numbers and single words in each value
    wholes: Mapping[str, str] = {}  # by name, of all of each value

    @property
    def digest(self) -> str:
        """The part of a logged digest that stands for these values."""
        return f"{self.all_numbers}~{self.all_values}"

    @property
    def leaves_values_out(self) -> bool:
        """Whether it is from mscbench 0.4, which recorded neither texts nor what looked like a time."""
        return not self.all_values
