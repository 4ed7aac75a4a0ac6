"""What makes a solver the same algorithm from run to run: its options, code, revision and accepted edits."""

import functools
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from mscbench.arguments.notation import ACCEPTED_EDITS, FULL_DIGEST, without_addresses
from mscbench.logs.store.digests import Edits, are_comparable, continued

# Logs of mscbench 0.1 have only a shallower digest, under "code".
_OF_THE_CODE = ("code", FULL_DIGEST, ACCEPTED_EDITS)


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
        return 1 if self.digest else int(self.parameters.get("revision", 1))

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

    def is_other_revision_of(self, other: "SolverIdentity") -> bool:
        optimisers = [each.parameters.get("optimiser") for each in (self, other)]
        return self.kind == other.kind and optimisers[0] == optimisers[1] and self.revision != other.revision

    def is_same_algorithm(self, other: "SolverIdentity") -> bool:
        """Whether runs with the two identities may be pooled under one label."""
        if self == other:
            return True
        old, new = (SolverIdentity(without_addresses(each.text)) for each in (self, other))
        is_accepted = old.digest in new.accepted_edits or new.digest in old.accepted_edits
        if is_accepted or not are_comparable(old.digest, new.digest):
            return bool(old.digest and new.digest) and old.settings == new.settings
        if FULL_DIGEST in old.parameters and FULL_DIGEST in new.parameters:  # it covers the options too
            return (old.digest, old.spends_full_budget) == (new.digest, new.spends_full_budget)
        return old.with_parameters({FULL_DIGEST: None}) == new.with_parameters({FULL_DIGEST: None})

    def differences(self, other: "SolverIdentity") -> str:
        """Return how the other identity differs, in words.

        The digest changes with any setting, so the code is named only if no setting differs.
        """
        if self.kind != other.kind:
            return differing_entries(self.parameters, other.parameters, ["solver"])
        in_settings = differing_entries(self.settings, other.settings, self.settings | other.settings)
        if in_settings or not differing_entries(self.parameters, other.parameters, _OF_THE_CODE):
            return in_settings
        if self.kind == "program":
            return "code: its program has been rebuilt, or its script edited"
        return "code: its source text, or a value that it reads, is another"

    def with_parameters(self, changes: Mapping[str, Any]) -> "SolverIdentity":
        return SolverIdentity.of({**self.parameters, **changes})

    def joining(self, stored: Collection["SolverIdentity"], edits: Edits) -> "SolverIdentity":
        """Return the identity to log with runs that join those of the stored identities."""
        if FULL_DIGEST not in self.parameters or not stored:
            return self
        digests = {each.digest for each in stored} - {None}
        digest, accepted = continued(self.digest, digests, any(each.accepted_edits for each in stored), edits)
        return self.with_parameters({FULL_DIGEST: digest} | ({ACCEPTED_EDITS: accepted} if accepted else {}))


# For runs that are made only to be timed or probed, and are never stored.
UNLOGGED_FULL_BUDGET = SolverIdentity.of({"full_budget": True})
