"""What a user's script has put in the place of an installed library's own functions, classes and values.

A worker imports the library as it is installed, so it makes the same replacements for the length of a run.
"""

import ast
import contextlib
import functools
import sys
import types
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mscbench.adapters.user_code.libraries import is_library
from mscbench.adapters.user_code.values import PLAIN, wrapped_by

# A replacement in these libraries changes only what a script prints, or is set anew by mscbench.
_LEFT_ALONE = frozenset({"builtins", "logging", "mscbench", "sys", "warnings"})
# Most members of a library are of these types, and passing them over quickly keeps the search short.
_NEVER_THE_USERS = PLAIN | {
    types.BuiltinFunctionType,
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
    types.GetSetDescriptorType,
    np.ufunc,
}
_ABSENT = object()


class Replacement(NamedTuple):
    """An attribute of a library's module or class, and the member that the user has put there."""

    owner: Any  # a module or a class of the library
    name: str
    member: Any

    def __str__(self) -> str:
        return f"{self.owner.__name__}.{self.name}"


def find_replacements(
    libraries: Collection[str], is_own: Callable[[str], bool], texts: Iterable[tuple[dict[str, Any], ast.AST]]
) -> list[Replacement]:
    """Return the members of these libraries that are the user's code, or that some text assigns to.

    Each of the `texts` is a module's globals with its syntax tree.
    """
    wanted, is_own = set(libraries) - _LEFT_ALONE, functools.cache(is_own)
    found = {
        (id(owner), name): Replacement(owner, name, member)
        for owner in {id(each): each for each in _modules_and_classes(wanted)}.values()
        for name, member in list(vars(owner).items())
        if type(member) not in _NEVER_THE_USERS and _is_users(member, is_own)
    }
    assigned = (each for namespace, tree in texts for each in _assigned_attributes(tree, namespace))
    for owner, name in assigned:
        if library_of(owner) in wanted and name in vars(owner):
            found[id(owner), name] = Replacement(owner, name, vars(owner)[name])
    return list(found.values())


@contextlib.contextmanager
def applied(replacements: Iterable[Replacement]) -> Iterator[None]:
    """Make the replacements within the block."""
    with contextlib.ExitStack() as undoing:
        for owner, name, member in replacements:
            undoing.callback(_put, owner, name, vars(owner).get(name, _ABSENT))
            _put(owner, name, member)
        yield


def _put(owner: Any, name: str, member: Any) -> None:
    if member is _ABSENT:
        delattr(owner, name)
    else:
        setattr(owner, name, member)


def _modules_and_classes(libraries: Collection[str]) -> Iterator[Any]:
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in libraries and issubclass(type(module), types.ModuleType):
            yield module
            members = list(vars(module).values())
            classes = (member for member in members if issubclass(type(member), type))
            yield from (kind for kind in classes if library_of(kind) in libraries)


def library_of(owner: Any) -> str | None:
    """Return the installed library that a module or class belongs to, and None for any other value."""
    if not issubclass(type(owner), type | types.ModuleType):
        return None
    module = owner.__module__ if issubclass(type(owner), type) else vars(owner).get("__name__")
    return module.partition(".")[0] if isinstance(module, str) and is_library(module) else None


def _is_users(member: Any, is_own: Callable[[str], bool]) -> bool:
    """Whether a member is code from these modules, or a mock."""
    kind = type(member)  # `isinstance` would wake a lazy object
    if kind is types.FunctionType:
        return is_own(member.__globals__.get("__name__", ""))
    if kind in (staticmethod, classmethod, types.MethodType):
        return _is_users(member.__func__, is_own)
    if kind is property or kind is functools.partial:
        return _is_users(member.fget if kind is property else member.func, is_own)
    if not callable(member):
        return False
    module = member.__module__ if issubclass(kind, type) else kind.__module__
    if not isinstance(module, str):
        return False
    is_mock = any(base.__name__ == "NonCallableMock" for base in kind.__mro__)
    return is_mock or is_own(module) or _is_users(wrapped_by(member), is_own)


def _assigned_attributes(tree: ast.AST, script: dict[str, Any]) -> Iterator[tuple[Any, str]]:
    """Yield the owner and name of each attribute that the script sets, as `a.b = 1` and `a.b[0] = 1` do."""
    for node in ast.walk(tree):
        if isinstance(getattr(node, "ctx", None), ast.Store):
            while isinstance(node, ast.Subscript):
                node = node.value
            if isinstance(node, ast.Attribute):
                yield _value_of(node.value, script), node.attr


def _value_of(node: ast.AST, script: dict[str, Any]) -> Any:
    if isinstance(node, ast.Attribute):
        owner = _value_of(node.value, script)
        return vars(owner).get(node.attr) if library_of(owner) else None
    return script.get(node.id) if isinstance(node, ast.Name) else None
