"""Converting an option that is given as text to the type of its default, so that `no` is never true."""

import contextlib
import enum
import inspect
import numbers
import re
from typing import Any

from mscbench.arguments import notation
from mscbench.errors import InputError, unknown, warn_caveat

TRUTH_WORDS = {
    **dict.fromkeys(["true", "yes", "on", "y", "t", "1"], True),
    **dict.fromkeys(["false", "no", "off", "n", "f", "0"], False),
}
_BY_ANNOTATION = {"bool": bool, "int": int, "float": float, "str": str}


def typed_option(parameter: inspect.Parameter | None, name: str, given: Any) -> Any:
    """Return an option of a user's solver, converted from text to the type of its parameter.

    `parameter` is None for an option that the solver takes through `**options`.
    """
    if not isinstance(given, str):
        return given
    text, value = str(given), notation.as_value(given)
    annotated = _annotated_words(parameter)
    kind = _kind_of(parameter, annotated)
    if value is None and (kind is not str or "None" in annotated or text == "null"):
        return None
    if kind is bool:
        return _truth(name, text, value, may_be_text=bool({"str", "Literal"} & annotated))
    if kind is str:
        return _text(name, text, value)
    if kind and issubclass(kind, enum.Enum):
        return _member(name, text, kind)
    if kind and issubclass(kind, numbers.Real):
        value = _number(notation.option_value(text), kind)
    elif kind in (tuple, list) and not isinstance(value, dict):
        listed = notation.option_value(text)
        items = (
            listed
            if isinstance(listed, list)
            else map(notation.option_value, notation.items(text.strip("()")))
        )
        return kind(items)
    if isinstance(value, str) and TRUTH_WORDS.get(value.lower()) is False and len(value) > 1:
        warn_caveat(
            f"the option {name} gets the text {value!r}, which Python takes for true; write false for False"
        )
    return value


def _annotated_words(parameter: inspect.Parameter | None) -> set[str]:
    if parameter is None or parameter.annotation is parameter.empty:
        return set()
    words = re.findall(r"\w+", str(parameter.annotation).replace("Optional", "None"))
    return set(words) - {"class", "typing"}


def _kind_of(parameter: inspect.Parameter | None, annotated: set[str]) -> Any:
    """Return the type of the default, or else the plain type that the annotation names."""
    if parameter and parameter.default is not parameter.empty and parameter.default is not None:
        return bool if type(parameter.default).__name__ == "bool" else type(parameter.default)  # numpy's too
    return _BY_ANNOTATION.get(" ".join(annotated - {"None"}))


def _truth(name: str, text: str, value: Any, may_be_text: bool) -> Any:
    if text.lower() in TRUTH_WORDS:
        return TRUTH_WORDS[text.lower()]
    if isinstance(value, str) and not may_be_text:
        raise InputError(f"{name} must be true or false, not {text!r}")
    return value


def _text(name: str, text: str, value: Any) -> str:
    if value is None or value is False:
        warn_caveat(
            f"the option {name} has a text as its default, so it gets the text {text!r}; null gives None"
        )
    return value if isinstance(value, str) else text


def _member(name: str, text: str, kind: type[enum.Enum]) -> enum.Enum:
    for member in kind:
        if text.lower() in (member.name.lower(), str(member.value).lower()):
            return member
    raise unknown(name, text, [member.name for member in kind])


def _number(value: Any, kind: type) -> Any:
    """Return a number as the default's type, so that 1e3 can be an int. A word such as `auto` is kept."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    with contextlib.suppress(OverflowError):
        if not issubclass(kind, numbers.Integral):
            return float(value)
        if float(value).is_integer():
            return int(value)
    return value
