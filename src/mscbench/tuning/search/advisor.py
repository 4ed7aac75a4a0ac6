"""Asking Optuna which settings to try, and which trials to give up."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from mscbench.tuning.search.journal import Contender, scorer_of
from mscbench.tuning.space.options import OptionChoices, OptionRange, Point
from mscbench.tuning.space.task import TuningTask

RANDOM_TRIALS = 8
LEAST_RIVALS = 4  # the earlier trials that a rung needs before any trial is pruned there


class Advisor:
    """Optuna's advice for one round of trials.

    An advisor knows the earlier rounds and nothing else. So neither the number of cores nor killing and
    resuming the tuning changes its advice.
    """

    def __init__(self, task: TuningTask, round_number: int, earlier: list[Contender]) -> None:
        self._measure = task.measure
        self._scorer = scorer_of(earlier)
        self._distributions = {name: _distribution(task.space[name]) for name in sorted(task.space)}
        seed = int(np.random.default_rng([task.seed, round_number]).integers(2**32))
        with _quietly():
            self._study = optuna.create_study(
                sampler=optuna.samplers.TPESampler(
                    n_startup_trials=RANDOM_TRIALS, seed=seed, multivariate=True, constant_liar=True
                ),
            )
            # The judge counts pruned trials as complete: the survivors' median would rise out of reach.
            self._judge = optuna.create_study(
                pruner=optuna.pruners.MedianPruner(n_min_trials=LEAST_RIVALS, n_startup_trials=LEAST_RIVALS)
            )
            trials = [self._as_trial(each) for each in earlier if each.point is not None]
            self._study.add_trials(trials)
            rivals = [trial.intermediate_values for trial in trials if trial.intermediate_values]
            self._judge.add_trials([create_trial(value=0, intermediate_values=losses) for losses in rivals])

    def propose(self, count: int) -> list[Point]:
        with _quietly():
            return [self._study.ask(self._distributions).params for _ in range(count)]

    def is_hopeless(self, candidate: Contender) -> bool:
        """Whether the candidate is worse than the median of the earlier trials that made the same runs."""
        if len(self._judge.get_trials(deepcopy=False)) < LEAST_RIVALS:
            return False
        # Pass the latest rung alone, or Optuna would judge the trial by its luckiest rung.
        latest = dict([self._losses(candidate).popitem()])
        return self._judge.pruner.prune(
            self._judge, create_trial(state=TrialState.RUNNING, intermediate_values=latest)
        )

    def _losses(self, candidate: Contender) -> dict[int, float]:
        """Return the candidate's score at each rung, with the sign that makes lower better."""
        scores = (self._scorer.score(self._measure, scored_runs) for scored_runs in candidate.rungs)
        return {rung: self._measure.sign * score for rung, score in enumerate(scores)}

    def _as_trial(self, candidate: Contender) -> FrozenTrial:
        """Return a finished candidate as an Optuna trial.

        A failed candidate counts as pruned at once. Optuna would forget a failure, and try its like again.
        """
        losses = {} if candidate.state == "failed" else self._losses(candidate)
        is_complete = candidate.state == "complete"
        return create_trial(
            state=TrialState.COMPLETE if is_complete else TrialState.PRUNED,
            value=losses[len(losses) - 1] if is_complete else None,
            params=candidate.point,
            distributions=self._distributions,
            intermediate_values=losses,
        )


def _distribution(values: OptionRange | OptionChoices) -> BaseDistribution:
    if isinstance(values, OptionChoices):
        return CategoricalDistribution(range(len(values.values)))
    if values.is_whole:
        return IntDistribution(int(values.low), int(values.high), values.log)
    return FloatDistribution(values.low, values.high, values.log)


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
