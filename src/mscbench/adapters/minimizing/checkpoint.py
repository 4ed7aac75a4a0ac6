"""The file in which `minimize` keeps each finished evaluation: a line of settings, then one per point."""

import collections
import contextlib
import json
import math
import os
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from mscbench.adapters.problems.processes import Failed
from mscbench.adapters.problems.with_constraints import Evaluation
from mscbench.errors import InputError, listed, require
from mscbench.objectives.objective import Floats
from mscbench.system.locking import LockHeld, locked

OPENING = b'{"mscbench checkpoint": 1, '
SYNC_SECONDS = 1.0  # a power cut can lose so much; a killed process loses nothing

Answer = float | Evaluation | Failed


class Entry(NamedTuple):
    """One finished evaluation. Those of a batch that was evaluated side by side share a `batch` number."""

    x: Floats
    answer: Answer
    batch: int | None

    @property
    def value(self) -> float:
        return value_of(self.answer)


def value_of(answer: Answer) -> float:
    return math.nan if isinstance(answer, Failed) else getattr(answer, "value", answer)  # type: ignore[arg-type]


class Checkpoint:
    """An open checkpoint file, with the evaluations of earlier calls that have not been replayed yet."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file, self._synced = path, file, time.monotonic()
        self._marks: dict[str, bool] = {}  # added to each new line
        self.header: dict[str, Any] = {}
        self.entries: list[Entry] = []
        self._whole_bytes = self._read()
        self._waiting: dict[bytes, collections.deque[Entry]] = {}
        for entry in self.entries:
            self._waiting.setdefault(entry.x.tobytes(), collections.deque()).append(entry)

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
                    fields = json.loads(line)
                    if "aside" not in fields:
                        self.entries.append(_entry_in(fields))
            except (ValueError, KeyError, TypeError, RecursionError):
                raise InputError(
                    f"{self.path}, line {number}: damaged; to go on, delete this line and all after it"
                ) from None
        return len(data) - len(rest)

    def begin(self, settings: Mapping[str, Any], code: str) -> None:
        """Make the file ready for more evaluations, or refuse it if it was made with other settings."""
        line = json.dumps({"mscbench checkpoint": 1, "code": code, **settings}, default=repr)
        now = json.loads(line)
        other = [name for name in settings if json.dumps(self.header.get(name)) != json.dumps(now[name])]
        require(
            not (self.header and other),
            f"{self.path} is from a call with another {listed(other)}; repeat it, or name another file",
        )
        self._file.truncate(self._whole_bytes)
        if not self.header:
            self._write(line)

    def recall(self, x: Floats) -> Answer | None:
        """Return what an earlier call got at this point, or None if the point is new."""
        if not (waiting := self._waiting.get(key := x.tobytes())):
            return None
        if len(waiting) == 1:
            del self._waiting[key]
        return waiting.popleft().answer

    def set_the_rest_aside(self) -> None:
        """Store further evaluations so that no later call replays them, since it would not ask for them."""
        self._marks, self._waiting = {"aside": True}, {}

    def check_all_recalled(self) -> None:
        """Refuse new points while stored ones are left. Only one batch can have ended out of order."""
        batches = {entry.batch for waiting in self._waiting.values() for entry in waiting}
        if None in batches or len(batches) > 1:
            raise InputError(
                f"the solver does not ask for the points in {self.path} again: it ignores its seed, or "
                "it or a library has changed. The file is unchanged, and holds each point with its value"
            )

    def note(self, x: list[float], answer: Answer, batch: int | None) -> None:
        fields: dict[str, Any] = {"x": x, **self._marks}
        if isinstance(answer, Failed):
            fields["failed"] = answer.cause
        elif isinstance(answer, Evaluation):
            fields |= {"f": answer.value, "g": answer.excess[:, 0].tolist(), "sizes": answer.sizes}
        else:
            fields["f"] = answer
        self._write(json.dumps(fields if batch is None else fields | {"batch": batch}))

    def _write(self, line: str) -> None:
        self._file.write(f"{line}\n".encode())
        self._file.flush()
        if time.monotonic() > self._synced + SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def _entry_in(fields: dict[str, Any]) -> Entry:
    answer: Answer = Failed(str(fields["failed"])) if "failed" in fields else float(fields["f"])
    if "g" in fields:
        answer = Evaluation(
            answer, np.array(fields["g"], dtype=float)[:, None], list(map(int, fields["sizes"]))
        )
    return Entry(
        np.array(fields["x"], dtype=float), answer, int(fields["batch"]) if "batch" in fields else None
    )


@contextlib.contextmanager
def open_checkpoint(path: Path) -> Iterator[Checkpoint]:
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
