"""The digest that logs hold as `code`. Folders from mscbench 0.1 hold no other, so it must never change.

It misses edits that `fingerprint` sees.
"""

import ast
import contextlib
import functools
import hashlib
import inspect
import textwrap
import types
from typing import Any

import numpy as np

DEPTH = 5


def code_digest(target: Any, module_source: str = "") -> str:
    """Covers the code, the plain values that it carries and its module's text; not what that imports."""
    text = f"{without_layout(module_source)} {_describe(target, DEPTH)}"
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def source_of(target: Any) -> str:
    try:
        return textwrap.dedent(inspect.getsource(target))
    except (OSError, TypeError):
        return ""


def closure_of(function: types.FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that is not assigned yet
            values.append(cell.cell_contents)
    return values


def without_layout(source: str) -> str:
    try:
        return ast.unparse(ast.parse(source))
    except SyntaxError:
        return source


def _describe(target: Any, depth: int) -> str:
    if isinstance(target, np.ndarray | np.generic):
        return repr(target.tolist())
    if target is None or isinstance(target, int | float | str):
        return repr(target)
    return str([_describe(part, depth - 1) for part in _parts(target)]) if depth else ""


def _parts(target: Any) -> list[Any]:
    if isinstance(target, list | tuple):
        return list(target)
    if isinstance(target, dict):
        return [part for item in target.items() for part in item]
    if isinstance(target, functools.partial):
        return [target.func, *target.args, target.keywords]
    if isinstance(target, types.MethodType):
        return [target.__func__, target.__self__]
    if isinstance(target, types.FunctionType):
        cells = closure_of(target)
        return [
            *_code_parts(target),
            target.__defaults__,
            target.__kwdefaults__,
            *cells,
            *_neighbours(target),
        ]
    if inspect.isclass(target):
        return [value for name, value in vars(target).items() if callable(value) or name[0] != "_"]
    return [type(target), getattr(target, "__dict__", None)] if callable(target) else []


def _code_parts(function: types.FunctionType) -> list[Any]:
    """The source where there is one: byte code changes with Python's version."""
    source = "" if function.__name__ == "<lambda>" else source_of(function)
    code = function.__code__
    return [without_layout(source)] if source else [code.co_code.hex(), *code.co_consts, *code.co_names]


def _neighbours(function: types.FunctionType) -> list[Any]:
    """The global values and same-module helpers that it names: in a notebook, other cells define them."""
    codes = [function.__code__]
    names: set[str] = set()
    while codes:
        code = codes.pop()
        names.update(code.co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    found = [function.__globals__[name] for name in sorted(names) if name in function.__globals__]
    return [
        value
        for value in found
        if isinstance(value, int | float | str | tuple)
        or getattr(value, "__module__", "") == function.__module__
    ]
