"""Finding where the user has replaced a library's function, class or value, as in `scipy.stats.gmean = mine`.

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

from mscbench.adapters.user_code.inspecting.libraries import library_of, top_package
from mscbench.adapters.user_code.inspecting.statements import is_assigned_to
from mscbench.adapters.user_code.inspecting.values import PLAIN, wrapped_by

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


class Replacement(NamedTuple):
    """An attribute of a library's module or class, and the member that the user has put there."""

    owner: Any  # a module or a class of the library
    name: str
    member: Any

    def __str__(self) -> str:
        return f"{self.owner.__name__}.{self.name}"


class ParsedModule(NamedTuple):
    """The globals of a user's module or script, and the syntax tree of its text."""

    namespace: dict[str, Any]
    tree: ast.AST


def find_replacements(
    libraries: Collection[str], is_own: Callable[[str], bool], modules: Iterable[ParsedModule]
) -> list[Replacement]:
    """Return the members of these libraries that are the user's code, or that the `modules` assign to.

    `is_own` tells whether the module of a name is the user's.
    """
    libraries = set(libraries) - _LEFT_ALONE
    is_own = functools.cache(is_own)
    found = {}
    for owner in _modules_and_classes(libraries):
        for name, member in list(vars(owner).items()):
            if type(member) not in _NEVER_THE_USERS and _is_users_code(member, is_own):
                found[id(owner), name] = Replacement(owner, name, member)
    for module in modules:
        for owner, name in _assigned_attributes(module):
            if library_of(owner) in libraries and name in vars(owner):
                found[id(owner), name] = Replacement(owner, name, vars(owner)[name])
    return list(found.values())


@contextlib.contextmanager
def applied(replacements: Iterable[Replacement]) -> Iterator[None]:
    """Make the replacements within the block."""
    with contextlib.ExitStack() as undoing:
        for owner, name, member in replacements:
            if name in vars(owner):
                undoing.callback(setattr, owner, name, vars(owner)[name])
            else:
                undoing.callback(delattr, owner, name)
            setattr(owner, name, member)
        yield


def _modules_and_classes(libraries: Collection[str]) -> list[Any]:
    """Return the imported modules of these libraries and the classes in them, each once."""
    owners: dict[int, Any] = {}
    for name, module in list(sys.modules.items()):
        if top_package(name) not in libraries or not issubclass(type(module), types.ModuleType):
            continue
        owners[id(module)] = module
        for member in list(vars(module).values()):
            if issubclass(type(member), type) and library_of(member) in libraries:
                owners[id(member)] = member
    return list(owners.values())


def _is_users_code(member: Any, is_own: Callable[[str], bool]) -> bool:
    """Whether a member comes from one of the user's modules, wraps such code, or is a mock."""
    kind = type(member)  # `isinstance` would make a lazy object load itself
    if kind is types.FunctionType:
        return is_own(member.__globals__.get("__name__", ""))
    if kind in (staticmethod, classmethod, types.MethodType):
        return _is_users_code(member.__func__, is_own)
    if kind is property:
        return _is_users_code(member.fget, is_own)
    if kind is functools.partial:
        return _is_users_code(member.func, is_own)
    if not callable(member):
        return False
    if issubclass(kind, type):
        module = member.__module__
    else:
        module = kind.__module__
    if not isinstance(module, str):
        return False
    is_mock = any(base.__name__ == "NonCallableMock" for base in kind.__mro__)
    return is_mock or is_own(module) or _is_users_code(wrapped_by(member), is_own)


def _assigned_attributes(module: ParsedModule) -> Iterator[tuple[Any, str]]:
    """Yield the owner and name of each attribute that the module sets, as `a.b = 1` and `a.b[0] = 1` do."""
    for node in ast.walk(module.tree):
        if not is_assigned_to(node):
            continue
        while isinstance(node, ast.Subscript):
            node = node.value
        if isinstance(node, ast.Attribute):
            yield _value_in_libraries(node.value, module.namespace), node.attr


def _value_in_libraries(node: ast.AST, namespace: dict[str, Any]) -> Any:
    """Return what a dotted name stands for, or None if it leaves the libraries' modules and classes."""
    if isinstance(node, ast.Name):
        return namespace.get(node.id)
    if isinstance(node, ast.Attribute):
        owner = _value_in_libraries(node.value, namespace)
        if library_of(owner):
            return vars(owner).get(node.attr)
    return None
