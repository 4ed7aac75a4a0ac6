"""One label, one algorithm; one number, one problem."""

import json
from collections.abc import Collection, Mapping
from typing import Any

from mscbench.arguments.notation import ACCEPTED_EDITS, FULL_DIGEST, OF_SOURCE_TEXT, without_addresses
from mscbench.logs.store.record import Series, canonical_json
from mscbench.suites.interface import Description

_OF_THE_CODE = ("code", FULL_DIGEST, ACCEPTED_EDITS)
EDIT_HINT = "or if the edit changes no run, go on with --accept-edit"


def digest_in(parameters: Mapping[str, Any]) -> Any:
    """Logs of mscbench 0.1 have only the shallower one."""
    return parameters.get(FULL_DIGEST, parameters.get("code"))


def is_of_source_text(digest: object) -> bool:
    return str(digest).startswith(OF_SOURCE_TEXT)


def are_comparable(first: object, second: object) -> bool:
    """Whether two digests are of one kind. Between kinds, only repeating a run can show an edit."""
    return is_of_source_text(first) == is_of_source_text(second)


def text_part(digest: str) -> str:
    """Return what stands for the source text and the options in a digest `source:TEXT/NUMBERS+EDITS`."""
    return digest.partition("/")[0]


def reads_other_numbers(digest: str, stored: str) -> bool:
    return text_part(digest) == text_part(stored) and digest != stored.partition("+")[0]


def continued_digest(digest: str, stored: Collection[str], is_edited: bool) -> str:
    """Return the digest for further runs of this source text: that of the latest, unless it `is_edited`.

    An edit that only repeating a run has shown leaves the text as it is, so such edits are counted after it.
    """
    counts = {
        each: int(each.partition("+")[2] or 0) for each in stored if text_part(each) == text_part(digest)
    }
    if not counts:
        return digest
    return (
        f"{digest}+{max(counts.values()) + 1}" if is_edited else max(sorted(counts), key=counts.__getitem__)
    )


def revision_in(parameters: Mapping[str, Any]) -> int:
    """A user's solver has a digest instead, and may have an option of this name."""
    return 1 if digest_in(parameters) else int(parameters.get("revision", 1))


def revised_label(label: str, revision: int) -> str:
    return f"{label} (revision {revision})"


def same_settings(first: str, second: str) -> bool:
    """Whether two `Setup.parameters` are one algorithm."""
    if first == second:
        return True
    old, new = (json.loads(without_addresses(text)) for text in (first, second))
    if digest_in(old) in new.get(ACCEPTED_EDITS, ()) or digest_in(new) in old.get(ACCEPTED_EDITS, ()):
        return differ_in_code_only(old, new)
    if not are_comparable(digest_in(old), digest_in(new)):
        return differ_in_code_only(old, new)
    if FULL_DIGEST in old and FULL_DIGEST in new:
        return all(old.get(key) == new.get(key) for key in (FULL_DIGEST, "full_budget"))
    return canonical_json(old | {FULL_DIGEST: None}) == canonical_json(new | {FULL_DIGEST: None})


def differ_in_code_only(old: dict[str, Any], new: dict[str, Any]) -> bool:
    without = dict.fromkeys(_OF_THE_CODE)
    return bool(digest_in(old) and digest_in(new)) and old | without == new | without


class SettingsByName:
    """The settings that were met under each algorithm's name, and where."""

    def __init__(self) -> None:
        self._met: dict[str, dict[str, str]] = {}

    def of(self, algorithm: str) -> list[str]:
        return list(self._met.get(algorithm, ()))

    def add(self, algorithm: str, parameters: str, origin: object = "") -> None:
        self._met.setdefault(algorithm, {}).setdefault(parameters, str(origin))

    def conflict(self, algorithm: str, parameters: str) -> tuple[str, str] | None:
        """Where other settings were met under this name, and how they differ."""
        for known, origin in self._met.get(algorithm, {}).items():
            if not same_settings(known, parameters):
                return origin, differences(known, parameters)
        return None


class ProblemsByNumber:
    """The users' problems that were met."""

    def __init__(self) -> None:
        self._met: dict[tuple[str, int], dict[tuple[int, str], Description]] = {}

    def add(self, series: Series, problem: Description | None) -> None:
        if problem:
            self._met.setdefault((series.suite, series.function), {})[series.dimension, problem.digest] = (
                problem
            )

    def every(self, suite: str, function: int) -> list[Description]:
        return list(self._met.get((suite, function), {}).values())

    def of(self, suite: str, function: int, dimension: int) -> list[Description]:
        """At this dimension, or else at any."""
        met = self._met.get((suite, function), {})
        return [known for (size, _), known in met.items() if size == dimension] or list(met.values())

    def conflict(self, suite: str, function: int, dimension: int, problem: Description | None) -> str | None:
        """How this problem differs from one that was met under its number."""
        if problem is None:
            return None
        for known in self.of(suite, function, dimension):
            if known.name != problem.name:
                return f"f{function} of {suite} was {known.name} and is now {problem.name}"
            is_accepted = known.digest in (problem.accepted_edits or ()) or problem.digest in (
                known.accepted_edits or ()
            )
            is_same_code = is_accepted or not are_comparable(known.digest, problem.digest)
            if changed := known.differences(
                problem._replace(digest=known.digest) if is_same_code else problem
            ):
                return f"the problem {known.name} of {suite} was edited ({', '.join(changed)})"
        return None


def differences(before: str, after: str, shared_only: bool = False) -> str:
    """Two JSON objects' differing entries, as 'engine: "compiled" -> "pycma"'."""
    old, new = json.loads(before), json.loads(after)
    if old.get("solver") != new.get("solver"):
        old, new = {"solver": old.get("solver")}, {"solver": new.get("solver")}
    changed = [
        key for key in sorted(old.keys() & new if shared_only else old | new) if old.get(key) != new.get(key)
    ]
    # The digests change with everything, so they are named only where nothing else tells.
    shown = [key for key in changed if key not in _OF_THE_CODE]
    if changed and not shown:
        return "code: its source text, or a value that it reads, is another"
    return ", ".join(
        f"{key}: {json.dumps(old.get(key)):.80} -> {json.dumps(new.get(key)):.80}" for key in shown
    )
