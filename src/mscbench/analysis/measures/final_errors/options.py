"""The scores of a solver's variants, beside the options in which they differ."""

from typing import Any

import polars as pl

from mscbench.analysis.measures.final_errors.per_function import STATISTICS, Statistics
from mscbench.analysis.measures.final_errors.sums import summed
from mscbench.analysis.runs.choosing.functions import at_one_budget, with_families
from mscbench.analysis.runs.choosing.variants import Study, as_word, studies_in
from mscbench.analysis.runs.frame.columns import CELL
from mscbench.analysis.runs.results import Results, loaded
from mscbench.arguments.types import Budget
from mscbench.errors import require

KEYS = [*CELL, "algorithm"]


def by_option(results: Results, budget: Budget | None = None) -> pl.DataFrame:
    """Sum the measures for each variant of a solver, as a grid or other options have made them.

    Args:
        results: What `load` returns for mscbench's own logs. Other sources do not state their options.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A row for each cell and variant, in the order of the options' values. Each option in which the
        variants differ has a column, and the sums of `by_class` over all functions follow.
    """
    return option_sums(results, budget).shown


def option_sums(results: Results, budget: Budget | None) -> Statistics:
    """Return each variant's sums in each cell, beside the options in which the variants differ."""
    studies, statistics = _scored_studies(results, budget)
    sums = statistics.shown
    options = list(dict.fromkeys(option for study in studies for option in study.options))
    rows = [
        (label, {name: as_word(v) if v is None else v for name, v in zip(study.options, values, strict=True)})
        for study in studies
        for label, values in study.variants.items()
    ]
    titles = {name: f"{name} (option)" if name in sums.columns else name for name in options}
    variants = pl.DataFrame(
        {"algorithm": [label for label, _ in rows]}
        | {titles[name]: _column([values.get(name) for _, values in rows]) for name in options}
    )
    table = variants.join(sums, on="algorithm", maintain_order="left").sort(CELL, maintain_order=True)
    return statistics._replace(shown=table.select(*KEYS, pl.exclude(KEYS)))


def option_columns(table: pl.DataFrame) -> list[str]:
    """Return the columns of a table from `by_option` that hold the options' values."""
    return table.columns[len(KEYS) : table.columns.index(STATISTICS[0])]


def _scored_studies(results: Results, budget: Budget | None) -> tuple[list[Study], Statistics]:
    """Return the studies among the results, and each variant's sums in each cell."""
    studies = studies_in(loaded(results, "a parameter study"))
    require(
        bool(studies),
        "this needs mscbench's logs of one solver with several settings, as --grid makes them",
    )
    variants = results.narrow(algorithms=[label for study in studies for label in study.variants])
    cells = [
        summed(variants, runs, ["suite"]).with_columns(dimension=pl.lit(runs["family"][0], pl.Int64))
        for runs in with_families(at_one_budget(variants, budget)).partition_by("suite", "family")
    ]
    return studies, Statistics.of(pl.concat(cells, how="diagonal_relaxed"))


def _column(values: list[Any]) -> pl.Series:
    """Return an option's values as numbers or as truth values if all are of that kind, and else as text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float} or kinds == {bool}:
        return pl.Series(values, dtype=pl.Float64 if float in kinds else None, strict=False)
    return pl.Series([None if value is None else as_word(value) for value in values], dtype=pl.String)
