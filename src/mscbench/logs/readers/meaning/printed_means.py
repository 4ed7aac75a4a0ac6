"""Turning printed means into logs, each of which holds one summary and no run."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError, as_ranges, listed, require, warn_caveat
from mscbench.logs.cec_rules import SEQUEL_DIMENSION, SEQUEL_FUNCTIONS, SEQUELS, functions_meant
from mscbench.logs.readers.log import Log, Place, check_function
from mscbench.logs.store.record import RunRecord, Summary
from mscbench.suites.catalog import SHARED_NAMES, SUITES, suite_key
from mscbench.suites.classic.suites import CLASSIC
from mscbench.suites.interface import BenchmarkProblem

# From so many functions on, means that all lie just above the biases are no chance.
PLAINLY_BIASED = 5


class PrintedMean(NamedTuple):
    """What a table says of one algorithm on one function. None stands for what it does not say."""

    line: int
    algorithm: str
    suite: str | None  # from a cell, a caption, the names of the file and its folders, or `--suite`
    function: int | str  # its number as the table counts, or its name
    dimension: int | None  # from the same places as the suite, or `--dim`
    budget: int | None
    runs: int | None
    mean: float  # as printed, whether it is a value of f or an error
    std: float | None
    rounding: float  # how far the printed mean may lie from the true one


class SheetOfMeans(NamedTuple):
    """The means of one sheet or text file. They share one numbering of the functions."""

    shown: str  # how messages name it
    title: str  # in a workbook
    means: list[PrintedMean]


def logs_of_means(
    sheets: Iterable[SheetOfMeans], path: Path, place: Place, others: Sequence[Log]
) -> list[Log]:
    """Return a log for each summary in the file. `others` are the logs that describe users' own problems."""
    logs: list[Log] = []
    for sheet in sheets:
        found = []
        for printed in sheet.means:
            try:
                found.append(_empty_log(printed, sheet, path.name.partition(".")[0], others))
            except ValueError as error:
                raise InputError(f"{sheet.shown}, line {printed.line}: {error}") from None
        _number_as_cec2017(found, place.request.numbering, place.request.logged == "f")
        for log, printed in zip(found, sheet.means, strict=True):
            check_function(log.suite, log.function, f"{sheet.shown}, line {printed.line}")
            log.records = [_record(printed, log, place)]
        _check_shared_suites(found, sheet.shown, place.request.logged)
        if place.request.logged != "f":
            _check_for_biases(found, sheet.shown, place.request.logged == "error")
        _say_what_may_surprise(found, sheet, place)
        logs += found
    require(
        bool(logs),
        f"{place.show(path)} holds no means. A summary has a header with the algorithms' names, a row for "
        "each function, and commas, semicolons or tabs between its cells",
    )
    series = Counter((log.algorithm, log.suite, log.dimension, log.budget, log.function) for log in logs)
    (algorithm, *_, function), count = series.most_common(1)[0]
    require(
        count == 1,
        f"{place.show(path)} has {count} means of {algorithm} on f{function}; say in a column, a header or a "
        "sheet's name which algorithm or dimension each is of",
    )
    return place.counted(logs)


def _check_shared_suites(logs: list[Log], shown: str, logged: str | None) -> None:
    """Ask what the means are on the suites for which papers mostly print f, and warn of their variants."""
    on_shared = [log for log in logs if log.is_on_shared_suite and log.problem.has_optimum]
    with_bias = [
        log for log in on_shared if log.known_problem and log.known_problem.optimum_of(log.dimension, None)
    ]
    if with_bias and not logged:
        raise InputError(
            f"{shown}: papers on {with_bias[0].suite} mostly print values of f, and some print errors; say "
            "which with --logged f or --logged error"
        )
    if varying := {log.function for log in on_shared if log.suite == CLASSIC} & {6, 7, 17, 20}:
        warn_caveat(
            f"{shown}: on f{as_ranges(varying)} of classic a paper's numbers may not be comparable with "
            "ours. Popular code has other versions of f6, f17 and f20, and prints f7 with its noise"
        )


def _say_what_may_surprise(logs: list[Log], sheet: SheetOfMeans, place: Place) -> None:
    dimensions = {log.dimension for log in logs}
    if logs and place.request.dimension not in (None, *dimensions) and not sheet.title:
        warn_caveat(
            f"{sheet.shown} says that it is of D={as_ranges(dimensions)}, not {place.request.dimension}"
        )


def _empty_log(printed: PrintedMean, sheet: SheetOfMeans, stem: str, others: Sequence[Log]) -> Log:
    suite, function, dimension = printed.suite, printed.function, printed.dimension
    own = _own_problem(suite, function, dimension, others)
    shared = None if own else _on_a_shared_suite(suite, function, others)
    if own:
        _refuse_if_built_in_too(own, function, others)
        suite, function, dimension = own.suite, own.function, own.dimension
    elif shared:
        suite, function = shared.suite, shared.number
        dimension = shared.dimensions[0] if shared.has_own_dimension else dimension
    require(isinstance(function, int), f"none of the runs beside it is on a problem called {function!r:.80}")
    require(suite is not None, "nothing says the suite; add that column, or name it with --suite")
    dimension = dimension or (SEQUEL_DIMENSION if suite in SEQUELS else None)
    require(dimension is not None, "nothing says the dimension; add that column, or name it with --dim")
    log = Log(
        sheet.shown,
        printed.algorithm,
        str(suite),
        int(dimension or 0),
        printed.budget,
        int(function),
        [],
        tag=stem,
    )
    log.stated_problem, log.is_on_shared_suite = own.stated_problem if own else None, bool(shared)
    return log


def _on_a_shared_suite(
    name: str | None, function: int | str, others: Sequence[Log]
) -> BenchmarkProblem | None:
    """Return the built-in problem that a row means, unless the other runs are on a user's namesake."""
    beside = [log for log in others if log.suite == name]
    if suite_key(name) not in SHARED_NAMES or (beside and not any(map(_may_be_built_in, beside))):
        return None
    suite = SUITES[suite_key(name)]
    if isinstance(function, int) and suite.has_customary_numbers:
        return suite.problem(function)
    plain = re.sub(r"[\W_]", "", str(function).lower())
    for problem in suite.problems:
        if plain in (re.sub(r"[\W_]", "", text.lower()) for text in (problem.name, problem.title)):
            return problem
    titles_there = listed((problem.title for problem in suite.problems), 30)
    by_number = "its number, as in F1, or " if suite.has_customary_numbers else ""
    raise ValueError(
        f"{function!r:.80} names no problem of {suite.name}; write {by_number}one of {titles_there}"
    )


def _refuse_if_built_in_too(own: Log, function: int | str, others: Sequence[Log]) -> None:
    """Refuse a row that fits a problem of the user's, and one of a built-in namesake that is loaded too."""
    namesake = suite_key(own.suite)
    if namesake in SHARED_NAMES and any(log.is_built_in and log.suite == namesake for log in others):
        try:
            ours = _on_a_shared_suite(namesake, function, others)
        except ValueError:
            return
        require(
            ours is None,
            f"the row may be on the built-in {namesake} or on your own; load the table with one of the two",
        )


def _may_be_built_in(log: Log) -> bool:
    return log.is_built_in or not (log.traces or log.stated_name)


def _own_problem(
    suite: str | None, function: int | str, dimension: int | None, others: Sequence[Log]
) -> Log | None:
    """Return a log of the user's problem that a row names, if the other sources have just one such."""
    fitting = {
        (log.suite, log.function, log.dimension): log
        for log in others
        if not log.is_built_in and log.stated_problem and dimension in (None, log.dimension)
        if (log.suite == suite and log.function == function)
        or (suite in (None, log.suite) and log.stated_problem.name.lower() == str(function).lower())
    }
    require(len(fitting) < 2, f"several problems fit {function!r:.80}; add the columns suite and dimension")
    return next(iter(fitting.values()), None)


def _number_as_cec2017(logs: list[Log], numbering: str | None, holds_values: bool) -> None:
    """Give functions that are numbered 1-29 the numbers of CEC2017, before those decide their biases."""
    if sequels := [log for log in logs if log.suite in SEQUELS]:
        meant = functions_meant({log.function for log in sequels}, numbering, True, sequels[0].origin)
        for log in sequels:
            log.suite, log.function = "cec2017", meant[log.function]
        return
    of_2017 = [log for log in logs if log.suite == "cec2017"]
    if holds_values and not numbering and {log.function for log in of_2017} == set(range(1, 30)):
        raise InputError(
            f"{logs[0].origin}: CEC2017's functions 1-29 may be f1 to f29, or all but f2, and their biases "
            "differ; say which with --numbering cec2017 or --numbering 1-29"
        )
    if numbering == "1-29":
        for log in of_2017 if max((log.function for log in of_2017), default=0) < 30 else ():
            log.function = SEQUEL_FUNCTIONS[log.function - 1] if log.function else 0


def _record(printed: PrintedMean, log: Log, place: Place) -> RunRecord:
    where, problem, request = f"{log.origin}, line {printed.line}", log.problem, place.request
    runs = printed.runs or request.summary_runs
    if runs is None:
        raise InputError(
            f"{where}: nothing says how many runs a mean is of; add a column runs, or say --summary-runs"
        )
    minimised = problem.logged_sign * printed.mean
    if problem.has_optimum and request.logged == "f":
        known = log.known_problem
        optimum = known.optimum_of(log.dimension, None) if known else problem.optimum
        if optimum is None:
            raise InputError(
                f"{where}: f{log.function} of {log.suite} has no one optimum, so give its errors"
            )
        minimised = problem.value_sign * (printed.mean - optimum)
    require(
        problem.has_optimum or request.logged != "error",
        f"{where}: the optimum of {problem.name} is not known, so its means can only be values of f",
    )
    kind = (
        f"a value of f, since it lies beyond the optimum of {problem.name}; if it is infeasible or of "
        "another variant, write - in its place"
        if request.logged == "f"
        else "an error f − f*; for values of f, say --logged f"
    )
    require(problem.is_possible(minimised + printed.rounding), f"{where}: {printed.mean:g} cannot be {kind}")
    summary = Summary(runs, printed.std, printed.rounding)
    mark = repr((minimised, summary))
    return RunRecord(
        None,
        None,
        max(minimised, problem.least),
        None,
        mark=mark,
        line=printed.line,
        summary=summary,
        rounding=printed.rounding,
    )


def _check_for_biases(logs: list[Log], shown: str, are_said_to_be_errors: bool) -> None:
    """Refuse errors that are all at least their functions' biases, where a third or more lie close above."""
    shares: dict[str, list[float]] = {}
    for log in logs:
        (record,), bias = log.records, log.known_problem and log.known_problem.optimum_of(log.dimension, None)
        if bias and bias > 0 and record.summary and record.minimised < math.inf:
            share = (record.minimised + record.summary.rounding) / bias
            shares.setdefault(log.algorithm, []).append(share)
    least = PLAINLY_BIASED if are_said_to_be_errors else 2
    biased = [
        name
        for name, some in shares.items()
        if min(some) >= 1 and len(some) >= least and 3 * sum(share < 2 for share in some) >= len(some)
    ]
    require(
        not biased,
        f"{shown}: every mean of {listed(biased)} is at least its function's bias, so these are values of f "
        "and no errors; say --logged f"
        + ("" if are_said_to_be_errors else ", or --logged error if they are errors"),
    )
    if not are_said_to_be_errors and min((min(some) for some in shares.values()), default=0) >= 1:
        warn_caveat(
            f"{shown}: no mean is below its function's bias; if these are values of f, say --logged f"
        )
