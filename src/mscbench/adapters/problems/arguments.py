"""Deciding which of f's extra `args` are also passed to a constraint's function."""

import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any

from mscbench.errors import warn_caveat

BY_POSITION = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


def arguments_for(
    constraint: Callable[..., Any], function: Callable[..., Any], args: tuple[Any, ...]
) -> tuple[Any, ...]:
    """Return what follows x in a call of `constraint`. Only parameters without a default take `args`."""
    if not args or not _has_room(constraint, args):
        return ()
    named = _by_position(constraint)
    if not named:
        warn_caveat(
            "a constraint takes only *args, so it is given f's args although they may overwrite a default "
            "behind it; name its parameters, or use functools.wraps in its decorator"
        )
        return args
    required = [each for each in named[1:] if each.default is each.empty]
    optional = named[1 + len(required) :]
    _warn_of_shared_names(optional, _by_position(function)[1 : 1 + len(args)])
    taken, rest = args[: len(required)], args[len(required) :]
    if _takes_any_number(constraint):
        return *taken, *(each.default for each in optional), *rest
    return taken


def _has_room(constraint: Callable[..., Any], args: tuple[Any, ...]) -> bool:
    try:
        inspect.signature(constraint).bind(None, *args)
    except (TypeError, ValueError):
        return False
    return True


def _by_position(function: Callable[..., Any]) -> list[Parameter]:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # a built-in without a signature
        return []
    return [each for each in parameters.values() if each.kind in BY_POSITION]


def _takes_any_number(function: Callable[..., Any]) -> bool:
    return any(each.kind == each.VAR_POSITIONAL for each in inspect.signature(function).parameters.values())


def _warn_of_shared_names(optional: list[Parameter], set_in_f: list[Parameter]) -> None:
    """Warn where `args` sets a parameter of f, while a constraint keeps its default for the same name."""
    for name in sorted({each.name for each in optional} & {each.name for each in set_in_f}):
        warn_caveat(
            f"args sets {name} in f, but a constraint keeps its own default for {name}; "
            "remove that default if the constraint is to get args too"
        )
