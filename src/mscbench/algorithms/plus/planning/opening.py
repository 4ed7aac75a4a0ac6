"""The first part of a run: a descent, probes of the function, and the searches that these call for.

If the probes find that f is a sum over groups of variables, the groups are searched one at a time.
"""

import math
from dataclasses import dataclass

import numpy as np

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.plus.options import PlusOptions
from mscbench.algorithms.plus.planning.account import Account, has_best_point_at
from mscbench.algorithms.plus.probing import Texture, independent_groups, regrouped, texture_of
from mscbench.algorithms.plus.searches.lines import LineSearches
from mscbench.algorithms.plus.searches.repertoire import JSO, L_SRTDE, LONG_REACH, NL_SHADE, Searches
from mscbench.algorithms.solver import Solver
from mscbench.arrays import Indices

# The first descent.
FIRST_ITERATIONS = 3  # enough for a sphere or a slope, which then need no probes; twice if f is inexact
# Its budget, in gradients of D evaluations, is the first of these plus D times the second.
ITERATIONS = 300
ITERATIONS_PER_VARIABLE = 5

# The CMA-ES that takes over from it.
FLOOR_POPULATION = 1.5  # as a multiple of the default population
FLOOR_SIGMA = 5.0  # in the standard box
LEAST_SIGMA = 1e-3  # likewise
LEAST_VARIANCE = 1e-6  # as a share of the largest variance

# Whether to search by groups.
TOO_COARSE = 1e-3  # an error of this share of f's spread hides which variables interact
MAX_PROBING = 0.2  # the share of the budget for finding the groups
MAX_ON_GROUPS = 0.97  # the share of the remaining budget for searching them
GROUPS_FROM = 300  # the budget per variable that searching by groups needs, unless each is one variable
MOST_VARIABLES = 0.75  # with a larger share in one group, the searches of all variables do better

# How to search them.
LINE_STEPS = 400  # along each single variable
INEXACT_LINE_STEPS = (12, 100, 200)  # in three rounds, on an inexact function
FIRST_SEARCH = 200  # evaluations, times the group's weight
GROWTH = 1.3  # of a small group's budget, from one search to the next
LARGE_GROUP = 5  # variables, at least
LARGE_SEARCH = 0.35  # the part of a large group's share that one search gets
SETTLED = 6  # a group is done when its minimum has been found again so often


class Opening:
    """The first part of one run."""

    def __init__(self, options: PlusOptions, searches: Searches) -> None:
        self._options = options
        self._searches = searches
        self._objective = searches.objective
        self._descent = searches.descent_from(searches.best_point(), self._objective.best_value, LONG_REACH)

    @property
    def has_converged(self) -> bool:
        """Whether the first descent has ended at a minimum, and not at a kink or for lack of evaluations."""
        return self._descent.has_converged

    def run(self, end: float) -> Texture:
        """Descend, probe and search, and return the function's texture.

        A search by groups is planned to finish before evaluation number `end`.
        """
        objective = self._objective
        searches = self._searches
        if searches.exactness.is_exact:
            self._descend(FIRST_ITERATIONS)
        else:
            self._descend(2 * FIRST_ITERATIONS)
        groups = self._find_groups()
        texture = self._find_texture()
        is_smooth = texture is Texture.SMOOTH
        all_are_single = len(groups) == objective.dimension
        if is_smooth and not all_are_single:
            self._descend()

        has_floor = searches.error_has_a_floor()
        if all_are_single or (len(groups) > 1 and objective.budget >= GROUPS_FROM * objective.dimension):
            spendable = MAX_ON_GROUPS * (end - objective.evaluations)
            _search_by_groups(searches, groups, objective.evaluations + spendable)
        elif self._options.cma and has_floor:  # differences of values can tell no more, but their order can
            searches.cma(FLOOR_SIGMA, FLOOR_POPULATION, objective.remaining, searches.best_point())
        elif self._options.cma and is_smooth and not self.has_converged:
            self._go_on_with_cma()
        return texture

    def _descend(self, iterations: float = math.inf) -> None:
        if not self._options.descent:
            return
        dimension = self._objective.dimension
        gradients = ITERATIONS + ITERATIONS_PER_VARIABLE * dimension
        with self._searches.stage(gradients * dimension) as part:
            self._descent.run(StandardBox(part), iterations)

    def _find_groups(self) -> list[Indices]:
        """Return the groups of variables that do not interact, or no group if that cannot be told."""
        searches = self._searches
        can_tell = self._objective.best_value < math.inf and searches.exactness.share < TOO_COARSE
        if self._options.groups and can_tell:
            with searches.stage(MAX_PROBING * self._objective.budget) as part:
                box = StandardBox(part)
                return independent_groups(box, searches.best_point(), searches.rng, searches.exactness)
        return []  # also if the stage's budget has run out

    def _find_texture(self) -> Texture:
        with self._searches.stage(self._objective.remaining) as part:
            return texture_of(StandardBox(part), self._searches.rng, self._searches.exactness)
        return Texture.SMOOTH  # the budget has run out

    def _go_on_with_cma(self) -> None:
        """Run a CMA-ES from where the descent has stalled at a kink or run out of evaluations.

        Its first distribution has the shape that the descent has learnt.
        """
        inverse = self._descent.inverse_hessian
        if inverse is None or not np.isfinite(inverse).all():
            return
        variances, axes = np.linalg.eigh(inverse)
        if variances[-1] > 0:
            shape = (axes * np.maximum(variances / variances[-1], LEAST_VARIANCE)) @ axes.T
            sigma = min(max(self._descent.reach, LEAST_SIGMA), LONG_REACH)
            start = self._searches.best_point()
            self._searches.shaped_cma(sigma, 1, self._objective.remaining, start, shape=shape)


def _search_by_groups(searches: Searches, groups: list[Indices], end: float) -> None:
    """Search single variables along lines, then larger groups by evolution until evaluation number `end`."""
    objective = searches.objective
    single = [int(variables[0]) for variables in groups if len(variables) == 1]
    if single:
        _search_lines(searches, single)
    if len(single) == len(groups):
        return
    with searches.stage(objective.remaining) as part:
        groups = regrouped(StandardBox(part), searches.best_point(), groups, searches.rng, searches.exactness)
    if max(map(len, groups)) <= MOST_VARIABLES * objective.dimension:
        _evolve_groups(searches, [variables for variables in groups if len(variables) > 1], end)


def _search_lines(searches: Searches, variables: list[int]) -> None:
    """Search along single variables, with their share of the remaining budget.

    On an inexact function the values of earlier steps mislead. So there the search starts afresh in each of
    several rounds, and a short descent follows each.
    """
    objective = searches.objective
    end = objective.evaluations + objective.remaining * len(variables) / objective.dimension

    def make_round(steps: int) -> None:
        with searches.stage(end - objective.evaluations) as part:
            lines = LineSearches(searches.best_point(), objective.best_value, variables, searches.rng)
            lines.search(StandardBox(part), steps, searches.exactness, at_once=searches.workers > 1)

    if searches.exactness.is_exact:
        make_round(LINE_STEPS)
        return
    for steps in INEXACT_LINE_STEPS:
        make_round(steps)
        searches.polish(objective)


@dataclass
class _GroupAccount:
    """A group of variables, and its claim on the budget."""

    variables: Indices
    account: Account
    confirmations: int = 0  # the turns that found its best point again, since that last moved

    def due(self) -> float:
        """Return the account's `due`, with the group's share halved for each confirmation."""
        return self.account.due(0.5**self.confirmations)


def _evolve_groups(searches: Searches, groups: list[Indices], end: float) -> None:
    """Give the groups turns of differential evolution, until all are settled or evaluation number `end`."""
    objective = searches.objective
    claims = [_GroupAccount(variables, Account(weight=len(variables) ** 1.5)) for variables in groups]
    # Evaluations per unit of weight.
    affordable = (end - objective.evaluations) / sum(claim.account.weight for claim in claims)
    while objective.evaluations < end and not objective.done:
        unsettled = [claim for claim in claims if claim.confirmations < SETTLED]
        if not unsettled:
            return
        claim = min(unsettled, key=_GroupAccount.due)
        best_point = objective.best_point
        best_value = objective.best_value
        before = objective.evaluations
        solver, budget = _next_search(claim, affordable)
        found = searches.solve_with(solver, min(budget, end - before), claim.variables)
        if has_best_point_at(found, best_point[claim.variables]):
            claim.confirmations += 1
        elif objective.best_value < best_value:
            claim.confirmations = 0
        claim.account.charge(objective.evaluations - before)


def _next_search(claim: _GroupAccount, affordable: float) -> tuple[Solver, float]:
    """Return the solver and the budget for a group's next turn."""
    account = claim.account
    first = min(FIRST_SEARCH, 0.8 * affordable)
    if len(claim.variables) >= LARGE_GROUP:
        return L_SRTDE, max(LARGE_SEARCH * affordable, first) * account.weight
    budget = first * GROWTH**account.turns * account.weight
    if account.turns % 2:
        return JSO, budget
    return NL_SHADE, budget
