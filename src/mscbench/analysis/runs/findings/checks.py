"""Warning of what a reader of the loaded runs' numbers should know."""

from collections.abc import Sequence

import polars as pl

from mscbench.analysis.runs.findings.few_digits import warn_of_few_digits
from mscbench.analysis.runs.findings.first_rows import warn_of_files_on_other_functions
from mscbench.analysis.runs.findings.pooling import warn_of_pooled_siblings, warn_of_pooled_sources
from mscbench.analysis.runs.frame.failures import finished
from mscbench.analysis.runs.results import Results, frame_of, homes_of
from mscbench.errors import listed, warn_caveat
from mscbench.logs.readers.sources import Source
from mscbench.logs.store.provenance import campaign_records_in, changed_values
from mscbench.logs.store.record import IS_NOISY, NOISE
from mscbench.suites.description import TARGET_ERROR, Description

SOLVED_AT_ONCE = 5  # evaluations


def warn_of_findings(results: Results, sources: Sequence[Source]) -> None:
    """Warn of everything about the loaded runs that may make their numbers mislead."""
    frame = frame_of(results)
    warn_of_few_digits(frame)
    _warn_of_misses(frame)
    _warn_of_stated_precisions(frame)
    _warn_of_too_coarse_precisions(frame)
    warn_of_pooled_sources(frame, sources)
    warn_of_pooled_siblings(frame)
    warn_of_files_on_other_functions(results)
    _warn_of_overspending(frame)
    _warn_of_beaten_optima(frame)
    _warn_of_other_values(results)
    _warn_of_noise(frame)


def _warn_of_misses(frame: pl.DataFrame) -> None:
    misses = finished(frame).filter(pl.col("minimised").is_infinite())
    if misses.is_empty():
        return
    by_algorithm = misses.group_by("algorithm", maintain_order=True).len()
    counts = listed(f"{count} of {name}" for name, count in by_algorithm.rows())
    warn_caveat(
        f"runs that found no finite value, or no feasible point, meet no target, "
        f"rank last and make a mean infinite: {counts}"
    )


def _on_own_problems(frame: pl.DataFrame) -> pl.DataFrame:
    """Return the runs on problems that are not built in, each with a `name` for its problem."""
    own = frame.filter(~pl.col("is_built_in"))
    return own.with_columns(pl.col("name").fill_null(pl.format("f{}", "function")))


def _warn_of_stated_precisions(frame: pl.DataFrame) -> None:
    stated = _on_own_problems(frame).filter(pl.col("precision") != TARGET_ERROR)
    if stated.is_empty():
        return
    problems = stated.select("name", "precision").unique().sort("name")
    precisions = listed(f"{precision:g} for {name}" for name, precision in problems.rows())
    warn_caveat(f"a precision takes the place of 1e-8, and all targets scale with it: {precisions}")


def _warn_of_too_coarse_precisions(frame: pl.DataFrame) -> None:
    runs = _on_own_problems(finished(frame)).filter(precision=TARGET_ERROR)
    is_tiny = pl.col("minimised").abs().max().is_between(0, TARGET_ERROR, "right")
    is_solved_at_once = pl.col("evaluations").max() <= SOLVED_AT_ONCE
    is_coarse = is_tiny & (~pl.col("has_optimum").first() | is_solved_at_once)
    problems = runs.group_by("suite", "name").agg(is_coarse=is_coarse).filter("is_coarse")
    if len(problems):
        warn_caveat(
            f"the values of {listed(problems['name'].sort())} are below the default precision, 1e-8, so "
            "every run meets every target and all runs tie; state one with Problem(..., precision=)"
        )


def _warn_of_overspending(frame: pl.DataFrame) -> None:
    over = frame.filter(pl.col("evaluations") > pl.col("budget"))
    longest = over.group_by("algorithm", "budget", maintain_order=True).agg(pl.col("evaluations").max())
    for algorithm, budget, most in longest.iter_rows():
        warn_caveat(
            f"{algorithm} spent up to {most} evaluations on a budget of {budget}; its errors are as logged"
        )


def _warn_of_beaten_optima(frame: pl.DataFrame) -> None:
    suspects = frame.filter(pl.col("minimised") == 0).drop_nulls(["value", "optimum"])
    problems = suspects.group_by("suite", "name", "maximize", "precision", maintain_order=True)
    for (suite, name, maximize, precision), runs in problems:
        problem = Description(name, maximize=maximize, precision=precision)
        beats = [problem.beats(value, optimum) for value, optimum in runs.select("value", "optimum").rows()]
        beyond = runs.filter(pl.Series(beats))
        if beyond.is_empty():
            continue
        furthest = beyond.top_k(1, by=(pl.col("value") - pl.col("optimum")).abs()).row(0, named=True)
        side = "below"
        if maximize:
            side = "above"
        warn_caveat(
            f"{name} of {suite}: {len(beyond)} runs ended {side} the stated optimum {furthest['optimum']!r}, "
            f"at best with {furthest['value']!r}; their errors count as 0, so check that optimum"
        )


def _warn_of_other_values(results: Results) -> None:
    homes = homes_of(results)
    makings = [making for home in homes for making in campaign_records_in(home)]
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


def _warn_of_noise(frame: pl.DataFrame) -> None:
    noisy = frame.filter(pl.col(NOISE) > 0).select("suite", "name").unique(maintain_order=True)
    for suite, name in noisy.rows():
        warn_caveat(f"{name} of {suite} {IS_NOISY}")
