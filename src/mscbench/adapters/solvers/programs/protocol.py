"""Answering a program's messages. The manual's page on the protocol describes them."""

import math
import os
import struct
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mscbench.adapters.solvers.programs.as_in_cec import AsInCec
from mscbench.adapters.solvers.programs.options import Option
from mscbench.adapters.solvers.programs.pipes import Pipes
from mscbench.arrays import Floats
from mscbench.objectives.constrained import ConstrainedObjective
from mscbench.objectives.objective import Objective

VERSION = 1
OPEN, VALUES, CONSTRAINED, HEIGHTS, OPTION, RECORD, CLOSE = range(1, 8)
MAX_NUMBERS = 2**25  # in one message
MAX_NAME = 200

_CHUNK = 2**16
_NUMBER, _HEADER = struct.Struct("<d"), struct.Struct("<2d")


class Garbled(Exception):
    """A message that the protocol does not allow."""


class Server:
    """Our side of one run's conversation."""

    def __init__(self, pipes: Pipes, objective: Objective, seed: int, options: Mapping[str, Option]) -> None:
        self._pipes = pipes
        self._objective = objective
        self._seed = seed
        self._options = options
        self._as_in_cec = AsInCec(objective)
        self._unread = b""
        self.is_open = False
        self.is_closed = False  # the program has said that it is finished
        self.asked: set[str] = set()  # the options

    def serve(self) -> None:
        """Answer until the run is over, the program is finished or its pipes have ended."""
        try:
            self._pipes.connect()
            self._answer_one_message()
            self._pipes.hide()  # a program opens both before its first message
            while not (self._objective.done or self.is_closed):
                if not self._unread:
                    self._answer_single_points()
                if not self._objective.done:
                    self._answer_one_message()
        except _Ended:
            return

    def drain(self) -> None:
        """Read on until the pipe ends, so that the program is never kept waiting to write."""
        while os.read(self._pipes.requests, _CHUNK):
            pass

    def _answer_single_points(self) -> None:
        """Answer requests for one point, until something else arrives. Most programs send little else."""
        objective, requests, replies = self._objective, self._pipes.requests, self._pipes.replies
        ways: dict[bytes, Callable[[Floats], float]] = {
            _HEADER.pack(VALUES, 1): objective,
            _HEADER.pack(HEIGHTS, 1): self._as_in_cec.of_point,
        }
        size = _HEADER.size + 8 * objective.dimension
        read, write, as_array, pack, kind = os.read, os.write, np.frombuffer, _NUMBER.pack, np.dtype("<f8")
        while not objective.done:
            data = read(requests, size)
            if len(data) != size or not (answer := ways.get(data[:16])):
                self._unread = data
                return
            reply = pack(answer(as_array(data, kind, -1, 16)))
            try:
                write(replies, reply)
            except OSError:
                raise _Ended from None

    def _answer_one_message(self) -> None:
        (kind,) = _NUMBER.unpack(first := self._take(8, may_end=True))
        if kind not in range(OPEN, CLOSE + 1) or (kind == OPEN) == self.is_open:
            expected = "a kind of message from 2 to 7" if self.is_open else "the opening message"
            raise Garbled(
                f"a garbled message: it begins with {first!r}, or {kind:g}, and not with {expected}"
            )
        (count,) = _NUMBER.unpack(self._take(8))
        if not (count >= 0 and count.is_integer()):
            raise Garbled(f"a garbled message: its count is {count:g}")
        if kind == OPEN:
            self._open(int(count))
        elif kind == VALUES:
            self._send(self._objective(self._points(count)))
        elif kind == HEIGHTS:
            self._send(self._as_in_cec.of_rows(self._points(count)))
        elif kind == CONSTRAINED:
            self._send(self._with_constraints(self._points(count)))
        elif kind == OPTION:
            self._send(self._option(self._name(count)))
        elif kind == RECORD:
            self._objective.record(**{self._name(count): float(self._numbers(1)[0])})
        else:
            self.is_closed = True

    def _open(self, version: int) -> None:
        if version != VERSION:
            raise Garbled(f"version {version} of the protocol, and this mscbench speaks version {VERSION}")
        objective, self.is_open = self._objective, True
        facts = objective.dimension, objective.remaining, self._seed, objective.has_constraints
        self._send(np.concatenate([facts, objective.lower, objective.upper, objective.integrality]))

    def _with_constraints(self, points: Floats) -> Floats:
        """Return the number of constraints, each point's f, and each point's constraints."""
        objective = self._objective
        if not (isinstance(objective, ConstrainedObjective) and objective.has_constraints and len(points)):
            return np.append(0, objective(points))
        values, limits = zip(*objective.measured(points), strict=True)
        table = np.array(limits)
        return np.concatenate([table.shape[1:], values, np.where(np.isnan(table), math.inf, table).ravel()])

    def _option(self, name: str) -> list[float]:
        """Return the option as a number or NaN, the length of its text or -1 if it has none, and the text."""
        self.asked.add(name)
        option = self._options.get(name)
        if option is None or option.value is None:
            return [math.nan, -1]
        text = option.text.encode(errors="surrogateescape")
        return [option.number, len(text), *text]

    def _points(self, count: float) -> Floats:
        dimension = self._objective.dimension
        if count * dimension > MAX_NUMBERS:
            raise Garbled(
                f"an oversized message: {count:g} points, and the limit is {MAX_NUMBERS // dimension}"
            )
        return self._numbers(int(count) * dimension).reshape(-1, dimension)

    def _name(self, length: float) -> str:
        if length > MAX_NAME:
            raise Garbled(f"an oversized message: a name of {length:g} letters")
        codes = self._numbers(int(length)).tolist()
        if not all(code in range(1, 256) for code in codes):
            raise Garbled("a garbled message: a name is not made of bytes")
        return bytes(map(int, codes)).decode(errors="replace")

    def _numbers(self, count: int) -> Floats:
        return np.frombuffer(self._take(8 * count), "<f8")

    def _take(self, size: int, may_end: bool = False) -> bytes:
        pieces, have = [self._unread], len(self._unread)
        while have < size:
            pieces.append(os.read(self._pipes.requests, _CHUNK))
            if not pieces[-1]:
                raise _Ended if may_end and not have else Garbled("a garbled message: it breaks off")
            have += len(pieces[-1])
        data = b"".join(pieces)
        self._unread = data[size:]
        return data[:size]

    def _send(self, numbers: Sequence[float] | Floats) -> None:
        data = memoryview(np.asarray(numbers, "<f8").tobytes())
        try:
            while data:
                data = data[os.write(self._pipes.replies, data) :]
        except OSError:
            raise _Ended from None


class _Ended(Exception):
    """The program has ended."""
