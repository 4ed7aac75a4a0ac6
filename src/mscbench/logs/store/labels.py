"""One label, one algorithm; one number, one problem."""

import json
from collections.abc import Mapping
from typing import Any

from mscbench.logs.store.record import Series, canonical_json
from mscbench.notation import ACCEPTED_EDITS, FULL_DIGEST, without_addresses
from mscbench.suites.interface import Description

_OF_THE_CODE = ("code", FULL_DIGEST, ACCEPTED_EDITS)
EDIT_HINT = "or if the edit changes no run, go on with --accept-edit"


def digest_in(parameters: Mapping[str, Any]) -> Any:
    """Logs of mscbench 0.1 have only the shallower one."""
    return parameters.get(FULL_DIGEST, parameters.get("code"))


def revision_in(parameters: Mapping[str, Any]) -> int:
    """A user's solver has a digest instead, and may have an option of this name."""
    return 1 if "code" in parameters else int(parameters.get("revision", 1))


def revised_label(label: str, revision: int) -> str:
    return f"{label} (revision {revision})"


def same_settings(first: str, second: str) -> bool:
    """Whether two `Setup.parameters` are one algorithm."""
    if first == second:
        return True
    old, new = (json.loads(without_addresses(text)) for text in (first, second))
    if digest_in(old) in new.get(ACCEPTED_EDITS, ()) or digest_in(new) in old.get(ACCEPTED_EDITS, ()):
        return differ_in_code_only(old, new)
    if FULL_DIGEST in old and FULL_DIGEST in new:
        return all(old.get(key) == new.get(key) for key in (FULL_DIGEST, "full_budget"))
    return canonical_json(old | {FULL_DIGEST: None}) == canonical_json(new | {FULL_DIGEST: None})


def differ_in_code_only(old: dict[str, Any], new: dict[str, Any]) -> bool:
    without = dict.fromkeys(_OF_THE_CODE)
    return "code" in old and canonical_json(old | without) == canonical_json(new | without)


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
            if changed := known.differences(
                problem._replace(digest=known.digest) if is_accepted else problem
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
    # The digests change with everything, so they are shown only where nothing else tells.
    shown = [key for key in changed if key not in _OF_THE_CODE] or [
        key for key in changed if key != ACCEPTED_EDITS
    ][:1]
    return ", ".join(
        f"{key}: {json.dumps(old.get(key)):.80} -> {json.dumps(new.get(key)):.80}" for key in shown
    )
