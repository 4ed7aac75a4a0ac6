"""The pool of processes behind `minimize(workers=N)`.

The standard pools learn of a dead process from a pipe, and so wait for ever if a child of it holds that pipe.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Any, NamedTuple

import cloudpickle

from mscbench.adapters.solvers.supervision.forks import ending_forks, withhold_from_forks

POLL_SECONDS = 0.2
EXIT_SECONDS = 3.0  # for the processes to end by themselves


class WorkerTraceback(Exception):
    """The traceback of an exception in a worker, shown as that exception's cause."""


class _Worker(NamedTuple):
    process: Any
    pipe: Any


class Processes:
    """Up to `count` processes of a multiprocessing context, each started when it is first needed."""

    def __init__(self, count: int, context: Any) -> None:
        self._count, self._context = count, context
        self._workers: list[_Worker] = []
        self._owner = os.getpid()

    def map(self, call: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        """Return the answers for all points of all chunks, in their order."""
        try:
            while len(self._workers) < min(self._count, len(chunks)):
                self._workers.append(self._started())
            return self._answers(call, chunks)
        except BaseException:
            self._kill()  # or the workers' late answers would be taken for those of the next batch
            raise

    def close(self) -> None:
        if os.getpid() != self._owner:  # a child that the solver forked is exiting, and owns no workers
            return
        try:
            for worker in self._workers:
                with contextlib.suppress(OSError):
                    worker.pipe.send_bytes(b"")
            deadline = time.monotonic() + EXIT_SECONDS
            for worker in self._workers:
                while worker.process.is_alive() and time.monotonic() < deadline:
                    worker.process.join(POLL_SECONDS)
        finally:
            self._kill()

    def _started(self) -> _Worker:
        ours, theirs = self._context.Pipe()
        with theirs:
            process = self._context.Process(target=_serve, args=(theirs,))
            process.start()
        return _Worker(process, ours)

    def _answers(self, call: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        waiting, idle = list(enumerate(chunks))[::-1], self._workers[::-1]
        busy: dict[_Worker, int] = {}
        answers: dict[int, list[Any]] = {}
        while waiting or busy:
            while waiting and idle:
                worker, (number, chunk) = idle.pop(), waiting.pop()
                _send(worker, pickle.dumps((call, chunk)))
                busy[worker] = number
            ready = wait([worker.pipe for worker in busy], POLL_SECONDS)
            for worker in list(busy):
                if worker.pipe in ready:
                    answers[busy.pop(worker)] = _receive(worker)
                    idle.append(worker)
                elif not worker.process.is_alive():
                    raise _death_of(worker)
        return [answer for number in range(len(chunks)) for answer in answers[number]]

    def _kill(self) -> None:
        workers, self._workers = self._workers, []
        for process, pipe in workers:
            pipe.close()
            if process.is_alive():
                _kill(process)
        for process, _ in workers:
            process.join()


def _kill(process: Any) -> None:
    if hasattr(signal, "SIGKILL"):  # loky's processes have no `kill`
        with contextlib.suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGKILL)
    else:
        process.terminate()


def _death_of(worker: _Worker) -> BrokenProcessPool:
    worker.process.join(POLL_SECONDS)
    return BrokenProcessPool(
        f"a worker process died while it evaluated the function, with exit code {worker.process.exitcode}"
    )


def _send(worker: _Worker, task: bytes) -> None:
    try:
        worker.pipe.send_bytes(task)
    except OSError:
        raise _death_of(worker) from None


def _receive(worker: _Worker) -> list[Any]:
    """Return a chunk's answers, or raise the function's exception."""
    try:
        packed, trace = worker.pipe.recv()
    except (EOFError, OSError):
        raise _death_of(worker) from None
    if not trace:
        return list(pickle.loads(packed))
    try:
        error = pickle.loads(packed)
    except Exception:
        error = RuntimeError(f"the function raised in a worker: {trace.splitlines()[-1]}")
    raise error from WorkerTraceback(trace)


def _serve(pipe: Any) -> None:
    """Answer tasks until an empty one comes, or the parent dies."""
    withhold_from_forks(pipe.fileno())
    # A fork holds the parent's end of the pipe too, so the pipe does not close when the parent dies.
    parent = multiprocessing.parent_process()
    watched = [pipe, parent.sentinel] if parent and parent.sentinel is not None else [pipe]
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        while pipe in wait(watched) and (task := pipe.recv_bytes()):
            pipe.send(_reply(task))


def _reply(task: bytes) -> tuple[bytes, str]:
    """Return the packed answers, or a packed exception and its traceback."""
    try:
        call, chunk = pickle.loads(task)
        answers = []
        for point in chunk:
            with ending_forks():
                answers.append(call(point))
        return _packed(answers), ""
    except BaseException as error:
        try:
            return _packed(error), traceback.format_exc()
        except Exception:
            return b"", "".join(traceback.format_exception(error))


def _packed(value: object) -> bytes:
    try:
        return pickle.dumps(value)
    except (pickle.PicklingError, AttributeError):  # as for an instance of a class that was sent by value
        return bytes(cloudpickle.dumps(value))
