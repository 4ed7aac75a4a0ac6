"""Choosing the budget at which each cell's runs are compared."""

from typing import Any

import polars as pl

from mscbench.analysis.runs.choosing.functions import warn_of_quirks
from mscbench.analysis.runs.frame.columns import CELL, cell_name, official_budget, with_errors
from mscbench.analysis.runs.frame.failures import finished, warn_of_failures
from mscbench.analysis.runs.frame.row_kinds import is_of_built_in_suite, only_runs
from mscbench.analysis.runs.results import Results, frame_of, traces_of
from mscbench.arguments import notation
from mscbench.errors import InputError, warn_caveat
from mscbench.logs.names import budget_text
from mscbench.suites.catalog import SUITES


def at_one_budget(results: Results, budget: Any = None, with_summaries: bool = False) -> pl.DataFrame:
    """Return each cell's runs at `budget`, else at its official budget, else at its largest.

    A run that states its budget has planned by it, and is never cut to a smaller one. A run that states none
    (COCO data, most IOH logs) is read as it stood at the chosen budget. Printed summaries are left out,
    unless the caller can deal with them.
    """
    frame = frame_of(results)
    if not with_summaries:
        frame = only_runs(frame)
    parts = []
    for cell in frame.partition_by(CELL):
        if budget is None:
            chosen: int | None = _default_budget(cell)
        else:
            chosen = _users_budget(cell, budget)
        if chosen is None:
            warn_caveat(f"{_name_of(cell)} has no runs at that budget and is left out")
        else:
            parts += _runs_at(results, cell, chosen)
    if not parts:
        raise _no_runs_at(budget, frame_of(results))
    selected = pl.concat(parts)
    warn_of_failures(selected)
    warn_of_quirks(selected)
    return selected


def rows_at_budgets(table: pl.DataFrame, budget: Any, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of a table of these runs that are at the user's budgets, which may be several."""
    if budget is None or table.is_empty():
        return table
    parts = []
    for (suite, dimension), rows in table.group_by(CELL, maintain_order=True):
        wanted = _wanted_budgets(budget, runs.filter(suite=suite, dimension=dimension))
        parts.append(rows.filter(pl.col("budget").is_in(wanted)))
    kept = pl.concat(parts)
    if kept.is_empty():
        raise _no_runs_at(budget, table)
    return kept


def _no_runs_at(budget: Any, rows: pl.DataFrame) -> InputError:
    present = ", ".join(map(budget_text, rows["budget"].unique().sort()))
    return InputError(f"there are no runs at the budget {budget}; choose from {present}")


def _name_of(cell: pl.DataFrame) -> str:
    return cell_name(cell["suite"][0], cell["dimension"][0])


def _wanted_budgets(budget: Any, cell: pl.DataFrame) -> list[int]:
    """Return the numbers of evaluations that a user's `budget`, such as "1e3D", means in this cell."""
    return notation.budgets(budget, cell["dimension"][0], official_budget(cell))


def _stated_budgets(runs: pl.DataFrame) -> list[int]:
    return runs.filter("has_stated_budget")["budget"].unique().sort().to_list()


def _users_budget(cell: pl.DataFrame, budget: Any) -> int | None:
    """Return the one among the user's budgets at which the cell has runs, or None if there is none."""
    wanted = _wanted_budgets(budget, cell)
    stated = _stated_budgets(cell)
    usable = [number for number in wanted if number in stated]
    if not usable and not cell["has_stated_budget"].all():
        usable = wanted  # runs that state no budget can be read at any
    if not usable:
        return None
    if len(usable) > 1:
        raise InputError("this table takes one budget per cell; `--by budget` sets several side by side")
    return usable[0]


def _default_budget(cell: pl.DataFrame) -> int:
    """Return the cell's official budget if it has runs there, and otherwise its largest."""
    # A budget at which every run failed would hide the results at the others.
    stated = _stated_budgets(finished(cell)) or _stated_budgets(cell)
    if not stated:
        return int(max(cell["budget"]))
    official = official_budget(cell)
    if official is not None and official in stated:
        return official
    suite = cell["suite"][0]
    has_agreed_budget = not is_of_built_in_suite(cell) or SUITES[suite].has_agreed_budget
    if official and (has_agreed_budget or len(stated) > 1):
        name = _name_of(cell)
        if has_agreed_budget and cell["has_own_dimension"][0]:
            name = suite  # one warning then serves all its dimensions
        warn_caveat(f"{name} is taken at {max(stated)} evaluations, not the official {official}")
    return max(stated)


def _runs_at(results: Results, cell: pl.DataFrame, budget: int) -> list[pl.DataFrame]:
    """Return each algorithm's runs in one cell at this budget, and warn of the algorithms that have none."""
    kept = cell.filter(~pl.col("has_stated_budget") | (pl.col("budget") == budget))
    absent = sorted(set(cell["algorithm"]) - set(kept["algorithm"]))
    if absent:
        _warn_of_absent_algorithms(cell, budget, absent)
    parts = []
    for runs in kept.partition_by("algorithm", "has_stated_budget"):
        if runs["has_stated_budget"][0]:
            parts.append(runs)
        else:
            parts.append(_read_at(results, runs, budget))
    return parts


def _warn_of_absent_algorithms(cell: pl.DataFrame, budget: int, absent: list[str]) -> None:
    rule = "runs are compared only with runs of the same budget"
    if cell["at"].is_not_null().any():
        rule += ", also under --at"
    choices = ", ".join(map(budget_text, sorted({budget, *_stated_budgets(cell)})))
    warn_caveat(
        f"{_name_of(cell)} is compared at the budget {budget}, where there are no runs of "
        f"{', '.join(absent)}. Those are left out, since {rule}; --budget chooses among {choices}"
    )


def _read_at(results: Results, runs: pl.DataFrame, budget: int) -> pl.DataFrame:
    """Return one algorithm's runs that state no budget, as they stood after `budget` evaluations.

    Runs without a trace cannot be cut, and keep their final errors.
    """
    cell = _name_of(runs)
    finding = f"{runs['algorithm'][0]} on {cell} states no budget"
    longest = runs["budget"][0]
    runs = runs.with_columns(budget=pl.lit(budget, pl.Int64))
    if not runs["has_trace"].all():
        if frame_of(results)["budget"].max():
            warn_caveat(f"{finding}, so its final errors may be from another one")
        else:
            warn_caveat(f"{cell}: no table states a budget; make sure that all algorithms had the same")
        return runs
    finding += f"; its longest run has {longest} evaluations"
    if longest > budget:
        warn_caveat(f"{finding}, and it is compared as it stood after {budget}")
        return with_errors(pl.concat(_cut(results, part, budget) for part in runs.partition_by("function")))
    if longest < budget:
        finding += f", fewer than the {budget} at which it is compared"
    warn_caveat(finding)
    return runs


def _cut(results: Results, runs: pl.DataFrame, budget: int) -> pl.DataFrame:
    traces = traces_of(results, runs, as_minimised=True)
    minimised = pl.Series([float(trace.error_at([budget])[0]) for trace in traces])
    return runs.with_columns(minimised=minimised, evaluations=pl.col("evaluations").clip(upper_bound=budget))
