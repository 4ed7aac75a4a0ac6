"""What a results folder holds, and whether further runs belong with it."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mscbench.errors import InputError, caution
from mscbench.logs.store.ioh_format import StoredLog
from mscbench.logs.store.labels import (
    EDIT_HINT,
    ProblemsByNumber,
    SettingsByName,
    digest_in,
    revised_label,
    revision_in,
)
from mscbench.logs.store.record import Series, Setup, Trial, canonical_json
from mscbench.notation import ACCEPTED_EDITS, FULL_DIGEST, without_addresses
from mscbench.suites.interface import BenchmarkProblem, Description


class Contents:
    def __init__(self, path: Path | None, logs: Iterable[StoredLog] = ()) -> None:
        self._path = path
        self.done: dict[Series, set[Trial]] = {}
        self._settings = SettingsByName()
        self._problems = ProblemsByNumber()
        for log in logs:
            self.add(log.series, log.setup, log.problem, log.trials)

    def add(self, series: Series, setup: Setup, problem: Description | None, trials: Iterable[Trial]) -> None:
        self.done.setdefault(series, set()).update(trials)
        self._settings.add(series.algorithm, setup.parameters)
        self._problems.add(series, problem)

    def label_for(self, label: str, parameters: dict[str, Any]) -> str:
        """Another, if the runs under this one are of another revision of the same solver."""
        revision = revision_in(parameters)
        for known in map(json.loads, self._settings.of(label)):
            if known.get("solver") == parameters["solver"] and revision_in(known) != revision:
                caution(
                    f"{self._path} holds runs of revision {revision_in(known)} of {label}, which stay; "
                    f"new runs are stored as {revised_label(label, revision)}"
                )
                return revised_label(label, revision)
        return label

    def parameters_for(
        self, label: str, parameters: dict[str, Any], earlier: Sequence[str], accepts_edits: bool
    ) -> dict[str, Any]:
        """As further runs are to be logged. Under a digest of an earlier release, they go on with that."""
        stored = [json.loads(without_addresses(text)) for text in self._settings.of(label)]
        if FULL_DIGEST in parameters and stored:
            digests = set(map(digest_in, stored)) - {None}
            digest = next((each for each in (parameters[FULL_DIGEST], *earlier) if each in digests), None)
            parameters = parameters | {FULL_DIGEST: digest or parameters[FULL_DIGEST]}
            if not any(FULL_DIGEST in known for known in stored):
                caution(
                    f"the runs of {label} in {self._path} are from mscbench 0.1, which did not record edits "
                    "to helper modules, global containers or base classes; if you made any, "
                    "choose another label"
                )
            was_accepted = digest and any(ACCEPTED_EDITS in known for known in stored)
            if was_accepted or (accepts_edits and self._settings.conflict(label, canonical_json(parameters))):
                parameters[ACCEPTED_EDITS] = sorted(digests - {digest})
        self.check_parameters(label, canonical_json(parameters))
        return parameters

    def description_for(
        self, problem: BenchmarkProblem, dimension: int, accepts_edits: bool
    ) -> Description | None:
        """`parameters_for`, for a user's problem."""
        described = problem.description(dimension)
        stored = self._problems.of(problem.suite, problem.number, dimension)
        if described and stored:
            digests = {known.digest for known in stored}
            digest = next(
                (each for each in (described.digest, *problem.earlier_digests()) if each in digests), None
            )
            described = described._replace(digest=digest or described.digest)
            if digest or accepts_edits:
                described = described._replace(accepted_edits=sorted(digests - {digest}) or None)
        self.check_problem(problem.suite, problem.number, dimension, described)
        return described

    def check_parameters(self, label: str, parameters: str) -> None:
        if conflict := self._settings.conflict(label, parameters):
            hint = f", {EDIT_HINT}" if conflict[1].startswith("code") else ""
            raise InputError(
                f"{self._path} holds runs of {label} with other settings ({conflict[1]}); "
                f"choose another label or folder{hint}"
            )

    def check_problem(self, suite: str, function: int, dimension: int, problem: Description | None) -> None:
        if changed := self._problems.conflict(suite, function, dimension, problem):
            hint = f", {EDIT_HINT}" if changed.endswith(f"({FULL_DIGEST})") else ""
            raise InputError(
                f"{self._path} holds other runs: {changed}; choose another folder or suite name{hint}"
            )
