"""What the user's script does to their code before it starts a campaign, as far as its text shows."""

import ast
import types
from collections.abc import Iterator
from typing import Any

from mscbench.adapters.user_code import statements
from mscbench.adapters.user_code.hidden_state import uses_compiled_code
from mscbench.adapters.user_code.reach import Reach
from mscbench.adapters.user_code.source_text import Sources, users_script

_SETTERS = frozenset({"setattr", "patch", "object", "dict", "update", "setdefault", "putenv"})


def script_tree(sources: Sources) -> ast.Module:
    """Return the running script's syntax tree. The tree is empty in a notebook or under our own command."""
    path = users_script().get("__file__")
    return statements.parsed(sources.text_at(path) if path else "")


def settings_in(sources: Sources) -> list[ast.AST]:
    """Return the script's assignments and calls that may change the user's modules or the environment."""
    script = users_script()
    modules = {id(module) for module in sources.modules.values()}
    names = {
        name
        for name, value in script.items()
        if id(value) in modules or name in ("os", "environ") or _is_class_of(value, sources)
    }
    return [node for node in ast.walk(script_tree(sources)) if _changes(node, names | sources.modules.keys())]


def calls_into_compiled_code(sources: Sources) -> Iterator[str]:
    """Yield the script's calls that reach the user's compiled code, and so may set something within it."""
    script = users_script()
    for node in ast.walk(script_tree(sources)):
        if isinstance(node, ast.Call):
            called = _value_of(node.func, script, sources)
            given = [_value_of(each, script, sources) for each in node.args] if _is_in_dll(node) else []
            is_the_scripts = getattr(called, "__module__", None) == "__main__"
            if not is_the_scripts and uses_compiled_code(Reach([called, given])):
                yield ast.unparse(node.func)


def _is_class_of(value: Any, sources: Sources) -> bool:
    return issubclass(type(value), type) and value.__module__ in sources.modules


def _changes(node: ast.AST, names: set[str]) -> bool:
    if isinstance(node, ast.Attribute | ast.Subscript):
        return isinstance(node.ctx, ast.Store) and statements.root_name(node) in names
    if not isinstance(node, ast.Call) or ast.unparse(node.func).rpartition(".")[2] not in _SETTERS:
        return False
    texts = [each.value for each in node.args[:1] if isinstance(each, ast.Constant)]
    roots = [*map(statements.root_name, [node.func, *node.args[:1]]), *(str(t).split(".")[0] for t in texts)]
    return not names.isdisjoint(roots)


def _is_in_dll(call: ast.Call) -> bool:
    return isinstance(call.func, ast.Attribute) and call.func.attr == "in_dll"


def _value_of(node: ast.AST, script: dict[str, Any], sources: Sources) -> Any:
    """Return what a dotted name stands for. It is followed through the user's modules, and no further."""
    if not isinstance(node, ast.Attribute):
        return script.get(node.id) if isinstance(node, ast.Name) else None
    owner = _value_of(node.value, script, sources)
    is_own_module = issubclass(type(owner), types.ModuleType) and owner in sources.modules.values()
    return vars(owner).get(node.attr) if is_own_module else owner
