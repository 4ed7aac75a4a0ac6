"""What the user's script does to their code before it starts a campaign, as far as its text shows."""

import ast
import types
from typing import Any

from mscbench.adapters.user_code.identifying.source_text import SourceTexts, users_script
from mscbench.adapters.user_code.inspecting import statements
from mscbench.adapters.user_code.inspecting.libraries import top_package
from mscbench.adapters.user_code.inspecting.reachable import ReachableCode
from mscbench.adapters.user_code.resetting.hidden_state import uses_compiled_code

# The last names of calls that set something, such as `mock.patch.object` and `os.environ.update`.
_SETTERS = frozenset({"setattr", "patch", "object", "dict", "update", "setdefault", "putenv"})


def script_tree(sources: SourceTexts) -> ast.Module:
    """Return the running script's syntax tree. The tree is empty in a notebook or under our own command."""
    return sources.tree_of(users_script())


def settings_in(sources: SourceTexts) -> list[ast.AST]:
    """Return the script's assignments and calls that may change the user's modules or the environment."""
    module_ids = set(map(id, sources.modules.values()))
    names = set(sources.modules)
    for name, value in users_script().items():
        is_own_class = issubclass(type(value), type) and value.__module__ in sources.modules
        if id(value) in module_ids or is_own_class or name in ("os", "environ"):
            names.add(name)
    return [node for node in ast.walk(script_tree(sources)) if _may_change(node, names)]


def _may_change(node: ast.AST, names: set[str]) -> bool:
    """Whether the node sets an attribute or an item of what one of these names stands for."""
    if isinstance(node, ast.Attribute | ast.Subscript):
        return statements.is_assigned_to(node) and statements.root_name(node) in names
    if not isinstance(node, ast.Call) or statements.called_name(node) not in _SETTERS:
        return False
    if statements.root_name(node.func) in names:  # as in `os.environ.update(...)`
        return True
    if not node.args:
        return False
    target = node.args[0]
    if isinstance(target, ast.Constant):  # as in `patch("config.F")`
        return top_package(str(target.value)) in names
    return statements.root_name(target) in names  # as in `setattr(config, ...)`


def calls_into_compiled_code(sources: SourceTexts) -> set[str]:
    """Return what the script calls that reaches the user's compiled code, and so may set something in it."""
    calls = set()
    for node in ast.walk(script_tree(sources)):
        if not isinstance(node, ast.Call):
            continue
        called = _value_of(node.func, sources)
        if getattr(called, "__module__", None) == "__main__":
            continue
        arguments = []
        if isinstance(node.func, ast.Attribute) and node.func.attr == "in_dll":  # a library's variable
            arguments = [_value_of(argument, sources) for argument in node.args]
        if uses_compiled_code(ReachableCode([called, arguments])):
            calls.add(ast.unparse(node.func))
    return calls


def _value_of(node: ast.AST, sources: SourceTexts) -> Any:
    """Return what a dotted name in the script stands for. It is followed only through the user's modules."""
    if isinstance(node, ast.Name):
        return users_script().get(node.id)
    if not isinstance(node, ast.Attribute):
        return None
    owner = _value_of(node.value, sources)
    if issubclass(type(owner), types.ModuleType) and owner in sources.modules.values():
        return vars(owner).get(node.attr)
    return owner
