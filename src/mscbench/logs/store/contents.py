"""What a results folder holds, and whether further runs belong with it."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mscbench.arguments.notation import ACCEPTED_EDITS, FULL_DIGEST
from mscbench.errors import InputError, warn_caveat
from mscbench.logs.store.folder import ResultsFolder, is_results_folder
from mscbench.logs.store.ioh_format import StoredLog
from mscbench.logs.store.labels import (
    EDIT_HINT,
    ProblemsByNumber,
    SettingsByName,
    continued_digest,
    digest_in,
    is_of_source_text,
    revised_label,
    revision_in,
)
from mscbench.logs.store.record import Series, Setup, Trial, canonical_json
from mscbench.suites.interface import BenchmarkProblem, Description


def _accepted(
    digest: str, stored: set[str], was_accepted: bool, accepts_edits: bool, is_edited: bool
) -> list[str]:
    """Return the other digests with whose runs the user has chosen to pool these, if there was an edit."""
    has_other_text = digest not in stored and any(map(is_of_source_text, stored))
    is_accepted = accepts_edits if is_edited or has_other_text else was_accepted
    return sorted(stored - {digest}) if is_accepted else []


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
            is_same_solver = all(known.get(key) == parameters.get(key) for key in ("solver", "optimiser"))
            if is_same_solver and revision_in(known) != revision:
                warn_caveat(
                    f"{self._path} holds runs of revision {revision_in(known)} of {label}, which stay; "
                    f"new runs are stored as {revised_label(label, revision)}"
                )
                return revised_label(label, revision)
        return label

    def parameters_for(
        self, label: str, parameters: dict[str, Any], accepts_edits: bool, is_edited: bool
    ) -> dict[str, Any]:
        """Return the parameters to log with further runs. `is_edited` if a stored run came out otherwise."""
        stored = [json.loads(text) for text in self._settings.of(label)]
        if FULL_DIGEST in parameters and stored:
            digests = set(map(digest_in, stored)) - {None}
            digest = continued_digest(parameters[FULL_DIGEST], digests, is_edited)
            was_accepted = any(ACCEPTED_EDITS in known for known in stored)
            accepted = _accepted(digest, digests, was_accepted, accepts_edits, is_edited)
            parameters = parameters | {FULL_DIGEST: digest} | ({ACCEPTED_EDITS: accepted} if accepted else {})
        self.check_parameters(label, canonical_json(parameters))
        return parameters

    def description_for(
        self, problem: BenchmarkProblem, dimension: int, accepts_edits: bool, is_edited: bool
    ) -> Description | None:
        """Return the description to log with further runs on a user's problem, as `parameters_for` does."""
        described = problem.description(dimension)
        if described and (stored := self._problems.every(problem.suite, problem.number)):
            digests = {known.digest for known in stored}
            digest = continued_digest(described.digest, digests, is_edited)
            was_accepted = any(known.accepted_edits for known in stored)
            accepted = _accepted(digest, digests, was_accepted, accepts_edits, is_edited)
            described = described._replace(digest=digest, accepted_edits=accepted or None)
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


def contents_of(path: Path | None) -> Contents:
    """Return what the folder holds, which is nothing if it is no results folder yet."""
    return Contents(path, ResultsFolder(path).logs() if path and is_results_folder(path) else ())
