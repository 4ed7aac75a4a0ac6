"""What the names of files and folders say. A suite is never guessed from the data."""

import re
from pathlib import Path

from mscbench.logs.cec_rules import SEQUELS
from mscbench.logs.readers.log import Place
from mscbench.suites.catalog import SUITES, suite_key
from mscbench.suites.cec.suites import DENSE

_SUITE = re.compile(r"(?<![a-z])cec[ _'\u2019-]?(?:20)?(?:14|17|2[0-24-6])(?![0-9])")
_DIMENSION = re.compile(r"(?<![a-z0-9])(?:(?:d|dim)[ _=-]?([0-9]{1,4})|([0-9]{1,4})[ _-]?d)(?![a-z0-9])")


def suite_in(name: str) -> str | None:
    found = {f"cec20{year[-2:]}{DENSE * ('dense' in name.lower())}" for year in _SUITE.findall(name.lower())}
    return found.pop() if len(found) == 1 else None


def dimension_in(name: str) -> int | None:
    found = {int(before or after) for before, after in _DIMENSION.findall(name.lower())}
    return found.pop() if len(found) == 1 else None


def suite_of(path: Path, place: Place) -> str | None:
    """The nearest name within the source; else the user's word; else a folder above that is called so."""
    shown, source = Path(place.show(path)).absolute(), place.request.source.absolute()
    within = [source.resolve().name, *shown.parts[len(source.parts) - 1 :]]
    above = (name for name in source.resolve().parts[-2::-1] if name.lower().startswith("cec"))
    known_above = (
        suite_in(name)
        for name in above
        if suite_key(name) in SUITES or suite_in(name) in ("cec2021", *SEQUELS)
    )
    stated = next(filter(None, map(suite_in, reversed(within))), None)
    return stated or place.request.suite or next(known_above, None)


def sequel_called(name: str) -> str | None:
    """'CEC 2024' is cec2024."""
    return suite_in(name) if _SUITE.fullmatch(name.lower()) and suite_in(name) in SEQUELS else None
