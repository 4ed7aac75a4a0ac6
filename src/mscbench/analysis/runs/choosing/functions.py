"""Choosing the runs that can be compared, and saying what was left out or differs."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from mscbench.analysis.runs.frame.columns import CELL, FUNCTION, RUN_COUNT, with_errors
from mscbench.analysis.runs.frame.failures import finished, warn_of_failures
from mscbench.analysis.runs.frame.row_kinds import only_runs
from mscbench.analysis.runs.results import Results, frame_of, traces_of
from mscbench.arguments import notation
from mscbench.errors import InputError, as_ranges, require, warn_caveat
from mscbench.logs.names import budget_text
from mscbench.suites.catalog import SHARED_NAMES, SUITES


def cell_name(suite: str, dimension: int | None) -> str:
    return suite if not dimension else f"{suite} D={dimension}"


def when(runs: pl.DataFrame, noun: str) -> str:
    """Return a noun with the time at which runs are read: "final error", or "error after 500 evaluations"."""
    cuts = runs["at"].drop_nulls().unique().sort()
    return f"{noun} after {' or '.join(map(budget_text, cuts))} evaluations" if len(cuts) else f"final {noun}"


def at_one_budget(results: Results, budget: Any = None, with_summaries: bool = False) -> pl.DataFrame:
    """Return each cell's runs at `budget`, else at its official budget, else at its largest.

    A run that states its budget has planned by it, and is never cut to a smaller one. A run that states none
    (COCO data, most IOH logs) is read as it stood at the chosen budget. Printed summaries are left out,
    unless the caller can deal with them.
    """
    parts, frame = [], frame_of(results) if with_summaries else only_runs(frame_of(results))
    for (suite, dimension), cell in frame.group_by(CELL, maintain_order=True):
        name, chosen = cell_name(suite, dimension), _choose_budget(cell, budget)
        if chosen is None:
            warn_caveat(f"{name} has no runs at that budget and is left out")
            continue
        kept = cell.filter(~pl.col("has_stated_budget") | (pl.col("budget") == chosen))
        if absent := sorted(set(cell["algorithm"]) - set(kept["algorithm"])):
            warn_caveat(
                f"{name} is compared at {chosen} evaluations, where there are no runs of {', '.join(absent)}"
            )
        for (_, is_stated), part in kept.group_by("algorithm", "has_stated_budget", maintain_order=True):
            parts.append(part if is_stated else _as_at(results, part, chosen, name))
    if not parts:
        present = ", ".join(map(budget_text, frame_of(results)["budget"].unique().sort()))
        raise InputError(f"there are no runs at the budget {budget}; choose from {present}")
    selected = pl.concat(parts)
    warn_of_failures(selected)
    warn_of_quirks(selected)
    return selected


def warn_of_quirks(runs: pl.DataFrame) -> None:
    """Warn of what a reader must know about these built-in problems."""
    problems = runs.filter("is_built_in").select("suite", "function").unique().iter_rows()
    for warning in sorted({SUITES[suite].problem(function).warning for suite, function in problems} - {""}):
        warn_caveat(warning)


def wanted_budgets(budget: Any, cell: pl.DataFrame) -> list[int]:
    """Return the numbers of evaluations that a user's `budget`, such as "1e3D", means in this cell."""
    return notation.budgets(budget, cell["dimension"][0], _official_budget(cell))


def _official_budget(cell: pl.DataFrame) -> int | None:
    return max(cell["official"].drop_nulls().unique(), default=None)


def with_families(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs with a column `family`: the dimension whose functions are compared together.

    The family is null in a suite whose problems each have a dimension of their own. Such a suite is compared
    as a whole, since split by dimension each problem would stand alone. So is `classic`, unless its first 13
    functions come at several dimensions: then each of those is a family, and the others' family is null.
    """
    is_own = ~pl.col("is_built_in") & pl.col("name").is_not_null().all().over("suite")
    is_fixed = pl.col("has_own_dimension")
    has_one_free = (pl.col("dimension").filter(~is_fixed).n_unique() <= 1) & is_fixed.any()
    has_one_each = (pl.col("dimension").n_unique().over("suite", "function") == 1).alias("has_one_each")
    is_whole = (is_own & pl.col("has_one_each").all().over("suite")) | has_one_free.over("suite") | is_fixed
    is_mixed = is_whole & (pl.col("dimension").n_unique().over("suite") > 1)
    return (
        runs.with_columns(has_one_each)
        .with_columns(family=pl.when(~is_mixed).then("dimension"))
        .drop("has_one_each")
    )


def _choose_budget(cell: pl.DataFrame, budget: Any) -> int | None:
    suite, dimension = cell.select(CELL).row(0)
    stated = cell.filter("has_stated_budget")["budget"].unique().sort().to_list()
    if budget is not None:
        wanted = wanted_budgets(budget, cell)
        usable = [b for b in wanted if b in stated] or ([] if cell["has_stated_budget"].all() else wanted)
        if len(usable) > 1:
            raise InputError("this table takes one budget per cell; `--by budget` sets several side by side")
        return usable[0] if usable else None
    # A budget at which every run failed would hide the results at the others.
    stated = finished(cell).filter("has_stated_budget")["budget"].unique().sort().to_list() or stated
    if (official := _official_budget(cell)) in stated:
        return official
    largest: int = max(stated or cell["budget"])
    has_agreed_budget = not cell["is_built_in"][0] or SUITES[suite].has_agreed_budget
    if stated and official and (has_agreed_budget or len(stated) > 1):
        name = suite if has_agreed_budget and cell["has_own_dimension"][0] else cell_name(suite, dimension)
        warn_caveat(f"{name} is taken at {largest} evaluations, not the official {official}")
    return largest


def _as_at(results: Results, runs: pl.DataFrame, budget: int, cell: str) -> pl.DataFrame:
    """Return one algorithm's runs that state no budget, as they stood after `budget` evaluations.

    Runs without a trace cannot be cut, and keep their final errors.
    """
    algorithm, longest = runs.select("algorithm", "budget").row(0)
    if not runs["has_trace"].all():
        if frame_of(results)["budget"].max():
            warn_caveat(
                f"{algorithm} on {cell} states no budget, so its final errors may be from another one"
            )
        else:
            warn_caveat(f"{cell}: no table states a budget; make sure that all algorithms had the same")
        return runs.with_columns(budget=pl.lit(budget, pl.Int64))
    said = f"{algorithm} on {cell} states no budget; its longest run has {longest} evaluations"
    if longest <= budget:
        warn_caveat(said + (f", fewer than the {budget} at which it is compared" if longest < budget else ""))
        return runs.with_columns(budget=pl.lit(budget, pl.Int64))
    warn_caveat(f"{said}, and it is compared as it stood after {budget}")
    cut = pl.concat(
        part.with_columns(
            minimised=pl.Series(
                [float(trace.error_at([budget])[0]) for trace in traces_of(results, part, as_minimised=True)]
            ),
            evaluations=pl.col("evaluations").clip(upper_bound=budget),
            budget=pl.lit(budget, pl.Int64),
        )
        for part in runs.partition_by("function")
    )
    return with_errors(cut)


def on_common_functions(
    runs: pl.DataFrame, groups: Sequence[str], sides: Sequence[str] = ("algorithm",)
) -> pl.DataFrame:
    """Return the runs on the functions that all compared sides have, within each group.

    The columns in `sides` say what is compared, by default the algorithms. A group whose sides share no
    function is kept whole, and is false in the added column `same_functions`.
    """
    parts = []
    for key, group in runs.group_by(groups, maintain_order=True):
        name = " ".join(
            f"D={v}" if column in ("dimension", "family") else str(v)
            for column, v in zip(groups, key, strict=True)
            if v is not None
        )
        is_common = pl.struct(sides).n_unique().over(FUNCTION) == group.n_unique(sides)
        common = group.filter(is_common)
        if common.is_empty():
            warn_caveat(
                f"{name}: the algorithms share no function and cannot be compared; each has its own sum"
            )
        elif len(common) < len(group):
            counts = group.group_by(sides).agg(n=pl.struct(FUNCTION).n_unique())
            lacking = counts.filter(pl.col("n") < group.n_unique(FUNCTION))["algorithm"].unique().sort()
            warn_caveat(
                f"{name}: only the {common.n_unique(FUNCTION)} functions that all have are counted; "
                f"missing from {', '.join(lacking)}, and so left out: {_listed(group.filter(~is_common))}"
            )
        parts.append((common if len(common) else group).with_columns(same_functions=len(common) > 0))
    kept = pl.concat(parts)
    warn_of_unequal_runs(kept)
    _warn_of_partial_sums(runs, groups)
    return kept


def on_shared_functions(runs: pl.DataFrame, across_cells: bool = False) -> pl.DataFrame:
    """Return the runs on the functions that all algorithms have, in each cell or `across_cells`.

    Algorithms that share no function are refused.
    """
    if across_cells:
        common = on_common_functions(runs.with_columns(all=pl.lit("all cells")), ["all"])
    else:
        common = on_common_functions(with_families(runs), ["suite", "family"])
    require(common["same_functions"].all(), "this needs functions that all the algorithms have; choose fewer")
    return common.select(runs.columns)


def warn_of_unequal_runs(runs: pl.DataFrame) -> None:
    """Warn of cells in which the numbers of runs, or the instances, are not the same throughout."""
    for (suite, dimension), cell in runs.group_by(CELL, maintain_order=True):
        name = cell_name(suite, dimension)
        series = cell.group_by("algorithm", "function", "budget", maintain_order=True).agg(
            runs=RUN_COUNT,
            instances=pl.col("instance").unique().sort(),
            is_summary=pl.col("is_summary").first(),
        )
        by_algorithm = series.partition_by("algorithm")
        if series["runs"].n_unique() > 1:
            counts = (f"{part['algorithm'][0]} {as_ranges(part['runs'])}" for part in by_algorithm)
            warn_caveat(f"{name}: the numbers of runs per function are unequal: {'; '.join(counts)}")
        series = series.filter(~pl.col("is_summary"))  # a summary does not say its instances
        if series["instances"].n_unique() > 1:
            users: dict[str, list[str]] = {}
            for part in series.partition_by("algorithm"):
                instances = as_ranges(i for some in part["instances"].to_list() for i in some)
                users.setdefault(instances, []).append(part["algorithm"][0])
            listed = (f"{instances} for {', '.join(names)}" for instances, names in users.items())
            warn_caveat(f"{name}: the instances differ: {'; '.join(listed)}")


def _warn_of_partial_sums(runs: pl.DataFrame, groups: Sequence[str]) -> None:
    """Warn where a sum lacks some of a built-in suite's default functions.

    A class that was left out whole makes a sum over a dimension partial, but no other class's sum.
    """
    has_own = [
        name for name, suite in SUITES.items() if any(each.has_own_dimension for each in suite.problems)
    ]
    dimensions = pl.when(~pl.col("suite").is_in(has_own)).then("dimension").alias("of_the_sum")
    for (suite, dimension), cell in runs.filter("is_built_in").group_by(
        "suite", dimensions, maintain_order=True
    ):
        classes, known = {name.partition(" (")[0] for name in cell["class"].unique()}, SUITES[suite]
        absent = set(known.default_functions) - set(cell["function"])
        of_these_classes = {function for function in absent if known.problem(function).group in classes}
        is_cut_by_dimension = suite in has_own and cell["has_own_dimension"].all()
        if "class" in groups or not ("dimension" in groups or of_these_classes or is_cut_by_dimension):
            absent = of_these_classes
        if absent:
            warn_caveat(
                f"{cell_name(suite, dimension)}: no runs on f{as_ranges(absent)}, so its sums are partial"
            )


def _listed(runs: pl.DataFrame) -> str:
    return "; ".join(
        f"{cell_name(suite, dimension)} f{as_ranges(cell['function'])}"
        for (suite, dimension), cell in runs.group_by(CELL, maintain_order=True)
    )


def kinds_apart(rows: pl.DataFrame, runs: pl.DataFrame | None = None) -> pl.DataFrame:
    """Return the rows with the dense and the further suites in classes of their own, if others are present.

    The added column `suites` then tells the kinds apart: "dense", "shifted", a suite such as "design", and
    "other". `runs` are the runs behind the rows, unless the rows are those.
    """
    built_in = (rows if runs is None else runs).filter("is_built_in")["suite"].unique()
    words = {name: name for name in built_in if name in SHARED_NAMES}
    words |= {name: twin.word for name in built_in if (twin := SUITES[name].twin)}
    kinds = rows["suite"].replace_strict(words, default="other", return_dtype=pl.String) if words else None
    if kinds is None or kinds.n_unique() == 1:
        return rows
    named = pl.when(kinds != "other").then(pl.format("{} ({})", "class", kinds)).otherwise("class")
    return rows.with_columns(named.alias("class"), suites=kinds)
