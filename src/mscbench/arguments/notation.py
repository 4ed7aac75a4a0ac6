"""The small notations that flags, experiment files and Python arguments share."""

import contextlib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

from mscbench.errors import InputError, require, whole_number

MAX_RANGE = 100_000
MAX_BUDGET = 10**15
MAX_SECONDS = 4e6  # Windows cannot wait for longer
PROGRAM = "program:"  # stands before a command that is a solver
_WORDS = {"none": None, "true": True, "false": False}


class InFolder(str):
    """A `program:COMMAND` that is started in another `folder` than the current one."""

    folder = ""


def in_folder(solver: Any, folder: Any) -> Any:
    """Return a `program:COMMAND` that is started in the folder. Any other solver stays as it is."""
    if not (isinstance(solver, str) and solver.lower().startswith(PROGRAM)):
        return solver
    command = InFolder(solver)
    command.folder = str(Path(getattr(solver, "folder", ""), str(folder)))
    return command


def items(value: Any) -> list[Any]:
    """Return a flat list of the items in a list, a comma-separated text or a single value."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        return [part for item in value for part in items(item)]
    return [value]


def solver_items(value: Any) -> list[Any]:
    """Return the `items` of a list of solvers. In a command, quotes and brackets protect a comma."""
    if isinstance(value, str) and PROGRAM in value.lower():
        # A part is a run of quoted texts, bracketed texts and other characters than commas.
        parts = re.findall(r"""(?:"[^"]*"|'[^']*'|\([^()]*\)|[^,])+""", value)
        return [part.strip() for part in parts if part.strip()]
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [part for item in value for part in solver_items(item)]
    return items(value)


def labelled_solver(text: str) -> dict[str, str]:
    """Return the "solver" and perhaps the "label" in `[LABEL=]SOLVER`. A command may hold a = of its own."""
    if "=" not in text or text.lower().startswith(PROGRAM):
        return {"solver": text}
    label, _, solver = text.partition("=")
    return {"label": label.strip(), "solver": solver.strip()}


def seconds(name: str, value: Any) -> float | None:
    """Return a time limit in seconds, or None if there is none or it is too long to wait for."""
    if value is None:
        return None
    is_time = isinstance(value, Real) and not isinstance(value, bool) and float(value) > 0
    require(is_time, f"{name} must be a number of seconds above 0, not {value!r}")
    if value > MAX_SECONDS:
        return None
    return float(value)


def names(text: str) -> list[str]:
    """Split at the commas outside brackets, since a name may list options in brackets."""
    return [part.strip() for part in re.split(r",(?![^()]*\))", text) if part.strip()]


def numbers(name: str, value: Any, words: Mapping[str, Iterable[int]] | None = None) -> list[int]:
    """Return the numbers that a value such as '1-4,8' stands for, without repeats.

    `words` maps each word that may be given to its numbers. `name` is the argument's name in messages.
    """
    words = words or {}
    expected = "numbers or ranges such as 1-4,8"
    if words:
        expected += f", or {', '.join(words)}"
    found: list[int] = []
    for item in items(value):
        if not isinstance(item, str):
            found.append(whole_number(name, item, 0))
        elif item.lower() in words:
            found.extend(words[item.lower()])
        else:
            found.extend(_number_or_range(name, item, expected))
    require(bool(found), f"{name} is empty; give {expected}")
    return list(dict.fromkeys(found))


def _number_or_range(name: str, text: str, expected: str) -> range:
    match = re.fullmatch(r"(?P<low>[0-9]{1,9})(?:\s*[-–]\s*(?P<high>[0-9]{1,9}))?", text)
    if not match:
        raise InputError(f"{name}: cannot read {text!r}; give {expected}")
    low = int(match["low"])
    high = int(match["high"] or low)
    require(0 <= high - low < MAX_RANGE, f"{name}: {text} is not a rising range of a usable size")
    return range(low, high + 1)


def budgets(value: Any, dimension: int, official: int | None) -> list[int]:
    """Return the budgets in a value such as '5e4,1e3D,official' as evaluations, without repeats."""
    found = [_budget(item, dimension, official) for item in items(value)]
    require(bool(found), "budget is empty; write 50000, 5e4, 1e3D or official")
    return list(dict.fromkeys(found))


def _budget(item: Any, dimension: int, official: int | None) -> int:
    text = str(item).lower()
    if text == "official" and official:
        return official
    match = re.fullmatch(r"(?P<number>[0-9][0-9_]*\.?[0-9]*(?:e\+?[0-9]{1,2})?)\s*(?P<d>[*x]?\s*d)?", text)
    if not match:
        raise InputError(f"budget: cannot read {item!r}; write 50000, 5e4, 1e3D or official")
    factor = 1
    if match["d"]:
        factor = dimension
    # As a decimal, 1.1 × 50 is exactly 55.
    evaluations = float(Decimal(match["number"].replace("_", "")) * factor)
    if evaluations.is_integer():
        evaluations = int(evaluations)  # so that a refusal shows 0, and not 0.0
    return whole_number("budget", evaluations, 1, MAX_BUDGET)


def shard(text: Any) -> tuple[int, int]:
    """Return the shard's number, counted from 1, and the number of shards, from a text such as '3/16'."""
    match = re.fullmatch(r"\s*(?P<number>[0-9]{1,6})\s*/\s*(?P<count>[0-9]{1,6})\s*", str(text))
    if not match or not 1 <= int(match["number"]) <= int(match["count"]):
        raise InputError(f"shard: cannot read {text!r}; write 3/16 for the third of 16, counting from 1")
    return int(match["number"]), int(match["count"])


class OptionText(str):
    """An option as it was typed, whose type is not settled until its solver is known."""


def as_value(option: Any) -> Any:
    """Return the value that an `OptionText` spells, whatever its solver. Other values stay as they are."""
    if isinstance(option, OptionText):
        return option_value(str(option))
    return option


def option_value(text: str) -> Any:
    """Return the number, true, false, none or other JSON that the text spells, and otherwise the text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    with contextlib.suppress(ValueError):
        return json.loads(text)
    with contextlib.suppress(ValueError):
        return float(text)  # such as .5 or inf, which JSON does not take
    return text


def without_addresses(text: str) -> str:
    """Return a `repr` without its memory addresses, which differ from process to process."""
    return re.sub(r" at 0x[0-9A-Fa-f]+", "", text)


def plain_value(value: Any, as_text: Callable[[Any], str] = repr) -> Any:
    """Return an option's value in a form that JSON can hold.

    Objects become text. That text is for people, and need not tell two objects apart.
    """
    if isinstance(value, dict):
        return {_key_text(key): plain_value(item, as_text) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value(item, as_text) for item in value]
    if value is None or isinstance(value, int | float | str):
        return json.loads(json.dumps(value))  # which turns a subclass into its base
    if isinstance(value, set) and any(isinstance(member, str) for member in value):
        # The order of texts in a set differs from process to process.
        return "{" + ", ".join(sorted(map(repr, value))) + "}"
    return without_addresses(as_text(value))


def _key_text(key: Any) -> str:
    if isinstance(key, str):
        return key
    if key is None or isinstance(key, int | float):
        return json.dumps(key)
    return without_addresses(repr(key))
