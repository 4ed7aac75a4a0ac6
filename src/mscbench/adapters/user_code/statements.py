"""Finding definitions and assignments in the syntax tree of a user's file."""

import ast
import functools
import inspect
import types
from collections.abc import Iterable, Iterator
from typing import Any

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
SETTINGS = (ast.Assign, ast.AugAssign, ast.AnnAssign, ast.Expr)


@functools.lru_cache(maxsize=256)
def parsed(text: str) -> ast.Module:
    """Return a text's syntax tree without docstrings, which count as comments.

    The tree is empty if the text is not valid Python.
    """
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *DEFINITIONS)) and ast.get_docstring(node, clean=False) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return tree


def without_campaigns(body: list[ast.stmt], before_line: int | None) -> list[ast.stmt]:
    """Return the statements that come before a line, if one is given, and start no campaign.

    A block that starts a campaign is replaced by the statements within it. Without `before_line`, as for a
    module that is not the script, the `__main__` block is left out.
    """
    kept = []
    for node in body:
        is_main_block = isinstance(node, ast.If) and "__name__" in ast.unparse(node.test)
        if not (is_main_block or _starts_a_campaign(node)):
            kept += [node] if getattr(node, "lineno", 0) < (before_line or 2**62) else []
        elif _is_block(node) and (before_line or not is_main_block):
            kept += without_campaigns(_inner(node), before_line)
    return kept


def _starts_a_campaign(node: ast.stmt) -> bool:
    """Whether the statement calls our `run` or `tune`.

    Without the prefix `mscbench.`, such a call is known by its argument `out`.
    """
    calls = [each for each in ast.walk(node) if isinstance(each, ast.Call)]
    return any(
        ast.unparse(call.func).rpartition(".")[2] in ("run", "tune")
        and (
            ast.unparse(call.func).startswith("mscbench.") or any(each.arg == "out" for each in call.keywords)
        )
        for call in calls
    )


def _is_block(node: ast.AST) -> bool:
    return hasattr(node, "body") and not isinstance(node, DEFINITIONS)


def _inner(node: ast.AST) -> list[ast.stmt]:
    children = ast.iter_child_nodes(node)
    return [
        each
        for child in children
        for each in (
            [child]
            if isinstance(child, ast.stmt)
            else _inner(child)
            if isinstance(child, ast.ExceptHandler)
            else []
        )
    ]


def simple(body: Iterable[ast.stmt]) -> Iterator[ast.stmt]:
    """Yield the statements, with those of each block in the block's place."""
    for node in body:
        yield from simple(_inner(node)) if _is_block(node) else [node]


def names_set(node: ast.stmt, namespace: dict[str, Any]) -> set[str]:
    """Return the globals that a statement binds or changes, as in `a = 1`, `a.b[0] = 1` or `a.append(1)`."""
    if isinstance(node, DEFINITIONS):
        return {node.name}
    if isinstance(node, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in node.names}
    if isinstance(node, ast.Expr):
        is_method_call = isinstance(node.value, ast.Call) and isinstance(node.value.func, ast.Attribute)
        name = root_name(node.value) if is_method_call else ""
        value = namespace.get(name)
        return {name} if name and not (inspect.ismodule(value) or callable(value)) else set()
    stored = (each for each in ast.walk(node) if isinstance(getattr(each, "ctx", None), ast.Store))
    looped = {
        id(each)
        for loop in ast.walk(node)
        if isinstance(loop, ast.comprehension)
        for each in ast.walk(loop.target)
    }
    return {root_name(each) for each in stored if id(each) not in looped} - {""}


def root_name(node: ast.AST) -> str:
    """Return the name with which an expression such as `a.b[0].c()` begins."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


def classes_called(qualified_name: str, tree: ast.Module) -> list[ast.AST]:
    """Return the definitions in the tree that have this qualified name."""
    scopes: list[Any] = [tree]
    for name in qualified_name.replace("<locals>.", "").split("."):
        inner = (node for scope in scopes for node in simple(scope.body))
        scopes = [node for node in inner if isinstance(node, DEFINITIONS) and node.name == name]
    return scopes


def function_of(code: types.CodeType, tree: ast.Module) -> ast.AST | None:
    """Return the definition or lambda from which the code was compiled."""
    found = [node for node in _functions(tree) if getattr(node, "name", "<lambda>") == code.co_name]
    here = [node for node in found if _first_line(node) == code.co_firstlineno]
    if len(here) > 1:  # several lambdas on one line
        starts = [(line, column) for line, _, column, end in code.co_positions() if line and end]
        here = [node for node in here if all(_holds(node, start) for start in starts)] or here
    # A comment that was added after the import may have moved the function to another line.
    return here[-1] if here else found[0] if len(found) == 1 else None


@functools.lru_cache(maxsize=256)
def _functions(tree: ast.Module) -> list[Any]:
    return [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda)
    ]


def _first_line(node: Any) -> int:
    return int(min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))))


def _holds(node: Any, position: tuple[int, Any]) -> bool:
    return bool((node.lineno, node.col_offset) <= position <= (node.end_lineno, node.end_col_offset))
