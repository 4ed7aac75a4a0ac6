"""Asking Optuna which settings to try, and which trials to give up."""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from mscbench.tuning.search.journal import ContenderState, TuningContender, scorer_of
from mscbench.tuning.space.options import OptionChoices, OptionRange, Point
from mscbench.tuning.space.task import TuningTask

RANDOM_TRIALS = 8
LEAST_RIVALS = 4  # the earlier trials that a rung needs before any trial is pruned there


class Advisor:
    """Optuna's advice for one round of trials.

    An advisor knows the earlier rounds and nothing else. So neither the number of cores nor killing and
    resuming the tuning changes its advice.
    """

    def __init__(self, task: TuningTask, round_number: int, earlier: list[TuningContender]) -> None:
        self._measure = task.measure
        self._scorer = scorer_of(earlier)
        self._distributions = {name: _distribution(task.space[name]) for name in sorted(task.space)}
        seed = int(np.random.default_rng([task.seed, round_number]).integers(2**32))
        with _quietly():
            trials = [self._as_trial(each) for each in earlier if each.point is not None]
            self._proposer = _study_for_proposing(trials, seed)
            self._judge = _study_for_pruning(trials)

    def propose(self, count: int) -> list[Point]:
        """Return so many settings to try next."""
        with _quietly():
            return [self._proposer.ask(self._distributions).params for _ in range(count)]

    def is_hopeless(self, contender: TuningContender) -> bool:
        """Whether the contender is worse than the median of the earlier trials that made the same runs."""
        if len(self._judge.get_trials(deepcopy=False)) < LEAST_RIVALS:
            return False
        # Pass the latest rung alone, or Optuna would judge the trial by its luckiest rung.
        rung, loss = self._losses(contender).popitem()
        trial = create_trial(state=TrialState.RUNNING, intermediate_values={rung: loss})
        return self._judge.pruner.prune(self._judge, trial)

    def _losses(self, contender: TuningContender) -> dict[int, float]:
        """Return the contender's score at each rung, with the sign that makes lower better."""
        scores = (self._scorer.score(self._measure, scored_runs) for scored_runs in contender.rungs)
        return {rung: self._measure.sign * score for rung, score in enumerate(scores)}

    def _as_trial(self, contender: TuningContender) -> FrozenTrial:
        """Return a finished contender as an Optuna trial.

        A failed contender counts as pruned at once. Optuna would forget a failure, and try its like again.
        """
        losses = {}
        if contender.state is not ContenderState.FAILED:
            losses = self._losses(contender)
        state = TrialState.PRUNED
        final_loss = None
        if contender.state is ContenderState.COMPLETE:
            state = TrialState.COMPLETE
            final_loss = losses[max(losses)]
        return create_trial(
            state=state,
            value=final_loss,
            params=contender.point,
            distributions=self._distributions,
            intermediate_values=losses,
        )


def _study_for_proposing(trials: list[FrozenTrial], seed: int) -> optuna.Study:
    sampler = optuna.samplers.TPESampler(
        n_startup_trials=RANDOM_TRIALS, seed=seed, multivariate=True, constant_liar=True
    )
    study = optuna.create_study(sampler=sampler)
    study.add_trials(trials)
    return study


def _study_for_pruning(trials: list[FrozenTrial]) -> optuna.Study:
    """Return a study that counts pruned trials as complete. The survivors' median would rise out of reach."""
    pruner = optuna.pruners.MedianPruner(n_min_trials=LEAST_RIVALS, n_startup_trials=LEAST_RIVALS)
    study = optuna.create_study(pruner=pruner)
    for trial in trials:
        if trial.intermediate_values:
            study.add_trial(create_trial(value=0, intermediate_values=trial.intermediate_values))
    return study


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
