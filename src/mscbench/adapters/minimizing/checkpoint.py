"""The file in which `minimize` keeps each finished evaluation: a line of settings, then one per point."""

import collections
import contextlib
import json
import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from mscbench.adapters.minimizing.tally import NO_LIMITS, EvaluatedPoint
from mscbench.adapters.problems.answers import Evaluation, Failed
from mscbench.arrays import Floats
from mscbench.errors import InputError, listed, require
from mscbench.objectives.constrained import Measured
from mscbench.system.locking import LockHeld, locked

OPENING = b'{"mscbench checkpoint": 1, '
SYNC_SECONDS = 1.0  # a power cut can lose so much; a killed process loses nothing

Answer = float | Evaluation | Failed


class StoredEvaluation(NamedTuple):
    """One finished evaluation. Those of a batch that was evaluated side by side share a `batch` number."""

    x: Floats
    answer: Answer
    batch: int | None

    def evaluated(self) -> EvaluatedPoint:
        return EvaluatedPoint.at(self.x, *as_measured(self.answer))


def as_measured(answer: Answer) -> Measured:
    """Return f, which is NaN if the evaluation has failed, and the constraints' values."""
    if isinstance(answer, Failed):
        return math.nan, NO_LIMITS
    if isinstance(answer, Evaluation):
        return answer.value, answer.excess[:, 0]
    return answer, NO_LIMITS


def best_of(entries: Iterable[StoredEvaluation]) -> StoredEvaluation | None:
    """Return the first of the best entries, or None if all have failed."""
    best_entry = None
    best = None
    for entry in entries:
        found = entry.evaluated()
        if found.is_better_than(best):
            best_entry = entry
            best = found
    return best_entry


class Checkpoint:
    """An open checkpoint file.

    Attributes:
        header: The settings of the call that began the file.
        entries: The evaluations of earlier calls.
    """

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self.header: dict[str, Any] = {}
        self.entries: list[StoredEvaluation] = []
        self._file = file
        self._synced = time.monotonic()
        self._sets_aside = False
        self._has_gone_on = False  # to a new point
        self._whole_bytes = self._read()
        self._waiting: dict[bytes, collections.deque[StoredEvaluation]] = {}  # to be replayed, by their point
        self._keep_waiting(self.entries)

    def _read(self) -> int:
        """Read the whole lines, and return their length. What follows them is a write that was cut short."""
        self._file.seek(0)
        data = self._file.read()
        is_ours = data.startswith(OPENING) or OPENING.startswith(data.rstrip(b"\0"))
        require(is_ours, f"{self.path} is no checkpoint that this mscbench can read; name another file")
        *lines, rest = data.split(b"\n")
        for number, line in enumerate(lines, 1):
            try:
                if number == 1:
                    self.header = json.loads(line)
                elif line.strip():  # editors leave empty lines
                    self._add_entry(json.loads(line))
            except (ValueError, KeyError, TypeError, RecursionError):
                raise InputError(
                    f"{self.path}, line {number}: damaged; to go on, delete this line and all after it"
                ) from None
        return len(data) - len(rest)

    def _add_entry(self, fields: dict[str, Any]) -> None:
        if "aside" not in fields:
            self.entries.append(_entry_in(fields))

    def _keep_waiting(self, entries: Iterable[StoredEvaluation]) -> None:
        for entry in entries:
            self._waiting.setdefault(entry.x.tobytes(), collections.deque()).append(entry)

    def begin(self, settings: Mapping[str, Any], code: str) -> None:
        """Make the file ready for more evaluations, or refuse it if it was made with other settings."""
        line = json.dumps({"mscbench checkpoint": 1, "code": code, **settings}, default=repr)
        now = json.loads(line)
        changes = []
        for name in settings:
            if self.header and not _is_same_setting(self.header.get(name), now[name]):
                changes.append(_name_of_change(name, self.header.get(name), now[name]))
        require(
            not changes,
            f"{self.path} is from a call with another {listed(changes)}; repeat it, or name another file",
        )
        self._file.truncate(self._whole_bytes)
        if not self.header:
            self._write([line])

    def is_replaying(self) -> bool:
        """Whether stored evaluations are left, and the search has asked for no other point yet."""
        return bool(self._waiting) and not self._has_gone_on

    def not_replayed(self) -> list[StoredEvaluation]:
        """Return the finished evaluations that the search has not been given."""
        return [entry for waiting in self._waiting.values() for entry in waiting]

    def recall(self, x: Floats) -> Answer | None:
        """Return what an earlier call got at this point, or None if the point is new."""
        key = x.tobytes()
        waiting = self._waiting.get(key)
        if not waiting:
            return None
        if len(waiting) == 1:
            del self._waiting[key]
        return waiting.popleft().answer

    def go_on(self) -> None:
        """Prepare for new points, or refuse them while stored ones are left.

        Stored points of a single batch may be left, since workers can have finished that one out of order.
        """
        self._has_gone_on = True
        if not self._waiting:
            return
        batches = {entry.batch for entry in self.not_replayed()}
        if None in batches or len(batches) > 1:
            raise InputError(
                f"the solver does not ask for the points in {self.path} again: it ignores its seed, or "
                "it or a library has changed. The file is unchanged, and holds each point with its value"
            )

    def set_the_rest_aside(self) -> None:
        """Store further evaluations so that no later call replays them, since it would not ask for them."""
        self._sets_aside = True
        self._waiting = {}

    def note(self, entries: list[StoredEvaluation]) -> None:
        """Store new evaluations. If that fails, as on a full disk, they stay among those `not_replayed`."""
        try:
            self._write([json.dumps(self._fields_of(entry)) for entry in entries])
        except BaseException:
            self._keep_waiting(entries)
            raise

    def _fields_of(self, entry: StoredEvaluation) -> dict[str, Any]:
        fields: dict[str, Any] = {"x": entry.x.tolist()}
        if self._sets_aside:
            fields["aside"] = True
        answer = entry.answer
        if isinstance(answer, Failed):
            fields["failed"] = answer.cause
        elif isinstance(answer, Evaluation):
            fields |= {"f": answer.value, "g": answer.excess[:, 0].tolist(), "sizes": answer.sizes}
        else:
            fields["f"] = answer
        if entry.batch is not None:
            fields["batch"] = entry.batch
        return fields

    def _write(self, lines: list[str]) -> None:
        self._file.write("\n".join([*lines, ""]).encode())
        self._file.flush()
        if time.monotonic() > self._synced + SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def _entry_in(fields: dict[str, Any]) -> StoredEvaluation:
    batch = None
    if "batch" in fields:
        batch = int(fields["batch"])
    return StoredEvaluation(np.array(fields["x"], dtype=float), _answer_in(fields), batch)


def _answer_in(fields: dict[str, Any]) -> Answer:
    if "failed" in fields:
        return Failed(str(fields["failed"]))
    value = float(fields["f"])
    if "g" not in fields:
        return value
    excess = np.array(fields["g"], dtype=float)[:, None]
    return Evaluation(value, excess, [int(size) for size in fields["sizes"]])


def _is_same_setting(stored: Any, now: Any) -> bool:
    return json.dumps(stored) == json.dumps(now)  # as text, so that NaN equals NaN


def _name_of_change(name: str, stored: Any, now: Any) -> str:
    """Return a setting's name, and for the solver's options also the names of those that differ."""
    if not (isinstance(stored, dict) and isinstance(now, dict)):
        return name
    differing = [key for key in stored | now if not _is_same_setting(stored.get(key), now.get(key))]
    return f"{name} ({listed(differing)})"


@contextlib.contextmanager
def open_checkpoint(path: Path) -> Iterator[Checkpoint]:
    """Yield the checkpoint at `path`, which is made if need be, and keep other calls out of it."""
    path = path.expanduser()
    require(not path.is_dir(), f"{path} is a folder; name a file for the checkpoint")
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = path.with_name(f"{path.name}.lock")
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locked(lock))
        except LockHeld:
            raise InputError(f"another call is writing to {path}") from None
        stack.callback(_remove, lock)
        yield Checkpoint(path, stack.enter_context(path.open("a+b")))


def _remove(lock: Path) -> None:
    with contextlib.suppress(OSError):  # Windows keeps a file that is open
        lock.unlink()
