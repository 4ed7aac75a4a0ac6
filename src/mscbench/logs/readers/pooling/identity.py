"""Deciding when two names stand for the same algorithm, and two numbers for the same problem."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

from mscbench.arguments.logged_keys import FULL_DIGEST
from mscbench.errors import InputError, listed, warn_caveat
from mscbench.logs.readers.log import Log
from mscbench.logs.readers.sources import Source, split_label
from mscbench.logs.store.digests import are_comparable, is_same_code
from mscbench.logs.store.duplicates import Ending, Twins
from mscbench.logs.store.labels import SolversByLabel, revised_label
from mscbench.logs.store.pooling import Pool, RecordedValues
from mscbench.logs.store.provenance import changed_values
from mscbench.logs.store.record import Series, Trial
from mscbench.suites.catalog import SHARED_NAMES
from mscbench.suites.description import TARGET_ERROR, Description

FIRST_WRAPPED_ID = 1121
# Columns that differ from run to run whatever the settings are.
_OF_THE_OUTCOME = re.compile(
    r"time|sec|date|elapsed|duration|eval|fes|nfev|success|solved|status|feasib|converged|message"
    r"|best|final|fit|loss|cost|score|^(?:x|y|f|cpu)[_0-9]*$"
)


def keep_revisions_apart(logs: list[Log]) -> None:
    """Give the later revisions of a solver labels of their own.

    The earliest revision keeps the label, as it does in a folder that was resumed.
    """
    revisions = [(log, log.setup.solver.revision) for log in logs if log.setup]
    earliest: dict[str, int] = {}
    for log, revision in sorted(revisions, key=lambda pair: pair[1]):
        if earliest.setdefault(log.algorithm, revision) != revision:
            label = revised_label(log.algorithm, revision)
            warn_caveat(f"{log.algorithm} comes in several revisions, so the later is shown as {label}")
            log.algorithm = label


def check_one_setup_per_name(logs: list[Log]) -> None:
    settings = SolversByLabel()
    for log in logs:
        if log.setup:
            if conflict := settings.conflict(log.algorithm, log.setup.solver):
                origin, difference = conflict
                homes = {each.home for each in logs if each.origin in (origin, log.origin)}
                difference += changed_values(log.algorithm, homes)
                raise InputError(
                    f"{log.algorithm} has other settings in {origin} than in {log.origin} "
                    f"({difference}); name one source as LABEL=PATH"
                )
            settings.add(log.algorithm, log.setup.solver, log.origin)
    check_labels(logs)
    for name in sorted({log.algorithm for log in logs if log.setup and log.setup.solver.accepted_edits}):
        warn_caveat(f"the code of {name} was edited between its runs, and --accept-edit pooled them")


def warn_of_mixed_settings(logs: list[Log]) -> None:
    """Warn where runs under one name differ in something that may be a setting.

    Other tools' files do not say which of their attributes are settings, so nothing is refused.
    """
    stated: dict[tuple[str, str, str, int], Counter[str]] = {}
    further: dict[tuple[Any, ...], Counter[str]] = {}
    for log in logs:
        for name, values in log.stated_settings.items():
            stated.setdefault((log.algorithm, name, log.suite, log.dimension), Counter()).update(values)
        for name, values in log.further_columns.items():
            key = log.algorithm, name, log.suite, log.dimension, log.function, log.budget
            further.setdefault(key, Counter()).update(values)
    mixed = {key[:2]: values for key, values in stated.items() if len(values) > 1} | {
        key[:2]: values
        for key, values in further.items()
        # A setting is shared by several runs, and a further result seldom is.
        if 1 < len(values) <= values.total() / 2 and not _OF_THE_OUTCOME.search(key[1].lower())
    }
    for (algorithm, name), values in mixed.items():
        warn_caveat(
            f"the runs of {algorithm} are pooled although they differ in {name} "
            f"({listed(f'{value!r:.60}' for value in sorted(values))}); if that is a setting, give each its "
            "own name, or its own source as LABEL=PATH"
        )


def rename_namesakes(logs: list[Log], sources: Sequence[Source]) -> None:
    """Add a tag to the names of different algorithms that share a name.

    Hansen's BIPOP-CMA-ES is not ours, and the paper's jSO is not the competition's entry.
    """
    ours = {(log.algorithm, log.suite) for log in logs if log.setup}
    for log in logs:
        if log.budget is None and (log.algorithm, log.suite) in ours:
            log.tag = split_label(sources[log.source])[1].resolve().name.partition(".")[0]
    _keep_tables_together(logs)
    tags: dict[str, set[str]] = {}
    for log in logs:
        tags.setdefault(log.algorithm.lower(), set()).add(log.tag)
    for log in logs:
        if log.tag and len(tags[log.algorithm.lower()]) > 1:
            name, path = f"{log.algorithm} ({log.tag})", split_label(sources[log.source])[1]
            warn_caveat(f"{log.algorithm} in {path} is kept apart from its namesake, and is shown as {name}")
            log.algorithm = name


def _keep_tables_together(logs: list[Log]) -> None:
    """Give all tables of one algorithm, such as one for each dimension, the first table's tag.

    They need no tag if neither our logs nor published data have an algorithm of that name.
    """
    first: dict[str, str] = {}
    logged = {log.algorithm for log in logs if log.setup or log.is_published}
    for log in logs:
        if log.tag and not log.is_published and log.traces is None:
            log.tag = first.setdefault(log.algorithm, log.tag) if log.algorithm in logged else ""


def number_functions(logs: list[Log]) -> None:
    """Give each named problem one function number in all logs.

    ioh numbers a user's functions in the order in which each process meets them, so only their names tell
    them apart.
    """
    described = {(log.suite, log.stated_problem.name) for log in logs if log.stated_problem and log.setup}
    named = [
        (log, _problem_key(log, log.stated_problem.name, described))
        for log in logs
        if log.stated_problem and log.stated_problem.name
    ]
    _warn_of_lookalikes({(log.suite, name) for log, (name, _) in named})
    numbers: dict[str, dict[tuple[str, int], int]] = {}
    for log, key in sorted(named, key=lambda pair: (not pair[0].setup, pair[0].function, pair[1])):
        numbers.setdefault(log.suite, {}).setdefault(key, log.function)
    for suite, given in numbers.items():
        taken, spare = set(), max(given.values())
        for key, number in given.items():
            if number in taken:
                given[key] = spare = spare + 1
            taken.add(number)
        if any(given[key] != log.function for log, key in named if log.suite == suite and log.is_numbered):
            shown = listed((f"{name} is f{number}" for (name, _), number in given.items()), 30)
            warn_caveat(f"the logs of {suite} disagree on their functions' ids, so these go by name: {shown}")
    for log, key in named:
        log.function = numbers[log.suite][key]


def _warn_of_lookalikes(names: set[tuple[str, str]]) -> None:
    first: dict[tuple[str, str], str] = {}
    for suite, name in sorted(names):
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (other := first.setdefault((suite, plain), name)) != name:
            warn_caveat(f"{other!a} and {name!a} are read as two problems; if they are one, spell them alike")


def _problem_key(log: Log, name: str, described: set[tuple[str, str]]) -> tuple[str, int]:
    """Return what identifies a problem: its name, and also its id if somebody chose that id."""
    is_chosen = log.is_numbered and (log.suite, name) not in described and log.function < FIRST_WRAPPED_ID
    return name, log.function if is_chosen else FIRST_WRAPPED_ID


def agree_on_problems(logs: list[Log]) -> None:
    """Give all logs of a problem its fullest description, and refuse those of another problem."""
    fullest: dict[tuple[str, int, int], tuple[Description, str]] = {}
    logs = [log for log in logs if not log.is_built_in]
    for log in sorted(logs, key=lambda log: not (log.stated_problem and log.stated_problem.digest)):
        if log.stated_problem:
            fullest.setdefault((log.suite, log.function, log.dimension), (log.stated_problem, log.origin))
    for log in logs:
        if found := fullest.get((log.suite, log.function, log.dimension)):
            # A failed run says nothing of its problem.
            if log.stated_problem or not all(record.failure for record in log.records):
                _check_same_problem(*found, log)
            log.stated_problem = found[0]._replace(
                official_budget=log.stated_problem and log.stated_problem.official_budget
            )


def _check_same_problem(known: Description, origin: str, log: Log) -> None:
    own = log.stated_problem or Description(known.name)
    if (
        own.digest
        and (is_same_code(known.digest, own.digest) or not are_comparable(known.digest, own.digest))
        and not (known.accepted_edits or own.accepted_edits)
    ):
        own = own._replace(digest=known.digest)
    changed = known.differences(own) if own.digest else []
    if own.precision not in (known.precision, TARGET_ERROR) and not own.digest:
        changed = ["precision"]
    if (known.has_optimum, known.logged_sign) != (own.has_optimum, own.logged_sign):
        changed = [
            "the direction" if known.has_optimum == own.has_optimum else "whether its optimum is known"
        ]
    said = f"{known.name} of {log.suite} differs between {origin} and {log.origin} ({', '.join(changed)})"
    if set(changed) - {FULL_DIGEST, "group"}:
        raise InputError(f"{said}, so their runs cannot be compared")
    if changed:
        warn_caveat(f"{known.name} of {log.suite} was edited between these runs ({', '.join(changed)})")


def check_labels(logs: list[Log]) -> None:
    """Refuse a label whose runs read other numbers. Warn of other changed values, and of twins."""
    recorded = RecordedValues()
    _check_values_read(logs, recorded)
    _warn_of_twins(logs, recorded)


def _check_values_read(logs: list[Log], recorded: RecordedValues) -> None:
    pool = Pool(recorded)
    for log in logs:
        if log.setup:
            pool.add_solver(log.algorithm, log.setup.solver, log.home, _place_of(log))
    for conflict in pool.conflicts():
        raise InputError(
            f"{conflict}; name one source as LABEL=PATH, or if that changes no run, `merge` them with "
            "--accept-edit"
        )
    # A problem is only warned of, as it is after an edit of its text: no label could keep the two apart.
    for log in logs:
        if log.setup and log.stated_problem:
            pool.add_problem(log.suite, log.stated_problem, log.home, _place_of(log))
    pool.warn_of_changes()


def _place_of(log: Log) -> str:
    return str(log.home or f"source {log.source + 1}")


def _warn_of_twins(logs: list[Log], recorded: RecordedValues) -> None:
    homes = dict.fromkeys(log.home for log in logs)
    twins = Twins(campaign for home in homes for campaign in recorded.campaigns(home))
    for log in logs:
        if log.setup:
            series = Series(log.algorithm, log.suite, log.dimension, log.budget or 0, log.function)
            endings = {
                Trial(record.instance or 0, record.seed): Ending(record.minimised, record.evaluations)
                for record in log.records
                if record.seed is not None and not record.failure
            }
            twins.add(series, log.setup.solver, endings)
    twins.warn()


def as_own(suite: str) -> str:
    """Return the name under which a user's suite is shown beside the built-in one."""
    return f"{suite} (own)"


def keep_own_suites_apart(logs: Sequence[Log]) -> None:
    """Rename each suite of the user's whose built-in namesake is among the logs too."""
    built_in = {log.suite for log in logs if log.is_built_in} & SHARED_NAMES
    own = [log for log in logs if log.suite in built_in and not log.is_built_in]
    for name in sorted({log.suite for log in own}):
        warn_caveat(f"your own {name} is kept apart from the built-in one, and is shown as {as_own(name)}")
    for log in own:
        log.suite = as_own(log.suite)
