"""The search, in rounds of trials.

A trial makes its training runs in growing parts, called rungs, until it is pruned or has made them all.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from mscbench.tuning.search.advisor import Advisor
from mscbench.tuning.search.bench import Bench
from mscbench.tuning.search.journal import ContenderState, Journal, TuningContender, scorer_of
from mscbench.tuning.space.scoring import LOG_ERROR
from mscbench.tuning.space.task import TuningTask


@dataclass
class TuningSearch:
    """A tuning's search. `history` has the default and then all trials so far, each at its number."""

    task: TuningTask
    journal: Journal
    bench: Bench
    history: list[TuningContender] = field(default_factory=list)

    def rounds(self) -> Iterator[list[int]]:
        """Run each round, or read it from the journal. Yield the numbers of those trials that it just ran."""
        for round_number, numbers in enumerate(_numbers_by_round(self.task)):
            contenders = [_for_another_try(each) for each in self.journal.read_round(round_number)]
            finished = {each.number for each in contenders if each.state is not ContenderState.RUNNING}
            unfinished = [number for number in numbers if number not in finished]
            if unfinished:
                contenders = self._finish_round(round_number, numbers, contenders)
            # The stored round has more trials if an earlier call asked for more.
            self.history += contenders[: len(numbers)]
            yield unfinished

    def best_trial(self) -> TuningContender | None:
        """Return the complete trial with the best training score, or None if no trial is complete.

        FBTC moves in steps, so the log error decides a tie.
        """
        scorer = scorer_of(self.history)
        measures = (self.task.measure, LOG_ERROR)

        def losses(trial: TuningContender) -> list[float]:
            return [measure.sign * scorer.score(measure, trial.scored_runs) for measure in measures]

        complete = [trial for trial in self.history[1:] if trial.state is ContenderState.COMPLETE]
        return min(complete, key=losses, default=None)

    def _finish_round(
        self, round_number: int, numbers: range, stored: list[TuningContender]
    ) -> list[TuningContender]:
        """Add new trials to the stored ones until each number has one, and run all that are unfinished."""
        advisor = Advisor(self.task, round_number, self.history)
        if round_number == 0:
            proposed = [TuningContender(0, point=None)]
        else:
            points = advisor.propose(len(numbers))
            proposed = [TuningContender(number, point) for number, point in zip(numbers, points, strict=True)]
        contenders = stored + proposed[len(stored) :]
        self.journal.write_round(round_number, contenders)
        contenders = [self._with_a_known_outcome(each) for each in contenders]
        self._climb_rungs(contenders, advisor, self.journal.logs_of(round_number))
        self.journal.write_round(round_number, contenders)
        return contenders

    def _with_a_known_outcome(self, contender: TuningContender) -> TuningContender:
        """Return the contender with the outcome of an earlier trial of the same setting, if there is one.

        The same setting would give the same runs.
        """
        if contender.state is ContenderState.RUNNING:
            for earlier in self.history:
                if earlier.point == contender.point:
                    return replace(earlier, number=contender.number)
        return contender

    def _climb_rungs(self, contenders: list[TuningContender], advisor: Advisor, folder: Path) -> None:
        """Run the contenders rung by rung, until each is complete, pruned or failed."""
        rungs = self.task.rungs()
        for blocks in rungs:
            running = [each for each in contenders if each.state is ContenderState.RUNNING]
            settings = {each.label: self.task.options(each.point) for each in running}
            results = self.bench.run(settings, blocks, folder)
            for contender in running:
                if contender.label in results.failures:
                    contender.state = ContenderState.FAILED
                    contender.cause = results.failures[contender.label]
                    continue
                contender.rungs.append(sorted(results.runs[contender.label]))
                if blocks is rungs[-1]:
                    contender.state = ContenderState.COMPLETE
                elif advisor.is_hopeless(contender):
                    contender.state = ContenderState.PRUNED


def _numbers_by_round(task: TuningTask) -> list[range]:
    """Return the numbers of the trials in each round. The first round holds the default alone."""
    trials = range(1, task.trials + 1)
    rounds = [range(1)]
    for start in range(0, task.trials, task.round_size):
        rounds.append(trials[start : start + task.round_size])
    return rounds


def _for_another_try(contender: TuningContender) -> TuningContender:
    """Return a failed contender as a new one, since the cause may have passed. Its stored runs are kept."""
    if contender.state is ContenderState.FAILED:
        return TuningContender(contender.number, contender.point)
    return contender
