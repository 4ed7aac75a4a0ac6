"""Warning of what a reader of the loaded runs' numbers should know."""

from collections.abc import Sequence

import polars as pl

from mscbench.analysis.runs.few_digits import warn_of_few_digits
from mscbench.analysis.runs.frame import CELL
from mscbench.analysis.runs.results import Results, frame_of, homes_of
from mscbench.errors import listed, warn_caveat
from mscbench.logs.readers.sources import Source
from mscbench.logs.store.provenance import changed_values, makings_in
from mscbench.logs.store.record import IS_NOISY, NOISE
from mscbench.suites.description import TARGET_ERROR, Description

SOLVED_AT_ONCE = 5  # evaluations


def warn_of_findings(results: Results, sources: Sequence[Source]) -> None:
    """Warn of everything about the loaded runs that may make their numbers mislead."""
    frame = frame_of(results)
    warn_of_few_digits(frame)
    _warn_of_misses(frame)
    _warn_of_precisions(frame)
    _warn_of_pooling(frame, sources)
    _warn_of_overspending(frame)
    _warn_of_beaten_optima(frame)
    _warn_of_other_values(results)
    _warn_of_noise(frame)


def _warn_of_pooling(frame: pl.DataFrame, sources: Sequence[Source]) -> None:
    """Warn where runs from several sources are pooled under one algorithm's name.

    Without settings to compare, only the user knows whether one name means one algorithm.
    """
    shared = (
        frame.group_by(
            *CELL,
            "algorithm",
            "function",
            pl.when(pl.col("has_stated_budget").all().over(*CELL, "algorithm")).then("budget"),
        )
        .agg(pl.col("source").unique().sort())
        .filter(pl.col("source").list.len() > 1)
    )
    for algorithm, numbers in shared.select("algorithm", "source").unique().sort("algorithm").iter_rows():
        names = " and ".join(str(sources[number]) for number in numbers)
        warn_caveat(f"runs of {algorithm} from {names} are pooled; LABEL=PATH keeps them apart")


def _warn_of_overspending(frame: pl.DataFrame) -> None:
    over = frame.filter(pl.col("evaluations") > pl.col("budget")).group_by(
        "algorithm", "budget", maintain_order=True
    )
    for algorithm, budget, most in over.agg(pl.col("evaluations").max()).iter_rows():
        warn_caveat(
            f"{algorithm} spent up to {most} evaluations on a budget of {budget}; its errors are as logged"
        )


def _warn_of_beaten_optima(frame: pl.DataFrame) -> None:
    suspects = frame.filter(pl.col("minimised") == 0).drop_nulls(["value", "optimum"])
    problems = suspects.group_by("suite", "name", "maximize", "precision", maintain_order=True)
    for (suite, name, maximize, precision), runs in problems:
        problem = Description(name, maximize=maximize, precision=precision)
        beyond = [pair for pair in runs.select("value", "optimum").rows() if problem.beats(*pair)]
        if beyond:
            value, optimum = max(beyond, key=lambda pair: abs(pair[0] - pair[1]))
            warn_caveat(
                f"{name} of {suite}: {len(beyond)} runs ended {'above' if maximize else 'below'} the stated "
                f"optimum {optimum!r}, at best with {value!r}; their errors count as 0, so check that optimum"
            )


def _warn_of_other_values(results: Results) -> None:
    homes = homes_of(results)
    makings = [making for home in homes for making in makings_in(home)]
    subjects = {  # a problem is named as "the problem NAME of SUITE"
        name: next((suite for suite in making.suites if name.endswith(f" of {suite}")), name)
        for making in makings
        for name in making.other_values
    }
    for name, subject in sorted(subjects.items()):
        warn_caveat(
            f"{name} read other values in some runs than in others, and these are pooled; if those were "
            "settings or data, the runs are not comparable, which `verify` can show"
            + changed_values(subject, homes)
        )


def _warn_of_misses(frame: pl.DataFrame) -> None:
    misses = frame.filter(pl.col("minimised").is_infinite()).group_by("algorithm", maintain_order=True).len()
    if len(misses):
        counts = listed(f"{count} of {name}" for name, count in misses.rows())
        warn_caveat(
            f"runs that found no finite value, or no feasible point, meet no target, "
            f"rank last and make a mean infinite: {counts}"
        )


def _warn_of_noise(frame: pl.DataFrame) -> None:
    noisy = frame.filter(pl.col(NOISE) > 0).select("suite", "name").unique(maintain_order=True)
    for suite, name in noisy.rows():
        warn_caveat(f"{name} of {suite} {IS_NOISY}")


def _warn_of_precisions(frame: pl.DataFrame) -> None:
    own = frame.filter(~pl.col("is_built_in"))
    own = own.with_columns(pl.col("name").fill_null(pl.format("f{}", "function")))
    stated = own.filter(pl.col("precision") != TARGET_ERROR).select("name", "precision").unique().sort("name")
    if len(stated):
        precisions = listed(f"{precision:g} for {name}" for name, precision in stated.rows())
        warn_caveat(f"a precision takes the place of 1e-8, and all targets scale with it: {precisions}")
    is_tiny = pl.col("minimised").abs().max().is_between(0, TARGET_ERROR, "right")
    is_coarse = is_tiny & (~pl.col("has_optimum").first() | (pl.col("evaluations").max() <= SOLVED_AT_ONCE))
    default = (
        own.filter(pl.col("precision") == TARGET_ERROR).group_by("suite", "name").agg(is_coarse=is_coarse)
    )
    if coarse := default.filter("is_coarse")["name"].sort().to_list():
        warn_caveat(
            f"the values of {listed(coarse)} are below the default precision, 1e-8, so every run meets every "
            "target and all runs tie; state one with Problem(..., precision=)"
        )
