"""A user's program as a solver. Each run is a new process."""

import contextlib
import dataclasses
import hashlib
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

from mscbench.adapters.solvers.programs.command import Command
from mscbench.adapters.solvers.programs.pipes import new_pipes
from mscbench.adapters.solvers.programs.protocol import Garbled, Server
from mscbench.adapters.solvers.programs.running import RunningProgram
from mscbench.algorithms.solver import Solver
from mscbench.arguments.notation import FULL_DIGEST, OF_SOURCE_TEXT, PROGRAM_COMMAND
from mscbench.errors import RunFailure, listed, require, warn_caveat
from mscbench.objectives.objective import Objective, declare_finished, ended_early

GRACE_SECONDS = 2.0  # in which a program may end by itself once its run is over
POLL_SECONDS = 0.1
LAST_GENERATION = 0.05  # the share of the budget that a solver may leave unspent without a warning
RESERVED = ("solver", "full_budget", "code", "revision", "engine")  # the logs' own parameters


@dataclasses.dataclass(frozen=True)
class ProgramSolver(Solver):
    """A program that asks for evaluations through two pipes."""

    kind = "program"

    command: Command
    options: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    code: str = ""  # the digest of its command, once it is pinned

    def parameters(self) -> dict[str, Any]:
        digest = hashlib.sha256(repr((self.code, sorted(self.options.items()))).encode()).hexdigest()[:16]
        return {
            FULL_DIGEST: f"{OF_SOURCE_TEXT}{digest}/0",
            PROGRAM_COMMAND: self.command.text,
            **self.options,
        }

    def pinned(self) -> Self:
        if not (self.code or self.command.executable()):
            warn_caveat(f"runs on this machine will fail, since {self.command.absence()}")
        return dataclasses.replace(self, code=self.code or self.command.digest())

    def with_options(self, options: Mapping[str, Any]) -> Self:
        plain = {name: value.item() if hasattr(value, "item") else value for name, value in options.items()}
        for name, value in plain.items():
            is_name = re.fullmatch(r"[\w.-]{1,100}", name, re.ASCII) and name not in RESERVED
            require(bool(is_name), f"a program's option cannot be called {name!r:.80}")
            is_plain = value is None or isinstance(value, int | float | str)
            require(is_plain, f"{name} must be a number, true, false or a text, not {value!r:.80}")
        return dataclasses.replace(self, options={**self.options, **plain})

    def solve(self, objective: Objective, seed: int) -> None:
        before = objective.evaluations
        with contextlib.closing(new_pipes()) as pipes:
            self._check_code()
            program, server = (
                RunningProgram(self.command, pipes),
                Server(pipes, objective, seed, self.options),
            )
            try:
                with _killed_once_over(program, lambda: objective.done or server.is_closed):
                    server.serve()
                    if server.is_closed and objective.evaluations > before:
                        declare_finished(objective)
                    pipes.end_replies()
                    server.drain()
                    program.ended(GRACE_SECONDS)
            except Garbled as fault:
                pipes.end_replies()
                program.ended(0.2)
                raise RunFailure(f"{self.command.name} sent {fault}. It {program.account()}") from None
            finally:
                status = program.ended()
        has_failed = status != 0 and not program.was_killed
        if objective.done or (server.is_closed and objective.evaluations > before):
            if has_failed:
                warn_caveat(f"after its run was over, the program {program.account()}")
        elif has_failed or objective.evaluations == before or ended_early(objective):
            raise RunFailure(self._account_of_an_early_end(program, server, objective, status))
        elif program.errors or objective.remaining > LAST_GENERATION * objective.budget:
            warn_caveat(f"the program exited with budget left and without mscbench_close{program.errors}")
        if unasked := sorted(name for name in self.options.keys() - server.asked):
            warn_caveat(f"the program never asked for its option {listed(unasked)}, so that has no effect")

    def _check_code(self) -> None:
        if self.code and self.command.executable() and self.command.digest() != self.code:
            raise RunFailure(f"{self.command.name} has been rebuilt or edited since the campaign began")

    def _account_of_an_early_end(
        self, program: RunningProgram, server: Server, objective: Objective, status: int
    ) -> str:
        when = f"after {objective.evaluations} of {objective.budget} evaluations"
        hint = ". To finish with most of the budget left, call mscbench_close" * (objective.evaluations > 0)
        return (
            f"{self.command.name} exited early, "
            f"{when if server.is_open else 'before it called mscbench_open'}. It "
            f"{program.account()}{'' if status else hint}"
        )


@contextlib.contextmanager
def _killed_once_over(program: RunningProgram, is_over: Callable[[], bool]) -> Iterator[None]:
    """Kill the program if it lingers after the end of its run. Until then it may write its own files."""
    has_left = threading.Event()

    def watch() -> None:
        while not (is_over() or has_left.wait(POLL_SECONDS)):
            pass
        if not has_left.wait(GRACE_SECONDS):
            program.kill()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        has_left.set()
