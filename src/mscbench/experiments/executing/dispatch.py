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
        self._batches = {batch.series: batch for batch in batches}
        self._waiting = {batch.series: batch.trials[::-1] for batch in batches}
        self._unfinished = {batch.series: len(batch.trials) for batch in batches}
        self._lock = threading.Lock()
        self._order = batches[::-1]  # the last goes first
        self._sort()
        self._scouts = self._costs.scouts(batches)
        self.seconds_spent = 0.0
        self._left, self._counted_at = 0.0, -math.inf

    def __iter__(self) -> Iterator[Batch]:
        while batch := self._next():
            yield batch

    def record(self, outcomes: list[Outcome]) -> None:
        """Count these runs as finished, and update the cost estimates from them."""
        with self._lock:
            is_news = False
            for outcome in outcomes:
                self._unfinished[outcome.series] -= 1
                if isinstance(outcome, Run):
                    self.seconds_spent += outcome.seconds
                    is_news |= self._costs.learn(self._batches[outcome.series], outcome)
            if is_news:
                self._sort()

    def seconds_left(self) -> float:
        """Return the estimated seconds of all unfinished runs together."""
        if time.monotonic() - self._counted_at > RECOUNT_SECONDS:
            with self._lock:
                each = (
                    count * self._costs.seconds(self._batches[series])
                    for series, count in self._unfinished.items()
                    if count
                )
                self._left, self._counted_at = sum(each), time.monotonic()
        return self._left

    def _sort(self) -> None:
        self._order.sort(key=self._costs.seconds)

    def _next(self) -> Batch | None:
        with self._lock:
            if self._scouts:
                return self._take(self._scouts.pop(), 1)
            while self._order and not self._waiting[self._order[-1].series]:
                self._order.pop()
            if not self._order:
                return None
            batch = self._order[-1]
            size = BATCH_SECONDS / self._costs.seconds(batch) if self._costs.knows(batch) else 1
            return self._take(batch, max(1, int(size)))

    def _take(self, batch: Batch, size: int) -> Batch:
        waiting = self._waiting[batch.series]
        return batch._replace(trials=[waiting.pop() for _ in range(min(size, len(waiting)))])
