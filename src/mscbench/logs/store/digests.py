"""The digests under which logs know a user's code: `source:TEXT/NUMBERS+EDITS`.

TEXT stands for the source text and the options, and NUMBERS for the numbers that the code reads. EDITS counts
the accepted edits that left the text as it was, such as those of a data file. mscbench 0.3 and earlier wrote
digests of another kind, which can only be compared with each other.
"""

from collections.abc import Collection
from typing import NamedTuple

from mscbench.arguments.notation import OF_SOURCE_TEXT

EDIT_HINT = "or if the edit changes no run, go on with --accept-edit"


def is_of_source_text(digest: object) -> bool:
    return str(digest).startswith(OF_SOURCE_TEXT)


def are_comparable(first: object, second: object) -> bool:
    """Whether two digests are of one kind. Between kinds, only repeating a run can show an edit."""
    return is_of_source_text(first) == is_of_source_text(second)


def text_part(digest: str) -> str:
    """Return the part of a digest that stands for the source text and the options."""
    return digest.partition("/")[0]


def reads_other_numbers(digest: str, stored: str) -> bool:
    """Whether the code has the same text as the stored digest, but reads different numbers."""
    return text_part(digest) == text_part(stored) and digest != stored.partition("+")[0]


class Edits(NamedTuple):
    """What is known of edits to a solver or problem whose runs are to join stored ones."""

    are_accepted: bool  # the user said --accept-edit
    is_shown: bool  # an edit showed itself: a stored run came out differently when it was repeated


def continued(
    digest: str, stored: Collection[str], was_accepted: bool, edits: Edits
) -> tuple[str, list[str]]:
    """Return the digest to log with new runs, and the stored digests whose runs are pooled with them.

    `was_accepted` says that the stored runs are already pooled across an edit.
    """
    digest = _latest_of_its_text(digest, stored, edits.is_shown)
    has_other_text = digest not in stored and any(map(is_of_source_text, stored))
    is_pooled = edits.are_accepted if edits.is_shown or has_other_text else was_accepted
    return digest, sorted({*stored} - {digest}) if is_pooled else []


def _latest_of_its_text(digest: str, stored: Collection[str], is_edited: bool) -> str:
    """Return the latest stored digest of the same text, or after an edit a digest with the next count."""
    same_text = sorted(each for each in stored if text_part(each) == text_part(digest))
    if not same_text:
        return digest
    latest = max(same_text, key=_edits_in)
    return f"{digest}+{_edits_in(latest) + 1}" if is_edited else latest


def _edits_in(digest: str) -> int:
    return int(digest.partition("+")[2] or 0)
