"""The pool of processes behind `minimize(workers=N)`.

The standard pools learn of a dead process from a pipe, and so wait for ever if a child of it holds that pipe.
"""

import collections
import contextlib
import dataclasses
import math
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Any, NamedTuple

import cloudpickle

from mscbench.adapters.problems.answers import Failed
from mscbench.system.forks import ending_forks, no_forks, withhold_from_forks
from mscbench.system.process_trees import ProcessTree, join_tree

POLL_SECONDS = 0.2
EXIT_SECONDS = 3.0  # for the processes to end by themselves


class WorkerTraceback(Exception):
    """The traceback of an exception in a worker, shown as that exception's cause."""


class _Begun(NamedTuple):
    """A worker's message that it has unpacked its task. It starts the clock, so that imports do not count."""


class _Answered(NamedTuple):
    """A worker's message with the answers for the next points of its chunk."""

    packed: bytes


class _Raised(NamedTuple):
    """A worker's message with the function's exception."""

    packed: bytes
    trace: str

    def error(self) -> BaseException:
        try:
            error: BaseException = pickle.loads(self.packed)
        except Exception:
            return RuntimeError(f"the function raised in a worker: {self.trace.splitlines()[-1]}")
        return error


class _PoolProcess:
    """One process of the pool, in a tree of its own."""

    def __init__(self, context: Any, is_timed: bool) -> None:
        with no_forks():
            self.pipe, theirs = context.Pipe()
            withhold_from_forks(self.pipe)
        with theirs:
            self._tree = ProcessTree()
            try:
                self._process = context.Process(target=_serve, args=(theirs, self._tree.variables, is_timed))
                self._process.start()
                self._tree.adopt(self._process.pid)
            except BaseException:
                self.pipe.close()
                self._tree.end()
                raise

    def send(self, task: bytes) -> None:
        """Send a task. If the process has died, `receive` says so."""
        if self._process.is_alive():
            with contextlib.suppress(OSError):
                self.pipe.send_bytes(task)

    def receive(self) -> _Begun | _Answered | _Raised | None:
        """Return the next message, or None if there is none yet."""
        was_alive = self._process.is_alive()  # asked first, since it may answer and then die
        with contextlib.suppress(EOFError, OSError):
            if self.pipe.poll():
                message: _Begun | _Answered | _Raised = self.pipe.recv()
                return message
            if was_alive:
                return None
        self._process.join(POLL_SECONDS)
        raise BrokenProcessPool(
            f"a worker process died while it evaluated the function, with exit code {self._process.exitcode}"
        )

    def wait_for_exit(self, deadline: float) -> None:
        while self._process.is_alive() and time.monotonic() < deadline:
            self._process.join(POLL_SECONDS)

    def kill(self) -> None:
        """Kill the process and all that it has started."""
        if self._process.is_alive() and not self._tree.has_in_group(self._process.pid):
            self._kill_alone()
        self._tree.end()
        self.pipe.close()
        self._process.join()

    def _kill_alone(self) -> None:
        if sys.platform == "win32":
            self._process.terminate()
        else:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGKILL)  # loky's processes have no `kill`


@dataclasses.dataclass
class _Assignment:
    """A chunk that a worker has been given."""

    number: int
    unanswered: int  # of its points
    due: float = math.inf  # when it runs into the timeout


class Processes:
    """Up to `count` processes of a multiprocessing context, each started when it is first needed.

    A chunk whose process takes longer than `timeout` seconds is `Failed`. So is one whose process dies, if
    the pool `survives` that.
    """

    def __init__(
        self, count: int, context: Any, timeout: float | None = None, survives: bool = False
    ) -> None:
        self._count = count
        self._context = context
        self._timeout = timeout
        self._survives = survives
        self._workers: list[_PoolProcess] = []
        self._owner = os.getpid()

    def for_each(
        self, call: Callable[[Any], Any], chunks: Sequence[Any], arrived: Callable[[int, list[Any]], None]
    ) -> None:
        """Evaluate the chunks, and pass a chunk's number and its next answers to `arrived` as they come."""
        waiting = collections.deque(range(len(chunks)))
        busy: dict[_PoolProcess, _Assignment] = {}
        try:
            while waiting or busy:
                self._start_workers(len(waiting) + len(busy))
                for worker in self._workers:
                    if waiting and worker not in busy:
                        number = waiting.popleft()
                        worker.send(pickle.dumps((call, chunks[number])))
                        busy[worker] = _Assignment(number, len(chunks[number]))
                _wait_for_news(busy)
                self._pass_on_answers(busy, arrived)
        except BaseException:
            self._kill_all()  # or the workers' late answers would be taken for those of the next batch
            raise

    def close(self) -> None:
        """End the processes, and all that they have started."""
        if os.getpid() != self._owner:
            return
        try:
            for worker in self._workers:
                worker.send(b"")
            deadline = time.monotonic() + EXIT_SECONDS
            for worker in self._workers:
                worker.wait_for_exit(deadline)
        finally:
            self._kill_all()

    def _start_workers(self, wanted: int) -> None:
        while len(self._workers) < min(self._count, wanted):
            self._workers.append(_PoolProcess(self._context, is_timed=self._timeout is not None))

    def _pass_on_answers(
        self, busy: dict[_PoolProcess, _Assignment], arrived: Callable[[int, list[Any]], None]
    ) -> None:
        """Pass on the answers that have come, and remove the workers that have finished from `busy`."""
        for worker, assignment in list(busy.items()):
            answers = self._answers_of(worker, assignment)
            if answers is None:
                continue
            assignment.unanswered -= len(answers)
            if not assignment.unanswered:
                del busy[worker]
            arrived(assignment.number, answers)

    def _answers_of(self, worker: _PoolProcess, assignment: _Assignment) -> list[Any] | None:
        """Return a busy worker's answers, or None if it has none yet. Raise the function's exception."""
        try:
            message = worker.receive()
        except BrokenProcessPool as death:
            if not self._survives:
                raise
            return self._given_up(worker, assignment, str(death))
        if isinstance(message, _Answered):
            return list(pickle.loads(message.packed))
        if isinstance(message, _Raised):
            raise message.error() from WorkerTraceback(message.trace)
        if isinstance(message, _Begun):
            assignment.due = time.monotonic() + (self._timeout or math.inf)
        elif time.monotonic() >= assignment.due:
            return self._given_up(worker, assignment, f"it ran into the timeout of {self._timeout:g} s")
        return None

    def _given_up(self, worker: _PoolProcess, assignment: _Assignment, cause: str) -> list[Failed]:
        self._workers.remove(worker)
        worker.kill()
        return [Failed(cause)] * assignment.unanswered

    def _kill_all(self) -> None:
        if os.getpid() != self._owner:  # a child that the user's code forked is exiting, and owns no workers
            return
        with contextlib.ExitStack() as stack:  # it goes on to the others after a second Ctrl-C
            while self._workers:
                stack.callback(self._workers.pop().kill)


def _wait_for_news(busy: Mapping[_PoolProcess, _Assignment]) -> None:
    """Wait until a worker has sent something or is overdue, or it is time to look for dead ones."""
    seconds_left = min(assignment.due for assignment in busy.values()) - time.monotonic()
    wait([worker.pipe for worker in busy], min(max(seconds_left, 0), POLL_SECONDS))


def _serve(pipe: Any, tree_variables: Mapping[str, str], is_timed: bool) -> None:
    """Be a worker: answer tasks until an empty one comes, or the parent has gone."""
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        join_tree(tree_variables)
        withhold_from_forks(pipe)
        for task in iter(pipe.recv_bytes, b""):
            pipe.send(_reply(task, pipe, is_timed))


def _reply(task: bytes, pipe: Any, is_timed: bool) -> _Answered | _Raised:
    try:
        call, chunk = pickle.loads(task)
        if is_timed:
            pipe.send(_Begun())
        return _Answered(_packed(_last_answers(call, chunk, pipe)))
    except BaseException as error:
        trace = traceback.format_exc()
        try:
            return _Raised(_packed(error), trace)
        except Exception:
            return _Raised(b"", trace)


def _last_answers(call: Callable[[Any], Any], chunk: Sequence[Any], pipe: Any) -> list[Any]:
    """Evaluate a chunk, and return the answers that were not sent ahead.

    They are sent ahead at times and before an exception, so that an error or Ctrl-C loses no finished point.
    """
    answers: list[Any] = []
    sent_at = time.monotonic()
    for point in chunk:
        if time.monotonic() > sent_at + POLL_SECONDS:
            pipe.send(_Answered(_packed(answers)))
            answers = []
            sent_at = time.monotonic()
        try:
            with ending_forks():
                answers.append(call(point))
        except BaseException:
            pipe.send(_Answered(_packed(answers)))
            raise
    return answers


def _packed(value: object) -> bytes:
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, AttributeError):  # as for an instance of a class that was sent by value
        return bytes(cloudpickle.dumps(value))
