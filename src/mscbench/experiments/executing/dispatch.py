"""Handing out the runs: the longest first and short ones together, by what they are measured to cost."""

import math
import threading
import time
from collections.abc import Iterator

from mscbench.experiments.executing.cost import CostModel
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.planning.plan import Batch
from mscbench.logs.store.record import Run

BATCH_SECONDS = 0.25
RECOUNT_SECONDS = 0.5


class Dispatcher:
    """The queue of a campaign's runs. Workers' threads take batches as the coordinator records outcomes."""

    def __init__(self, batches: list[Batch]) -> None:
        self._costs = CostModel()
        self._lock = threading.Lock()
        self._batches = {batch.series: batch for batch in batches}
        self._unfinished = {batch.series: len(batch.trials) for batch in batches}
        # Runs are taken from the ends of these lists.
        self._waiting = {batch.series: batch.trials[::-1] for batch in batches}
        self._by_cost = batches[::-1]  # reversed, so that equally costly batches go in the order of the plan
        self._by_cost.sort(key=self._costs.seconds)
        self._scouts = self._costs.scouts(batches)
        self.seconds_spent = 0.0
        self._seconds_left = 0.0
        self._counted_at = -math.inf

    def __iter__(self) -> Iterator[Batch]:
        while True:
            with self._lock:
                batch = self._next_batch()
            if batch is None:
                return
            yield batch

    def record(self, outcomes: list[Outcome]) -> None:
        """Count these runs as finished, and update the cost estimates from them."""
        with self._lock:
            has_new_problem_cost = False
            for outcome in outcomes:
                self._unfinished[outcome.series] -= 1
                if isinstance(outcome, Run):
                    self.seconds_spent += outcome.seconds
                    has_new_problem_cost |= self._costs.learn(self._batches[outcome.series], outcome)
            if has_new_problem_cost:
                self._by_cost.sort(key=self._costs.seconds)

    def seconds_left(self) -> float:
        """Return the estimated seconds of all unfinished runs together."""
        if time.monotonic() - self._counted_at > RECOUNT_SECONDS:
            with self._lock:
                self._seconds_left = self._cost_of_unfinished_runs()
            self._counted_at = time.monotonic()
        return self._seconds_left

    def _cost_of_unfinished_runs(self) -> float:
        seconds = 0.0
        for series, count in self._unfinished.items():
            if count:
                seconds += count * self._costs.seconds(self._batches[series])
        return seconds

    def _next_batch(self) -> Batch | None:
        if self._scouts:
            return self._take(self._scouts.pop(), 1)
        while self._by_cost:
            costliest = self._by_cost[-1]
            if self._waiting[costliest.series]:
                return self._take(costliest, self._runs_at_a_time(costliest))
            self._by_cost.pop()
        return None

    def _runs_at_a_time(self, batch: Batch) -> int:
        if not self._costs.knows(batch):
            return 1
        return max(1, int(BATCH_SECONDS / self._costs.seconds(batch)))

    def _take(self, batch: Batch, size: int) -> Batch:
        waiting = self._waiting[batch.series]
        trials = [waiting.pop() for _ in range(min(size, len(waiting)))]
        return batch._replace(trials=trials)
