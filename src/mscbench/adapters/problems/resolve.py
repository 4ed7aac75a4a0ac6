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
    key = suite_key(wanted) if isinstance(wanted, str | int) else None
    # An installed suite keeps the name that it had before a built-in one took it.
    if key in SUITES and (is_reserved(key) or str(wanted).lower() not in installed_suites()):
        return SUITES[key]
    from mscbench.adapters.problems import own_suite  # imports scipy

    if not isinstance(wanted, str | int):
        return own_suite.from_object(wanted)
    if ":" in str(wanted):
        return own_suite.from_reference(str(wanted))
    if point := installed_suites().get(str(wanted).lower()):
        return own_suite.from_reference(f"{point.module}:{point.attr}")
    raise unknown("suite", wanted, [*SUITES, *installed_suites(), "FILE.py:NAME", "MODULE:NAME"])
