"""Global values of the user's importable modules, on their way to a worker.

A worker imports such a module afresh, and would miss `my_module.POPULATION = 50` in the script.
"""

import importlib
import pickle
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from mscbench.adapters.user_code.fingerprint import fingerprint
from mscbench.adapters.user_code.sending import packed_for_new_process

MAX_BYTES = 2**22


class Setting(NamedTuple):
    module: str
    name: str
    digest: str
    packed: bytes | None  # None if it is too large, or cannot be pickled


_in_force: dict[tuple[str, str], str] = {}


def packed_settings(values: Mapping[tuple[str, str], Any]) -> tuple[Setting, ...]:
    settings = []
    for (module, name), value in values.items():
        if module != "__main__" and getattr(sys.modules.get(module), "__spec__", None):
            settings.append(Setting(module, name, fingerprint(value), _packed(value)))
    return tuple(settings)


def _packed(value: Any) -> bytes | None:
    try:
        packed = packed_for_new_process(value)
    except Exception:
        return None
    return packed if len(packed) <= MAX_BYTES else None


def put_in_force(settings: tuple[Setting, ...]) -> None:
    for module, name, digest, packed in settings:
        if _in_force.get((module, name)) == digest:
            continue
        try:
            namespace = vars(importlib.import_module(module))
        except ImportError:  # then its functions have come by value, with their globals
            continue
        if name not in namespace or fingerprint(namespace[name]) != digest:
            if packed is None:
                raise RuntimeError(
                    f"{module}.{name} was changed after import and cannot be sent; set it in the module"
                )
            namespace[name] = pickle.loads(packed)
        _in_force[module, name] = digest


def forget_settings() -> None:
    _in_force.clear()
