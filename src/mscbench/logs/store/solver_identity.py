"""What makes a solver the same algorithm from run to run: its options, code, revision and accepted edits."""

import functools
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from mscbench.arguments.logged_keys import ACCEPTED_EDITS, FULL_DIGEST, OPTION_TEXTS
from mscbench.arguments.notation import without_addresses
from mscbench.logs.store.digests import (
    Edits,
    are_comparable,
    continued,
    is_accepted,
    is_of_source_text,
    is_same_code,
    text_part,
)

# Logs of mscbench 0.1 have only a shallower digest, under "code".
_OF_THE_CODE = ("code", FULL_DIGEST, ACCEPTED_EDITS, OPTION_TEXTS)


def canonical_json(values: Mapping[str, Any]) -> str:
    """Return JSON that is the same text for the same values."""
    return json.dumps(values, sort_keys=True, default=repr)


def differing_entries(old: Mapping[str, Any], new: Mapping[str, Any], keys: Collection[str]) -> str:
    """Return the entries under `keys` that differ, as a text such as 'engine: "compiled" -> "pycma"'."""
    return ", ".join(
        f"{key}: {json.dumps(old.get(key)):.80} -> {json.dumps(new.get(key)):.80}"
        for key in sorted(keys)
        if old.get(key) != new.get(key)
    )


@dataclass(frozen=True)
class SolverIdentity:
    """The facts about a solver that must stay the same under one label. Logs store them as `parameters`."""

    text: str

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> "SolverIdentity":
        return cls(canonical_json(parameters))

    @functools.cached_property
    def parameters(self) -> Mapping[str, Any]:
        return dict(json.loads(self.text))

    @property
    def kind(self) -> Any:
        """The `kind` of the `Solver`, such as "minion"."""
        return self.parameters.get("solver")

    @property
    def is_users(self) -> bool:
        return bool(self.kind in ("user", "program"))

    @property
    def digest(self) -> Any:
        """The digest of a user's code, and None for any other solver."""
        return self.parameters.get(FULL_DIGEST, self.parameters.get("code"))

    @property
    def revision(self) -> int:
        """The revision of one of our solvers.

        A user's solver has none and counts as 1, even if it has an option of that name.
        """
        if self.digest:
            return 1
        return int(self.parameters.get("revision", 1))

    @property
    def accepted_edits(self) -> list[str]:
        """The earlier digests whose runs the user chose to pool with this solver's runs."""
        return list(self.parameters.get(ACCEPTED_EDITS, ()))

    @property
    def spends_full_budget(self) -> bool:
        return bool(self.parameters.get("full_budget"))

    @property
    def settings(self) -> dict[str, Any]:
        """All parameters but those about the code."""
        return {name: value for name, value in self.parameters.items() if name not in _OF_THE_CODE}

    @property
    def option_texts(self) -> dict[str, str]:
        """The text that a program got for each of its options that is a number. Other solvers have none."""
        if self.kind != "program":
            return {}
        options = {name: value for name, value in self.settings.items() if name != "full_budget"}
        texts = {name: json.dumps(value) for name, value in options.items() if isinstance(value, int | float)}
        return texts | dict(self.parameters.get(OPTION_TEXTS, {}))

    @property
    def fingerprint(self) -> str:
        """A text that is the same for the same source text, options and revision, whatever the label."""
        if is_of_source_text(self.digest):
            return text_part(self.digest)
        return self.with_parameters({"full_budget": None}).text

    def is_other_revision_of(self, other: "SolverIdentity") -> bool:
        has_same_optimiser = self.parameters.get("optimiser") == other.parameters.get("optimiser")
        return self.kind == other.kind and has_same_optimiser and self.revision != other.revision

    def is_same_algorithm(self, other: "SolverIdentity") -> bool:
        """Whether runs with the two identities may share a label. `pooling` compares the values they read."""
        if self == other:
            return True
        old = SolverIdentity(without_addresses(self.text))
        new = SolverIdentity(without_addresses(other.text))
        is_pooled = is_accepted(old.digest, new.accepted_edits) or is_accepted(new.digest, old.accepted_edits)
        if is_pooled or not are_comparable(old.digest, new.digest):
            return bool(old.digest and new.digest) and old.settings == new.settings
        if FULL_DIGEST in old.parameters and FULL_DIGEST in new.parameters:  # it covers the options too
            return is_same_code(old.digest, new.digest) and old.spends_full_budget == new.spends_full_budget
        return old.with_parameters({FULL_DIGEST: None}) == new.with_parameters({FULL_DIGEST: None})

    def differences(self, other: "SolverIdentity") -> str:
        """Return how the other identity differs, in words.

        The digest changes with any setting, so the code is named only if no setting differs.
        """
        if self.kind != other.kind:
            return differing_entries(self.parameters, other.parameters, ["solver"])
        in_settings = differing_entries(self.settings, other.settings, self.settings | other.settings)
        if self._lost_a_text_of(other):
            return f"{in_settings}; mscbench 0.4 told a program that an option typed as none was not set"
        if in_settings or not differing_entries(self.parameters, other.parameters, _OF_THE_CODE):
            return in_settings
        if self.kind == "program":
            return "code: its program has been rebuilt, or its script edited"
        return "code: its source text, or a value that it reads, is another"

    def _lost_a_text_of(self, other: "SolverIdentity") -> bool:
        """Whether this program had no value for an option that the other gets as the word none or null."""
        if self.kind != "program":
            return False
        unset = [name for name, value in self.settings.items() if value is None]
        texts = [other.settings.get(name) for name in unset]
        return any(text and str(text).lower() in ("none", "null") for text in texts)

    def with_parameters(self, changes: Mapping[str, Any]) -> "SolverIdentity":
        return SolverIdentity.of({**self.parameters, **changes})

    def joining(self, stored: Collection["SolverIdentity"], edits: Edits) -> "SolverIdentity":
        """Return the identity to log with runs that join those of the stored identities."""
        if FULL_DIGEST not in self.parameters or not stored:
            return self
        digests = {each.digest for each in stored} - {None}
        was_accepted = any(each.accepted_edits for each in stored)
        digest, accepted = continued(self.digest, digests, was_accepted, edits)
        if accepted:
            return self.with_parameters({FULL_DIGEST: digest, ACCEPTED_EDITS: accepted})
        return self.with_parameters({FULL_DIGEST: digest})


# For runs that are made only to be timed or probed, and are never stored.
UNLOGGED_FULL_BUDGET = SolverIdentity.of({"full_budget": True})
