"""When two runs are the same run, and two names the same algorithm."""

import math
from collections.abc import Sequence

from mscbench.errors import InputError, caution
from mscbench.logs.reading import Log, Row
from mscbench.logs.record import differences
from mscbench.logs.sources import Source, split_label
from mscbench.suites.catalog import TARGET_ERROR


def check_same_run(first_log: Log, first: Row, log: Log, row: Row) -> None:
    # A spreadsheet keeps 15 digits, and a run that stops at the target ends a little above one that goes on.
    if max(first.error, row.error) <= TARGET_ERROR or math.isclose(first.error, row.error, rel_tol=1e-12):
        return
    places = [
        each.origin + (f", line {r.line}" if r.line else "") for each, r in ((first_log, first), (log, row))
    ]
    raise InputError(
        f"{log.algorithm} on {log.suite} f{log.function} D={log.dimension}, seed {row.seed}, has the error "
        f"{first.error!r} in {places[0]} and {row.error!r} in {places[1]}; "
        "to keep two sources apart, name one as LABEL=PATH"
    )


def check_one_setup_per_name(logs: list[Log]) -> None:
    first: dict[str, tuple[str, str]] = {}
    for log in logs:
        if log.setup:
            parameters, origin = first.setdefault(log.algorithm, (log.setup.parameters, log.origin))
            if parameters != log.setup.parameters:
                raise InputError(
                    f"{log.algorithm} has other settings in {origin} than in {log.origin} "
                    f"({differences(parameters, log.setup.parameters)}); name one source as LABEL=PATH"
                )


def rename_namesakes(logs: list[Log], sources: Sequence[Source]) -> None:
    """Hansen's BIPOP-CMA-ES is not ours. Data without a budget never joins runs that mscbench made."""
    ours = {(log.algorithm, log.suite) for log in logs if log.setup}
    for log in logs:
        if log.budget is None and (log.algorithm, log.suite) in ours:
            path = split_label(sources[log.source])[1]
            name = f"{log.algorithm} ({path.resolve().name.partition('.')[0]})"
            caution(f"{log.algorithm} in {path} is not one of mscbench's runs, and is shown as {name}")
            log.algorithm = name
