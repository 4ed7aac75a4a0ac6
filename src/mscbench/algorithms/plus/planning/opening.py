"""The first part of a run: a descent, probes of the function, and the searches that these call for."""

import math

import numpy as np

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.plus.options import PlusOptions
from mscbench.algorithms.plus.planning.by_groups import search_by_groups
from mscbench.algorithms.plus.probing.grouping import independent_groups
from mscbench.algorithms.plus.probing.probes import Texture, texture_of
from mscbench.algorithms.plus.searches.repertoire import LONG_REACH, Searches
from mscbench.arrays import Indices
from mscbench.objectives.objective import Objective

FIRST_ITERATIONS = 3  # enough for a sphere or a slope, which then need no probes; twice if f is inexact
ITERATIONS, ITERATIONS_PER_VARIABLE = 300, 5  # the descent's budget, in gradients of D evaluations
GROUPS_FROM = 300  # the budget per variable that searching by groups needs, unless each is one variable
MAX_PROBING, MAX_ON_GROUPS = 0.2, 0.97  # shares of the budget
TOO_COARSE = 1e-3  # an error of this share of f's spread hides which variables interact
FLOOR_POPULATION = 1.5  # as a multiple of CMA-ES's default population
FLOOR_SIGMA, LEAST_SIGMA = 5.0, 1e-3  # in the standard box
LEAST_VARIANCE = 1e-6  # as a share of the largest variance


class Opening:
    def __init__(
        self, options: PlusOptions, objective: Objective, searches: Searches, rng: np.random.Generator
    ) -> None:
        self._options, self._objective, self._searches, self._rng = options, objective, searches, rng
        self._descent = searches.descent_from(searches.best(), objective.best_value, LONG_REACH)

    @property
    def has_converged(self) -> bool:
        """Whether the first descent has ended at a minimum, and not at a kink or for lack of evaluations."""
        return self._descent.has_converged

    def run(self, end: float) -> Texture:
        objective = self._objective
        self._descend(FIRST_ITERATIONS * (2 if self._searches.exactness.level else 1))
        groups, texture = self._groups(), Texture.SMOOTH
        with self._searches.stage(objective.remaining) as part:
            texture = texture_of(StandardBox(part), self._rng, self._searches.exactness)
        is_smooth, all_are_single = texture is Texture.SMOOTH, len(groups) == objective.dimension
        if is_smooth and not all_are_single:
            self._descend()
        is_stuck = self._searches.meets_a_floor()
        if all_are_single or (len(groups) > 1 and objective.budget >= GROUPS_FROM * objective.dimension):
            spendable = MAX_ON_GROUPS * (end - objective.evaluations)
            search_by_groups(objective, self._searches, groups, objective.evaluations + spendable)
        elif self._options.cma and is_stuck:  # differences of values can tell no more, but their order can
            self._searches.cma(FLOOR_SIGMA, FLOOR_POPULATION, objective.remaining, self._searches.best())
        elif self._options.cma and is_smooth and not self._descent.has_converged:
            self._go_on_with_cma()
        return texture

    def _descend(self, iterations: float = math.inf) -> None:
        size = self._objective.dimension
        if self._options.descent:
            with self._searches.stage((ITERATIONS + ITERATIONS_PER_VARIABLE * size) * size) as part:
                self._descent.run(StandardBox(part), iterations)

    def _groups(self) -> list[Indices]:
        objective = self._objective
        if (
            self._options.groups
            and objective.best_value < math.inf
            and self._searches.exactness.share < TOO_COARSE
        ):
            with self._searches.stage(MAX_PROBING * objective.budget) as part:
                return independent_groups(
                    StandardBox(part), self._searches.best(), self._rng, self._searches.exactness
                )
        return []

    def _go_on_with_cma(self) -> None:
        """Run a CMA-ES from where the descent has stalled at a kink or run out of evaluations.

        Its first distribution has the shape that the descent has learnt.
        """
        inverse, searches = self._descent.inverse_hessian, self._searches
        if inverse is None or not np.isfinite(inverse).all():
            return
        variances, axes = np.linalg.eigh(inverse)
        if variances[-1] > 0:
            shape = (axes * np.maximum(variances / variances[-1], LEAST_VARIANCE)) @ axes.T
            sigma = min(max(self._descent.reach, LEAST_SIGMA), LONG_REACH)
            searches.shaped_cma(sigma, 1, self._objective.remaining, searches.best(), shape=shape)
