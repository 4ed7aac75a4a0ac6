"""What a tuning folder remembers: its settings, and the trials of each round."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mscbench.arguments.logged_keys import ACCEPTED_EDITS, FULL_DIGEST
from mscbench.errors import InputError, listed, require, warn_caveat
from mscbench.logs.store.digests import EDIT_HINT, is_of_source_text, is_same_code
from mscbench.logs.store.folder import LOCK_FILE, LOG_FOLDER
from mscbench.logs.store.solver_identity import SolverIdentity
from mscbench.logs.store.writer import is_unused, replace_whole
from mscbench.suites.description import Description
from mscbench.system.locking import LockHeld, locked
from mscbench.tuning.space.options import Point
from mscbench.tuning.space.scoring import ScoredRun, Scorer
from mscbench.tuning.space.task import TuningTask

FORMAT = 1
SETTINGS_FILE = "tuning.json"
TRAINING_FOLDER = "training"


@dataclass
class Contender:
    """One setting in the search: a trial, or the default, which has the number 0 and no point."""

    number: int
    point: Point | None
    state: Literal["running", "complete", "pruned", "failed"] = "running"
    rungs: list[list[ScoredRun]] = field(default_factory=list)  # all its runs up to each rung that it reached
    cause: str = ""

    @property
    def label(self) -> str:
        return f"trial {self.number}" if self.number else "default"

    @property
    def scored_runs(self) -> list[ScoredRun]:
        return self.rungs[-1] if self.rungs else []


def scorer_of(history: list[Contender]) -> Scorer:
    """Return a scorer that compares a run with all the runs of these candidates."""
    return Scorer(scored for candidate in history for scored in candidate.scored_runs)


class Journal:
    """The files of a tuning folder, from which an interrupted search goes on."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def has_accepted_edits(self) -> bool:
        return ACCEPTED_EDITS in json.loads((self.path / SETTINGS_FILE).read_bytes())

    def record_edit(self, description: str) -> None:
        """Record an accepted edit of the code that no digest shows, and that repeating a run has revealed."""
        settings = json.loads((self.path / SETTINGS_FILE).read_bytes())
        settings[ACCEPTED_EDITS] = [*settings.get(ACCEPTED_EDITS, ()), description]
        self.write(self.path / SETTINGS_FILE, json.dumps(settings).encode())

    def latest_logs(self) -> Path | None:
        """Return the folder of the last round that has runs."""
        indexes = (self.path / TRAINING_FOLDER).glob(f"round-*/{LOG_FOLDER}/*/IOHprofiler_*.json")
        return max((index.parents[2] for index in indexes), default=None)

    def logs_of(self, round_number: int) -> Path:
        """Return the results folder for the runs of this round."""
        return self.path / TRAINING_FOLDER / f"round-{round_number:04}"

    def read_round(self, number: int) -> list[Contender]:
        file = self.logs_of(number).with_suffix(".json")
        try:
            return [_candidate(**entry) for entry in json.loads(file.read_bytes())] if file.exists() else []
        except (ValueError, TypeError):
            raise InputError(
                f"{file} is damaged; delete it, and its round is read again from the logs"
            ) from None

    def write_round(self, number: int, candidates: list[Contender]) -> None:
        entries = [
            vars(each) | {"rungs": [[scored.stored() for scored in rung] for rung in each.rungs]}
            for each in candidates
        ]
        self.write(self.logs_of(number).with_suffix(".json"), json.dumps(entries).encode())

    def write(self, file: Path, data: bytes) -> None:
        file.parent.mkdir(exist_ok=True)
        replace_whole(self.path, file, data)


def _candidate(rungs: list[list[list[Any]]], **others: Any) -> Contender:
    return Contender(rungs=[[ScoredRun.from_stored(*scored) for scored in rung] for rung in rungs], **others)


def folder_for_revision(path: Path, task: TuningTask) -> Path:
    """Return `path`, or a subfolder if `path` holds a tuning of another revision of the solver.

    Trials of two revisions cannot be compared.
    """
    name, parameters = task.identity()["solver"]
    revision = SolverIdentity.of(parameters).revision
    try:
        stored_name, stored = json.loads((path / SETTINGS_FILE).read_bytes())["solver"]
        stored_revision = SolverIdentity.of(stored).revision
        if stored_name != name or stored_revision == revision:
            return path
    except (OSError, ValueError, TypeError, LookupError, AttributeError):
        return path  # a new folder, or one that `open_journal` refuses
    inner = path / f"revision-{revision}"
    warn_caveat(f"{path} holds a tuning of revision {stored_revision} of {name}; this one goes to {inner}")
    return inner


@contextlib.contextmanager
def open_journal(path: Path, task: TuningTask) -> Iterator[Journal]:
    """Create a tuning folder, or reopen that of the same tuning, and keep it locked while it is in use."""
    journal, settings = Journal(path), path / SETTINGS_FILE
    with contextlib.ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            require(
                settings.exists() or is_unused(path),
                f"{path} holds other files; choose a new or empty folder",
            )
            stack.enter_context(locked(path / LOCK_FILE))
        except LockHeld:
            raise InputError(f"another process is tuning in {path}; wait, or choose another folder") from None
        except OSError as error:
            raise InputError(f"cannot write to {path}: {error.strerror or error}") from None
        identity = task.identity()
        accepted = _accepted_edits(settings, identity, task) if settings.exists() else []
        if accepted is not None:
            edits = {ACCEPTED_EDITS: accepted} if accepted else {}
            journal.write(settings, json.dumps({"format": FORMAT, **identity, **edits}).encode())
        yield journal


def _accepted_edits(file: Path, identity: dict[str, Any], task: TuningTask) -> list[str] | None:
    """Return the earlier digests if the tuning goes on after an accepted edit, or None if none changed.

    Raises `InputError` if the stored tuning differs in anything else, or if an edit is not accepted.
    """
    try:
        stored = dict(json.loads(file.read_bytes()))
        require(stored.get("format") == FORMAT, f"{file} is not in a format that this mscbench knows")
        (old, old_digests), (new, digests) = _without_digests(stored), _without_digests(identity)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError):
        raise InputError(f"{file} is damaged or not ours; choose another folder") from None
    said = f"{file.parent} holds a tuning that differs in its"
    changed = [key for key, value in new.items() if json.dumps(old.get(key)) != json.dumps(value)]
    require(not changed, f"{said} {listed(changed)}; choose another folder")
    # Only repeating a run can tell whether the code behind a digest of an earlier release is the same.
    edited = {
        digest: key
        for digest, key in old_digests.items()
        if is_of_source_text(digest) and not any(is_same_code(digest, each) for each in digests)
    }
    require(
        task.accepts_edits or not edited,
        f"{said} {listed(set(edited.values()))}; its code was edited, so choose another folder, {EDIT_HINT}",
    )
    return [*stored.get(ACCEPTED_EDITS, ()), *edited] if edited else None


def _without_digests(identity: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Split a tuning's identity into the part without digests of code, and those digests.

    Each digest maps to what it is of: "solver" or "problems".
    """
    name, parameters = identity["solver"]
    problems = [Description(*fields) for fields in identity["problems"]]
    digests = {problem.digest: "problems" for problem in problems}
    if FULL_DIGEST in parameters:
        digests[parameters[FULL_DIGEST]] = "solver"
    options = SolverIdentity.of(parameters).settings
    rest = {"solver": [name, options], "problems": [problem._replace(digest="") for problem in problems]}
    return identity | rest, digests
