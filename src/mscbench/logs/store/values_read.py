"""The values that a user's solver or problem reads, and the rule for runs that have read different ones.

Every value counts, by its name. A changed number refuses, and so does a changed single word, such as
"best1bin". Any other change, as of a path, warns. Resuming, merging and loading all ask `change_between`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mscbench.arguments.values_read import ITSELF, ValuesRead
from mscbench.errors import listed
from mscbench.logs.store.digests import Digest

UNNAMED = "a value whose name is not on record"
UNRECORDED = "perhaps a value that mscbench 0.4 did not record"
# What mscbench 0.4 recorded under a name whose whole value it had left out.
LEFT_OUT = "aa7bee2b"


def values_in_digest(digest: str, numbers: Mapping[str, str] | None = None) -> ValuesRead:
    """Return what a logged digest tells, with the `numbers` that mscbench 0.4 recorded beside it."""
    parts = Digest.of(digest)
    recorded = {name: each for name, each in (numbers or {}).items() if each != LEFT_OUT}
    return ValuesRead(parts.numbers, parts.values, recorded)


class Change(NamedTuple):
    """The names of the values that differ between two campaigns."""

    refusing: frozenset[str] = frozenset()
    warning: frozenset[str] = frozenset()

    @property
    def names(self) -> frozenset[str]:
        return self.refusing | self.warning

    def __str__(self) -> str:
        names = self.refusing or self.warning
        return f"changed: {listed(sorted(names - {ITSELF} or names))}"


def change_between(first: ValuesRead, second: ValuesRead) -> Change:
    """Return how the values differ that one version of the code read in two campaigns."""
    numbers = _differing(first.numbers, second.numbers)
    wholes = _differing(first.wholes, second.wholes)
    has_same_numbers = first.all_numbers == second.all_numbers
    if first.leaves_values_out or second.leaves_values_out:
        if has_same_numbers:
            return Change(warning=wholes)
        if not numbers and first.leaves_values_out != second.leaves_values_out:
            return Change(warning=frozenset([UNRECORDED]))
    if numbers or wholes or first.digest == second.digest:
        return Change(numbers, wholes - numbers)
    if has_same_numbers:
        return Change(warning=frozenset([UNNAMED]))
    return Change(refusing=frozenset([UNNAMED]))


def least_change(some: Iterable[ValuesRead], others: Sequence[ValuesRead]) -> Change:
    """Return the mildest change between one of some campaigns and one of the others, if both have any."""
    changes = [change_between(one, other) for one in some for other in others]
    return min(changes, key=lambda change: (len(change.refusing), len(change.warning)), default=Change())


def names_with_other_numbers(records: Sequence[ValuesRead]) -> set[str]:
    """Return the names whose numbers are not the same in all these campaigns."""
    names: set[str] = set()
    for record in records:
        names |= _differing(records[0].numbers, record.numbers)
    return names


def _differing(first: Mapping[str, str], second: Mapping[str, str]) -> frozenset[str]:
    return frozenset(name for name in first.keys() & second.keys() if first[name] != second[name])
