"""Showing a user's suite beside the built-in one of the same name, such as `design` or `cec2011`."""

from collections.abc import Sequence

from mscbench.errors import warn_caveat
from mscbench.logs.readers.log import Log
from mscbench.suites.catalog import SHARED_NAMES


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
