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
_NUMBER = struct.Struct("<d")
_HEADER = struct.Struct("<2d")  # a message's kind and its count


class Garbled(Exception):
    """A message that the protocol does not allow."""


class _ProgramEnded(Exception):
    """The program has closed its pipes."""


class Server:
    """Answers the messages of a program during one run."""

    def __init__(self, pipes: Pipes, objective: Objective, seed: int, options: Mapping[str, Option]) -> None:
        self._pipes = pipes
        self._objective = objective
        self._seed = seed
        self._options = options
        self._as_in_cec = AsInCec(objective)
        self._unread = b""
        self.is_open = False  # the program has sent its opening message
        self.is_closed = False  # the program has said that it is finished
        self.asked: set[str] = set()  # the options that it has asked for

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
        except _ProgramEnded:
            return

    def drain(self) -> None:
        """Read on until the pipe ends, so that the program is never kept waiting to write."""
        while os.read(self._pipes.requests, _CHUNK):
            pass

    def _answer_single_points(self) -> None:
        """Answer requests for one point, until something else arrives. Most programs send little else."""
        objective = self._objective
        answer_by_header: dict[bytes, Callable[[Floats], float]] = {
            _HEADER.pack(VALUES, 1): objective,
            _HEADER.pack(HEIGHTS, 1): self._as_in_cec.of_point,
        }
        # This loop runs for each evaluation, so what it needs is looked up once.
        requests = self._pipes.requests
        replies = self._pipes.replies
        header_size = _HEADER.size
        message_size = header_size + _NUMBER.size * objective.dimension
        as_array = np.frombuffer
        dtype = np.dtype("<f8")
        while not objective.done:
            data = os.read(requests, message_size)
            answer = answer_by_header.get(data[:header_size])
            if answer is None or len(data) != message_size:
                self._unread = data
                return
            point = as_array(data, dtype, -1, header_size)
            reply = _NUMBER.pack(answer(point))
            try:
                os.write(replies, reply)
            except OSError:
                raise _ProgramEnded from None

    def _answer_one_message(self) -> None:
        kind = self._read_kind()
        count = self._read_count()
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
            name = self._name(count)
            value = float(self._numbers(1)[0])
            self._objective.record(**{name: value})
        else:
            self.is_closed = True

    def _read_kind(self) -> float:
        """Read the first number of a message, and check that such a message may come now."""
        data = self._take(_NUMBER.size, may_end=True)
        kind: float = _NUMBER.unpack(data)[0]
        if self.is_open:
            is_allowed = kind in range(VALUES, CLOSE + 1)
            expected = "a kind of message from 2 to 7"
        else:
            is_allowed = kind == OPEN
            expected = "the opening message"
        if not is_allowed:
            raise Garbled(f"a garbled message: it begins with {data!r}, or {kind:g}, and not with {expected}")
        return kind

    def _read_count(self) -> float:
        count: float = _NUMBER.unpack(self._take(_NUMBER.size))[0]
        if not (count >= 0 and count.is_integer()):
            raise Garbled(f"a garbled message: its count is {count:g}")
        return count

    def _open(self, version: int) -> None:
        if version != VERSION:
            raise Garbled(f"version {version} of the protocol, and this mscbench speaks version {VERSION}")
        self.is_open = True
        objective = self._objective
        facts = [objective.dimension, objective.remaining, self._seed, objective.has_constraints]
        self._send(np.concatenate([facts, objective.lower, objective.upper, objective.integrality]))

    def _with_constraints(self, points: Floats) -> Floats:
        """Return the number of constraints, each point's f, and each point's constraints."""
        objective = self._objective
        if not (isinstance(objective, ConstrainedObjective) and objective.has_constraints and len(points)):
            return np.append(0, objective(points))
        values, rows = zip(*objective.measured(points), strict=True)
        constraints = np.array(rows)
        constraints = np.where(np.isnan(constraints), math.inf, constraints)
        return np.concatenate([constraints.shape[1:], values, constraints.ravel()])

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
        limit = MAX_NUMBERS // dimension
        if count > limit:
            raise Garbled(f"an oversized message: {count:g} points, and the limit is {limit}")
        return self._numbers(int(count) * dimension).reshape(-1, dimension)

    def _name(self, length: float) -> str:
        if length > MAX_NAME:
            raise Garbled(f"an oversized message: a name of {length:g} letters")
        codes = self._numbers(int(length)).tolist()
        if not all(code in range(1, 256) for code in codes):
            raise Garbled("a garbled message: a name is not made of bytes")
        return bytes(map(int, codes)).decode(errors="replace")

    def _numbers(self, count: int) -> Floats:
        return np.frombuffer(self._take(_NUMBER.size * count), "<f8")

    def _take(self, size: int, may_end: bool = False) -> bytes:
        """Read so many bytes. With `may_end`, the program may have ended in place of sending any."""
        pieces = [self._unread]
        length = len(self._unread)
        while length < size:
            piece = os.read(self._pipes.requests, _CHUNK)
            if not piece:
                if may_end and length == 0:
                    raise _ProgramEnded
                raise Garbled("a garbled message: it breaks off")
            pieces.append(piece)
            length += len(piece)
        data = b"".join(pieces)
        self._unread = data[size:]
        return data[:size]

    def _send(self, numbers: Sequence[float] | Floats) -> None:
        unsent = memoryview(np.asarray(numbers, "<f8").tobytes())
        try:
            while unsent:
                written = os.write(self._pipes.replies, unsent)
                unsent = unsent[written:]
        except OSError:
            raise _ProgramEnded from None
