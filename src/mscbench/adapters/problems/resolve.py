"""Finding the suite that a user names or passes."""

from importlib import metadata
from typing import Any

from mscbench.errors import unknown
from mscbench.suites.catalog import SUITES, is_reserved, suite_key
from mscbench.suites.interface import BenchmarkSuite

ENTRY_POINT_GROUP = "mscbench.suites"


def installed_suites() -> dict[str, metadata.EntryPoint]:
    """Return the entry points of the suites that other packages offer, by lower-case name."""
    return {point.name.lower(): point for point in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def find_suite(wanted: Any) -> BenchmarkSuite:
    """Return the suite for a built-in or installed name, a `FILE.py:NAME` or `MODULE:NAME`, or a `Suite`."""
    if isinstance(wanted, BenchmarkSuite):
        return wanted
    is_name = isinstance(wanted, str | int)
    if is_name and _names_a_built_in_suite(wanted):
        return SUITES[suite_key(wanted)]
    from mscbench.adapters.problems import own_suite  # imports scipy

    if not is_name:
        return own_suite.from_object(wanted)
    name = str(wanted)
    if ":" in name:
        return own_suite.from_reference(name)
    installed = installed_suites()
    if name.lower() not in installed:
        raise unknown("suite", wanted, [*SUITES, *installed, "FILE.py:NAME", "MODULE:NAME"])
    point = installed[name.lower()]
    return own_suite.from_reference(f"{point.module}:{point.attr}")


def _names_a_built_in_suite(name: str | int) -> bool:
    key = suite_key(name)
    if key not in SUITES:
        return False
    # An installed suite keeps the name that it had before a built-in one took it.
    return is_reserved(key) or str(name).lower() not in installed_suites()
