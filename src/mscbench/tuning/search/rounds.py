"""The search, in rounds of trials.

A trial makes its training runs in growing parts, called rungs, until it is pruned or has made them all.
"""

from collections.abc import Iterator
from dataclasses import replace

from mscbench.tuning.search.advisor import Advisor
from mscbench.tuning.search.bench import Bench
from mscbench.tuning.search.journal import Contender, Journal, scorer_of
from mscbench.tuning.space.scoring import LOG_ERROR
from mscbench.tuning.space.task import TuningTask


def search(task: TuningTask, journal: Journal, bench: Bench) -> Iterator[tuple[list[Contender], list[int]]]:
    """Run the rounds, or read those that the journal holds, and yield after each.

    Each item has the default and all trials so far, and the numbers of those that were run just now.
    """
    history: list[Contender] = []
    for number, numbers in enumerate(_rounds(task)):
        # Retry failed trials, since the cause may have passed. Their stored runs are not made again.
        candidates = [
            Contender(each.number, each.point) if each.state == "failed" else each
            for each in journal.read_round(number)
        ]
        unfinished = sorted(set(numbers) - {each.number for each in candidates if each.state != "running"})
        if unfinished:
            advisor = Advisor(task, number, history)
            points = advisor.propose(len(numbers)) if number else [None]
            candidates += list(map(Contender, numbers, points))[len(candidates) :]
            journal.write_round(number, candidates)
            candidates = [_or_its_twin(each, history) for each in candidates]
            _climb(task, candidates, advisor, bench, journal, number)
            journal.write_round(number, candidates)
        history += candidates[: len(numbers)]
        yield history, unfinished


def best_trial(task: TuningTask, history: list[Contender]) -> Contender | None:
    """Return the complete trial with the best training score, or None if no trial is complete.

    FBTC moves in steps, so the log error decides a tie.
    """
    scorer = scorer_of(history)

    def losses(trial: Contender) -> tuple[float, ...]:
        return tuple(each.sign * scorer.score(each, trial.scored_runs) for each in (task.measure, LOG_ERROR))

    return min(
        (each for each in history if each.number and each.state == "complete"), key=losses, default=None
    )


def _rounds(task: TuningTask) -> list[range]:
    """Return the numbers of the trials in each round. The first round holds the default alone."""
    starts = range(1, task.trials + 1, task.round_size)
    return [range(1), *(range(start, min(start + task.round_size, task.trials + 1)) for start in starts)]


def _or_its_twin(candidate: Contender, history: list[Contender]) -> Contender:
    """Return the candidate, or in place of its runs the outcome of an earlier trial of the same setting.

    The same setting would give the same runs.
    """
    twin = next((each for each in history if each.point == candidate.point), None)
    return replace(twin, number=candidate.number) if twin and candidate.state == "running" else candidate


def _climb(
    task: TuningTask,
    candidates: list[Contender],
    advisor: Advisor,
    bench: Bench,
    journal: Journal,
    number: int,
) -> None:
    """Run the candidates rung by rung, until each is complete, pruned or failed."""
    rungs = task.rungs()
    for blocks in rungs:
        running = [each for each in candidates if each.state == "running"]
        settings = {each.label: task.options(each.point) for each in running}
        outcomes = bench.run(settings, blocks, journal.logs_of(number))
        for candidate in running:
            outcome = outcomes[candidate.label]
            if isinstance(outcome, str):
                candidate.state, candidate.cause = "failed", outcome
                continue
            candidate.rungs.append(sorted(outcome))
            if blocks is rungs[-1]:
                candidate.state = "complete"
            elif advisor.is_hopeless(candidate):
                candidate.state = "pruned"
