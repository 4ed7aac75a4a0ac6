"""A linear-quadratic model that ranks a generation from few evaluations, after Hansen (2019)."""

import contextlib
import math

import numpy as np

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.plus.strategy import Strategy
from mscbench.objective import Floats

TRUSTED = 0.85  # Kendall's correlation of model and values
MAX_TERMS = 140  # beyond so many, the model has no mixed terms
NEWEST = 15  # points by which the model is judged


class Surrogate:
    def __init__(self, box: StandardBox, strategy: Strategy) -> None:
        self._box, self._strategy, size = box, strategy, len(strategy.mean)
        self._pairs = np.triu_indices(size, 1)
        full = (size + 1) * (size + 2) // 2
        self._sizes = [size + 1, 2 * size + 1, *([full] if full <= MAX_TERMS else [])]
        self._points: Floats = np.empty((0, size))
        self._values: Floats = np.empty(0)
        self._model: Floats | None = None
        self.latest: list[float] = []  # the values that the last generation needed

    def ranked(self, points: Floats) -> Floats:
        """The best first, with the model's minimum in place of one.

        They are evaluated in the model's order until the model can be trusted.
        """
        values, count = np.full(len(points), math.nan), 1
        self._fit()
        if self._model is not None:
            points[0] = self._minimum(self._model)
        predicted = self._predicted(points)
        while len(waiting := np.flatnonzero(np.isnan(values))):
            chosen = waiting[
                np.argsort(predicted[waiting], kind="stable")[: count if self._model is not None else None]
            ]
            values[chosen] = self._box.evaluate(points[chosen])
            self.latest = values[~np.isnan(values)].tolist()
            self._remember(points[chosen], values[chosen])
            self._fit()
            predicted = self._predicted(points)
            if len(chosen) < len(waiting) and self._is_trusted():
                return points[np.argsort(predicted, kind="stable")]
            count = math.ceil((len(points) - len(waiting) + count) / 2)
        return points[np.argsort(values, kind="stable")]

    def _minimum(self, model: Floats) -> Floats:
        size = len(self._strategy.mean)
        slope, bends, mixed = np.split(model[1:], [size, 2 * size])
        hessian = np.zeros((size, size))
        if len(mixed):
            hessian[self._pairs] = mixed
        hessian += hessian.T + (np.diag(2 * bends) if len(bends) else 0)
        curvatures, axes = np.linalg.eigh(hessian)
        step = -axes @ (slope @ axes / np.maximum(np.abs(curvatures), 1e-9))
        return self._strategy.at(step)

    def _remember(self, points: Floats, values: Floats) -> None:
        kept, is_finite = -max(2 * self._sizes[-1], self._strategy.population), np.isfinite(values)
        order = np.argsort(-values[is_finite])
        self._points = np.vstack([self._points, points[is_finite][order]])[kept:]
        self._values = np.append(self._values, values[is_finite][order])[kept:]

    def _terms(self, points: Floats, count: int) -> Floats:
        z = self._strategy.whitened(points)
        parts = [np.ones((len(z), 1)), z, z * z]
        if count > self._sizes[1]:
            parts.append(z[:, self._pairs[0]] * z[:, self._pairs[1]])
        return np.hstack(parts)[:, :count]

    def _fit(self) -> None:
        """To the better three quarters, with the best weighted most."""
        self._model = None
        count = max((size for size in self._sizes if 1.1 * size <= len(self._values)), default=0)
        used = np.argsort(self._values, kind="stable")[
            : max(math.ceil(1.1 * count), 3 * len(self._values) // 4)
        ]
        rises = self._values[used] / 2 - self._values[used[:1]] / 2
        if count and rises[-1] > 0:
            weights = np.linspace(20, 1, len(used))
            terms = self._terms(self._points[used], count) * weights[:, None]
            products = terms.T @ terms
            products[np.diag_indices(count)] *= 1 + 1e-12
            with contextlib.suppress(np.linalg.LinAlgError):
                self._model = np.linalg.solve(products, (weights * (rises / rises[-1])) @ terms)

    def _predicted(self, points: Floats) -> Floats:
        return (
            np.zeros(len(points))
            if self._model is None
            else self._terms(points, len(self._model)) @ self._model
        )

    def _is_trusted(self) -> bool:
        values, predicted = self._values[-NEWEST:], self._predicted(self._points[-NEWEST:])
        agreement = np.sign(np.subtract.outer(values / 2, values / 2)) * np.sign(
            np.subtract.outer(predicted, predicted)
        )
        return self._model is not None and agreement.sum() >= TRUSTED * len(values) * (len(values) - 1)
