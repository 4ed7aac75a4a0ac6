"""Searching a function that is a sum over groups of variables, one group at a time."""

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.plus.planning.account import Account, is_same
from mscbench.algorithms.plus.probing.grouping import regrouped
from mscbench.algorithms.plus.searches.lines import Lines
from mscbench.algorithms.plus.searches.repertoire import JSO, L_SRTDE, NL_SHADE, Searches
from mscbench.arrays import Indices
from mscbench.objectives.objective import Objective

STEPS, INEXACT_STEPS = 400, (12, 100, 200)  # along each single variable
FIRST_SEARCH = 200  # evaluations, times the group's weight
GROWTH = 1.3  # of a small group's budget, from one search to the next
LARGE = 5  # a group of so many variables is large
MOST_VARIABLES = 0.75  # with a larger share in one group, the searches of all variables do better
LARGE_SEARCH = 0.35  # the part of a large group's share that one search gets
SETTLED = 6  # a group is done when its minimum has been found again so often


def search_by_groups(objective: Objective, searches: Searches, groups: list[Indices], end: float) -> None:
    """Search single variables along lines, then larger groups by evolution until evaluation number `end`."""
    if single := [int(variables[0]) for variables in groups if len(variables) == 1]:
        _search_lines(objective, searches, single)
    if len(single) == len(groups):
        return
    with searches.stage(objective.remaining) as part:
        groups = regrouped(StandardBox(part), searches.best(), groups, searches.rng, searches.exactness)
    if max(map(len, groups)) <= MOST_VARIABLES * objective.dimension:
        _evolve(objective, searches, [variables for variables in groups if len(variables) > 1], end)


def _search_lines(objective: Objective, searches: Searches, variables: list[int]) -> None:
    """Search along single variables. An inexact function's old values mislead, so there it begins anew."""
    end = objective.evaluations + objective.remaining * len(variables) / objective.dimension
    at_once = searches.workers > 1
    for steps in INEXACT_STEPS if searches.exactness.level else (STEPS,):
        with searches.stage(end - objective.evaluations) as part:
            lines = Lines(searches.best(), objective.best_value, variables, searches.rng)
            lines.search(StandardBox(part), steps, searches.exactness, at_once)
        if searches.exactness.level:
            searches.polish(objective)


def _evolve(objective: Objective, searches: Searches, groups: list[Indices], end: float) -> None:
    """Give the groups turns of differential evolution. Finding a group's minimum again halves its share."""
    accounts = [Account(len(variables) ** 1.5) for variables in groups]
    affordable = (end - objective.evaluations) / sum(account.weight for account in accounts)
    first = min(FIRST_SEARCH, 0.8 * affordable)
    while objective.evaluations < end and not objective.done:
        unsettled = [pair for pair in zip(accounts, groups, strict=True) if pair[0].confirmations < SETTLED]
        if not unsettled:
            return
        account, variables = min(unsettled, key=lambda pair: pair[0].due(0.5 ** pair[0].confirmations))
        best, record, before = objective.best_point, objective.best_value, objective.evaluations
        if len(variables) >= LARGE:
            solver, per_weight = L_SRTDE, max(LARGE_SEARCH * affordable, first)
        else:
            solver, per_weight = (NL_SHADE, JSO)[account.turns % 2], first * GROWTH**account.turns
        found = searches.solve_with(solver, min(per_weight * account.weight, end - before), variables)
        if is_same(found, best[variables]):
            account.confirmations += 1
        elif objective.best_value < record:
            account.confirmations = 0
        account.charge(objective.evaluations - before)
