"""The digests under which logs know a user's code: `source:TEXT.FILES/NUMBERS~VALUES+EDITS`.

TEXT stands for the source text and the options, and FILES for the further files of a program, if it has any.
NUMBERS stands for the numbers and single words that the code reads, and VALUES for all that it reads. EDITS
counts the accepted edits that left the text as it was, such as those of a data file.

mscbench 0.4 wrote neither FILES nor VALUES. Earlier releases wrote digests of another kind, which can only be
compared with each other.
"""

import shlex
from collections.abc import Collection, Iterable
from typing import NamedTuple

from mscbench.arguments.logged_keys import OF_SOURCE_TEXT

EDIT_HINT = "or if the edit changes no run, go on with --accept-edit"


class CodeVersion(NamedTuple):
    """The parts of a digest that tell one version of the code from another, whatever values it reads."""

    text: str
    files: str
    edits: int


class Digest(NamedTuple):
    """The parts of a digest. A part that it lacks is empty, or 0."""

    text: str
    files: str
    numbers: str
    values: str
    edits: int

    @classmethod
    def of(cls, digest: object) -> "Digest":
        unedited, _, count = str(digest).partition("+")
        code, _, read = unedited.partition("/")
        text, _, files = code.partition(".")
        numbers, _, values = read.partition("~")
        edits = 0
        if count.isdecimal():
            edits = int(count)
        return cls(text, files, numbers, values, edits)

    @property
    def version(self) -> CodeVersion:
        return CodeVersion(self.text, self.files, self.edits)


def is_of_source_text(digest: object) -> bool:
    """Whether a digest is of the kind that mscbench writes from 0.4 on."""
    return str(digest).startswith(OF_SOURCE_TEXT)


def are_comparable(first: object, second: object) -> bool:
    """Whether two digests are of one kind. Between kinds, only repeating a run can show an edit."""
    return is_of_source_text(first) == is_of_source_text(second)


def text_part(digest: str) -> str:
    """Return the part of a digest that stands for the source text and the options."""
    return Digest.of(digest).text


def is_same_code(first: object, second: object) -> bool:
    """Whether two digests stand for one version of the code. The values that it reads may differ."""
    one = Digest.of(first)
    other = Digest.of(second)
    if bool(one.files) != bool(other.files):
        return one.text == other.text
    return one.version == other.version


def is_accepted(digest: object, accepted_edits: Collection[str] | None) -> bool:
    """Whether the digest's version of the code is among those that the user chose to pool with a later."""
    versions = {Digest.of(each).version for each in accepted_edits or ()}
    return Digest.of(digest).version in versions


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
    logged = _latest_of_its_text(digest, stored, edits.is_shown)
    is_pooled = was_accepted
    if edits.is_shown or _has_other_text(logged, stored):
        is_pooled = edits.are_accepted
    if not is_pooled:
        return logged, []
    return logged, sorted({*stored} - {logged})


def _has_other_text(digest: str, stored: Collection[str]) -> bool:
    """Whether the digest shows by itself that the code is not that of the stored runs."""
    if digest in stored or not any(map(is_of_source_text, stored)):
        return False
    same_text = [each for each in stored if text_part(each) == text_part(digest)]
    if not same_text:
        return True
    return not all(is_same_code(digest, each) for each in same_text)


def _latest_of_its_text(digest: str, stored: Collection[str], is_edited: bool) -> str:
    """Return the latest stored digest of the same text, or after an edit a digest with the next count."""
    code = digest.partition("/")[0]
    same_text = sorted(each for each in stored if each.partition("/")[0] == code)
    if not same_text:
        return digest
    latest = max(same_text, key=lambda each: (Digest.of(each).edits, each == digest))
    if is_edited:
        return f"{digest}+{Digest.of(latest).edits + 1}"
    return latest


def replace_or_relabel(labels: Iterable[str]) -> str:
    """Return the remedies for solvers that differ from those whose runs a folder holds under their labels."""
    named = shlex.quote(",".join(sorted(labels)))
    return f"set those runs aside with --replace {named}, or choose another label or folder"
