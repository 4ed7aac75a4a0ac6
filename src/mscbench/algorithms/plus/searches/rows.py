"""What a descent under constraints sees of a problem: f and the constraints at each point, as one row."""

import functools
import math

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing.exactness import Exactness, exactness_at
from mscbench.algorithms.plus.searches.retries import Retries
from mscbench.arrays import Floats, Points
from mscbench.objectives.constrained import ConstrainedObjective, Measured

SAMPLE = 4  # random points, from which the spread of each column is taken
MAX_COLUMNS = 40  # whose exactness is measured


class Rows:
    """One run's measuring of points of the standard box. It knows how exact each column is."""

    def __init__(self, objective: ConstrainedObjective, retries: Retries, workers: int) -> None:
        self.objective, self.workers = objective, workers
        self._box, self._retries = StandardBox(objective), retries
        self._exactness: list[Exactness] = []

    def at(self, points: Floats) -> Floats:
        in_the_problem, measure = self._box.to_problem(points), self.objective.measured
        pairs = self._retries.mended(in_the_problem, measure(in_the_problem), measure, _has_failed)
        return np.column_stack([[value for value, _ in pairs], [limits for _, limits in pairs]])

    def error_share(self, row: Floats) -> float:
        """Return the largest error in a row, as a share of its column's spread."""
        pairs = zip(self._exactness, row, strict=False)
        return max((each.error_of(v) / each.spread for each, v in pairs if each.share), default=0.0)

    def measure_exactness(self, rng: np.random.Generator) -> None:
        """Measure every column along one line through a random point."""
        points = rng.uniform(-HALF_WIDTH, HALF_WIDTH, (SAMPLE, self.objective.dimension))
        rows, is_real = self.at(points), ~self.objective.integrality
        usable = np.flatnonzero(np.isfinite(rows).all(axis=1))
        if len(usable) < 2 or not is_real.any():
            return
        centre, row, seed = points[usable[0]], rows[usable[0]], rng.integers(2**32)
        spreads = np.ptp(rows[usable] / 2, axis=0)
        known: dict[bytes, Floats] = {}

        def column(number: int, line: Points) -> list[float]:
            line = np.where(is_real, line, centre)
            if line.tobytes() not in known:
                known[line.tobytes()] = self.at(line)
            return [
                float(value) if math.isfinite(value) else math.inf
                for value in known[line.tobytes()][:, number]
            ]

        # With the same seed all columns ask for the same points.
        self._exactness = [
            exactness_at(
                functools.partial(column, number),
                centre,
                float(row[number]),
                float(spread),
                np.random.default_rng(seed),
            )
            if spread
            else Exactness()
            for number, spread in enumerate(spreads[:MAX_COLUMNS])
        ]


def _has_failed(pair: Measured) -> bool:
    return not (math.isfinite(pair[0]) and np.isfinite(pair[1]).all())
