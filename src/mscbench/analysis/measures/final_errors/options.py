"""The scores of a solver's variants, beside the options in which they differ."""

import itertools
from typing import Any

import polars as pl

from mscbench.analysis.measures.final_errors.per_function import STATISTICS, Statistics
from mscbench.analysis.measures.final_errors.sums import summed
from mscbench.analysis.runs.choosing.budgets import at_one_budget
from mscbench.analysis.runs.choosing.functions import with_families
from mscbench.analysis.runs.choosing.variants import Study, as_word, studies_in
from mscbench.analysis.runs.frame.columns import CELL
from mscbench.analysis.runs.results import Results, loaded
from mscbench.arguments.types import Budget
from mscbench.errors import InputError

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
    studies = studies_in(loaded(results, "a parameter study"))
    if not studies:
        raise InputError(
            "this needs mscbench's logs of one solver with several settings, as --grid makes them"
        )
    settings = _settings_by_label(studies)
    statistics = _sums_in_each_cell(results.narrow(algorithms=list(settings)), budget)
    options = _options_table(settings, taken=statistics.shown.columns)
    table = options.join(statistics.shown, on="algorithm", maintain_order="left")
    table = table.sort(CELL, maintain_order=True)
    return statistics._replace(shown=table.select(*KEYS, pl.exclude(KEYS)))


def option_columns(table: pl.DataFrame) -> list[str]:
    """Return the columns of a table from `by_option` that hold the options' values."""
    return table.columns[len(KEYS) : table.columns.index(STATISTICS[0])]


def _settings_by_label(studies: list[Study]) -> dict[str, dict[str, Any]]:
    """Return each variant's values of its study's options, with a word for a default that is not logged."""
    by_label: dict[str, dict[str, Any]] = {}
    for study in studies:
        for label, values in study.variants.items():
            by_label[label] = {}
            for option, value in zip(study.options, values, strict=True):
                if value is None:
                    value = as_word(None)
                by_label[label][option] = value
    return by_label


def _sums_in_each_cell(variants: Results, budget: Budget | None) -> Statistics:
    cells = []
    for runs in with_families(at_one_budget(variants, budget)).partition_by("suite", "family"):
        sums = summed(variants, runs, ["suite"])
        cells.append(sums.with_columns(dimension=pl.lit(runs["family"][0], pl.Int64)))
    return Statistics.of(pl.concat(cells, how="diagonal_relaxed"))


def _options_table(settings_by_label: dict[str, dict[str, Any]], taken: list[str]) -> pl.DataFrame:
    """Return a row for each variant and a column for each option, whose title is none of those `taken`."""
    all_settings = settings_by_label.values()
    columns = {"algorithm": pl.Series(list(settings_by_label))}
    for option in dict.fromkeys(itertools.chain.from_iterable(all_settings)):
        title = option
        if option in taken:
            title = f"{option} (option)"
        columns[title] = _column([settings.get(option) for settings in all_settings])
    return pl.DataFrame(columns)


def _column(values: list[Any]) -> pl.Series:
    """Return an option's values as numbers or as truth values if all are of that kind, and else as text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int} or kinds == {bool}:
        return pl.Series(values, strict=False)
    if kinds <= {int, float}:
        return pl.Series(values, dtype=pl.Float64, strict=False)
    return pl.Series([None if value is None else as_word(value) for value in values], dtype=pl.String)
