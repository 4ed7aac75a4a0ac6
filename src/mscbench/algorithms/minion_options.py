"""Checking options for minionpy, which falls back on its default for a wrong name, type or word."""

import ast
import re
from typing import Any

from mscbench.algorithms.solver import typed_value
from mscbench.errors import require, unknown, whole_number

CLASS_NAMES = {"DE": "Differential_Evolution", "DA": "Dual_Annealing"}
COMMON_DEFAULTS = {"x_tol": -1.0, "bound_strategy": "random"}
# Documented for the baselines, but without any effect in minionpy 1.9.1.
IGNORED = {
    "jSO": {"reduction_strategy"},
    "j2020": {"population_size"},
    "NLSHADE_RSP": {"bound_strategy", "minimum_population_size"},
    "LSRTDE": {"bound_strategy"},
}
WORDS = {
    "bound_strategy": ("random", "reflect", "reflect-random", "clip", "periodic", "none"),
    "reduction_strategy": ("linear", "exponential", "agsk"),
}


def checked_option(algorithm: str, name: str, value: Any) -> Any:
    """`value` in the type of the option's default."""
    defaults = _defaults(algorithm)
    require(name not in IGNORED.get(algorithm, ()), f"minionpy's {algorithm} ignores {name}")
    if name not in defaults:
        raise unknown(f"{algorithm} option", name, sorted(defaults))
    if name in WORDS and value not in WORDS[name]:
        raise unknown(name, value, WORDS[name])
    if isinstance(defaults[name], str):
        return str(value)
    if type(defaults[name]) is int:
        return whole_number(
            name, value, 4 if name.endswith("population_size") else min(defaults[name], 1), 10**9
        )
    return typed_value(name, type(defaults[name]), value)


def _defaults(algorithm: str) -> dict[str, Any]:
    """minionpy lists them only in its docstrings."""
    import minionpy

    wrapper = getattr(minionpy, CLASS_NAMES.get(algorithm, algorithm), None)
    text = f"{wrapper.__doc__} {wrapper.__init__.__doc__}" if wrapper else '"population_size": 0'
    pairs = re.findall(r'"(\w+)"\s*:\s*("[\w-]+"|True|False|-?[0-9][0-9.e-]*)', text)
    return COMMON_DEFAULTS | {name: ast.literal_eval(value) for name, value in pairs}
