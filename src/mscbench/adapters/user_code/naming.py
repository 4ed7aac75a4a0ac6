"""The digest under which the logs know a user's solver or problem: `source:TEXT/NUMBERS`.

TEXT is a hash of the source text and the options, and decides what counts as an edit. NUMBERS is a hash of
the numbers that the code reads. That part counts only where no stored run can be repeated, as when folders
are merged.
"""

import functools
import hashlib
import random
import time
import types
from collections.abc import Collection, Iterator
from pathlib import PurePath
from typing import Any

from mscbench.adapters.user_code.generators import is_seeded_by_the_system
from mscbench.adapters.user_code.module_values import Address
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.source_text import Sources
from mscbench.adapters.user_code.values import carried_by, digest_of, members_of, parts_of
from mscbench.arguments.notation import OF_SOURCE_TEXT

_MONTH = 30 * 86_400


def text_digest(pieces: set[str], target: Any, options: Any) -> str:
    """Return the digest's TEXT part. Arguments that `functools.partial` binds count as options."""
    bound = (target.args, sorted(target.keywords.items())) if isinstance(target, functools.partial) else ()
    function = target.func if bound else target
    name = function.__name__ if isinstance(function, types.FunctionType | types.MethodType | type) else ""
    text = repr((sorted(pieces), name, digest_of([bound, options], _without_code)))
    return OF_SOURCE_TEXT + hashlib.sha256(text.encode()).hexdigest()[:16]


def _without_code(value: Any) -> list[Any]:
    if isinstance(value, types.FunctionType):
        return [value.__name__]
    return [] if is_seeded_by_the_system(value) else parts_of(value)


def numbers_digest(reach: Reach, sources: Sources, unsteady: Collection[Address]) -> str:
    """Return the digest's NUMBERS part. Paths, clock times and what differs between loads are left out."""
    read = [value for _, value in _globals_read(reach, sources, unsteady)]
    members = [members_of(kind) for kind in reach.classes]
    # If some value differs between loads, any root or class may hold it, so those are left out.
    return digest_of([read] if unsteady else [read, reach.roots, members], _numbers_in)[:8]


def digests_by_name(reach: Reach, sources: Sources, unsteady: Collection[Address]) -> dict[str, str]:
    """Return a digest of the numbers in each global and class attribute, so that a change can be named."""
    named = list(_globals_read(reach, sources, unsteady))
    for kind in () if unsteady else reach.classes:
        named += [(f"{kind.__name__}.{name}", member) for name, member in members_of(kind).items()]
    by_name: dict[str, list[Any]] = {}
    for name, value in named:  # two modules may use one name
        by_name.setdefault(name, []).append(value)
    return {name: digest_of(values, _numbers_in)[:8] for name, values in by_name.items()}


def _globals_read(reach: Reach, sources: Sources, unsteady: Collection[Address]) -> Iterator[tuple[str, Any]]:
    for namespace, names in reach.names.values():
        for name in sorted(names - sources.names_from_the_process(namespace)):
            if (namespace.get("__name__"), name) not in unsteady:
                yield name, namespace[name]


def _numbers_in(value: Any) -> list[Any]:
    if isinstance(value, random.Random | types.ModuleType | type | PurePath) or is_seeded_by_the_system(
        value
    ):
        return []
    parts = carried_by(value) if isinstance(value, types.FunctionType) else parts_of(value)
    return [part for part in parts if not _is_incidental(part)]


def _is_incidental(part: Any) -> bool:
    if type(part) is str:  # but a word such as "best1bin" is a setting
        return not part.isalnum()
    return type(part) in (int, float) and time.time() - _MONTH <= part <= time.time()
