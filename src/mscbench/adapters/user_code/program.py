"""Writing a program that makes a user's solver or suite again from source text, for `mscbench verify`."""

import ast
import contextlib
import functools
import sys
import types
from typing import Any

from mscbench.adapters.user_code import statements
from mscbench.adapters.user_code.files import MODULE_NAME, Text
from mscbench.adapters.user_code.replacements import library_of
from mscbench.adapters.user_code.script import script_tree, settings_in
from mscbench.adapters.user_code.snapshot import Snapshot
from mscbench.adapters.user_code.source_text import is_library_script, users_script

RESULT = "_mscbench_result"


def stored_files(snapshot: Snapshot) -> list[Text]:
    """Return the user's files behind a snapshot. A script, or a notebook's cells, are among them."""
    paths = [path for path, _ in snapshot.sources.texts.values()]
    paths += [function.__code__.co_filename for function in snapshot.reach.functions]
    texts = {path: snapshot.sources.text_at(path) for path in (*paths, _script_path(snapshot)) if path}
    return [(path, text) for path, text in texts.items() if text]


def _script_path(snapshot: Snapshot) -> str:
    is_made_there = not (snapshot.file or is_library_script()) and (
        not snapshot.module or _script_settings(snapshot)
    )
    return vars(sys.modules["__main__"]).get("__file__", "") if is_made_there else ""


def program_of(snapshot: Snapshot) -> tuple[str, str, str] | None:
    """Return the path and text of a program that makes the solver or suite, and the object's name in it.

    The result is None if the object has no name in any file.
    """
    if snapshot.file:
        return *snapshot.sources.texts[MODULE_NAME], snapshot.name
    script = vars(sys.modules["__main__"])
    expression = (
        f"{_module(snapshot.module)}.{snapshot.name}"
        if snapshot.module
        else _expression(snapshot.whole, snapshot)
    )
    if expression is None:
        return None
    needed = _names_read(ast.parse(expression)) | _script_settings(snapshot)
    text = "\n".join([*_lines_that_make(needed, snapshot), f"{RESULT} = {expression}\n"])
    if "argv" in text or "parse_" in text:  # the program gets the arguments that the script had
        patch = f"{_module('unittest.mock')}.patch('sys.argv', {sys.argv!r})"
        text = f"with {patch}:\n    exec({text!r})\n"
    return script.get("__file__") or "notebook.py", text, RESULT


def unstored_setting(snapshot: Snapshot) -> str:
    """Return a setting that the script makes and the stored program may lack, or "" if there is none.

    An assignment within a function is one example.
    """
    script = users_script()
    top_level = snapshot.sources.top_level(script)
    lines = statements.simple(top_level) if not snapshot.file else ()
    kept = {
        id(each) for node in lines if isinstance(node, ast.Assign | ast.AugAssign) for each in ast.walk(node)
    }
    later = [
        node
        for node in statements.simple(script_tree(snapshot.sources).body)
        if not isinstance(node, statements.DEFINITIONS) and node.lineno > (snapshot.sources.script_line or 0)
    ]
    not_yet_made = {id(each) for node in later for each in ast.walk(node)}
    for node in settings_in(snapshot.sources):
        if id(node) not in not_yet_made and (id(node) not in kept or "environ" in ast.unparse(node)):
            return ast.unparse(node.func if isinstance(node, ast.Call) else node)
    return ""


def _module(name: str) -> str:
    return f"__import__('importlib').import_module({name!r})"


def _script_settings(snapshot: Snapshot) -> set[str]:
    """Return the script's names for the reached modules and classes whose attributes the script may set."""
    script = users_script()
    reached = {*map(id, snapshot.sources.modules.values()), *snapshot.reach.values}
    libraries = {library_of(each.owner) for each in snapshot.replacements}
    reached |= {id(value) for value in script.values() if library_of(value) in libraries}
    nodes = statements.simple(snapshot.sources.top_level(script))
    changed = {
        name
        for node in nodes
        if isinstance(node, statements.SETTINGS)
        for name in statements.names_set(node, script)
    }
    return {name for name in changed if id(script.get(name)) in reached}


def _expression(value: Any, snapshot: Snapshot) -> str | None:
    for module, home in snapshot.sources.modules.items():
        if name := _name_in(home, value):
            return f"{_module(module)}.{name}"
    if isinstance(value, functools.partial) and (inner := _expression(value.func, snapshot)):
        arguments = literal((value.args, value.keywords))
        return arguments and f"{_module('functools')}.partial({inner}, *{value.args!r}, **{value.keywords!r})"
    return None if is_library_script() else _name_in(sys.modules["__main__"], value)


def _name_in(module: types.ModuleType, value: Any) -> str | None:
    names = [name for name, each in vars(module).items() if each is value and not name.startswith("_")]
    own_name = getattr(value, "__name__", None)
    return own_name if own_name in names else next(iter(names), None)


def literal(value: Any) -> str | None:
    """Return Python source text that evaluates to the value, or None if there is no such literal."""
    with contextlib.suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if len(text := repr(value)) < 10_000 and ast.literal_eval(text) == value:
            return text
    return None


def _names_read(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _lines_that_make(needed: set[str], snapshot: Snapshot) -> list[str]:
    """Return the script's statements that set these names, and those on which they depend, in their order."""
    script = users_script()
    nodes = snapshot.sources.top_level(script)
    if "__file__" not in script:
        nodes = _statements_of_a_notebook(snapshot)
    nodes = [each for node in nodes for each in _one_by_one(node)]
    # A number is written as it was, wherever it came from: the command line, a loop or another cell.
    numbers = {
        name: text
        for name, value in script.items()
        if type(value) in (int, float, bool) and (text := literal(value))
    }
    sets = [
        {name for inner in statements.simple([node]) for name in statements.names_set(inner, script)}
        for node in nodes
    ]
    chosen: set[int] = set()
    while more := {n for n, names in enumerate(sets) if names & (needed - numbers.keys())} - chosen:
        chosen |= more
        needed = needed.union(*(_names_read(nodes[n]) for n in more))
    unset = needed - {name for n in chosen for name in sets[n]}
    imports = [
        f"{name} = {text}" for name in sorted(unset & script.keys()) if (text := _imported(script[name]))
    ]
    values = [f"{name} = {numbers[name]}" for name in sorted(needed & numbers.keys())]
    return [*imports, *values, *(ast.unparse(nodes[n]) for n in sorted(chosen)), *values]


def _statements_of_a_notebook(snapshot: Snapshot) -> list[ast.stmt]:
    """Return the cells that define the functions in use, and the latest assignment to each other name."""
    script = users_script()
    history = [_untimed(cell.strip()) for cell in script.get("_ih", ())]  # IPython's list of the cells run
    codes = [each.__code__ for each in snapshot.reach.functions if each.__globals__ is script]
    defining = list(reversed(dict.fromkeys(_cell_of(code, history, snapshot) for code in codes)))
    cells = [*(cell for cell in defining if cell not in history), *history]
    kept: list[ast.stmt] = []
    assigned: set[str] = set()
    for cell in dict.fromkeys(reversed(cells)):
        nodes = statements.without_campaigns(statements.parsed(cell).body, None)
        for node in reversed(nodes):
            names = statements.names_set(node, script) if isinstance(node, statements.SETTINGS) else set()
            if cell in defining or names - assigned:
                kept.append(node)
            if isinstance(node, ast.Assign) and all(isinstance(each, ast.Name) for each in node.targets):
                assigned |= names - _names_read(node.value)
    return kept[::-1]


def _untimed(cell: str) -> str:
    """Return the text of a cell under `%%time`, which IPython keeps as a call. Other cells stay."""
    match statements.parsed(cell).body:
        case [ast.Expr(ast.Call(ast.Attribute(attr="run_cell_magic"), [ast.Constant("time"), _, text]))]:
            return str(ast.literal_eval(text)).strip()
    return cell


def _cell_of(code: types.CodeType, history: list[str], snapshot: Snapshot) -> str:
    """Return the cell that defines a function. All timed cells share one file name, and keep no text."""
    if code.co_filename != "<timed exec>":
        return snapshot.sources.text_at(code.co_filename).strip()
    return next(
        (cell for cell in reversed(history) if statements.function_of(code, statements.parsed(cell))), ""
    )


def _one_by_one(node: ast.stmt) -> list[ast.stmt]:
    """Return an import as one statement for each name, so that only the needed modules are imported."""
    if isinstance(node, ast.Import):
        return [ast.Import([alias]) for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return [node]
    every = getattr(sys.modules.get(node.module or ""), "__dict__", {})
    aliases = list(map(ast.alias, every)) if node.names[0].name == "*" else node.names
    return [ast.ImportFrom(node.module, [alias], node.level) for alias in aliases]


def _imported(value: Any) -> str | None:
    if isinstance(value, types.ModuleType):
        return _module(value.__name__)
    module, name = getattr(value, "__module__", None), getattr(value, "__name__", "")
    is_there = (
        isinstance(module, str)
        and module != "__main__"
        and getattr(sys.modules.get(module), str(name), None) is value
    )
    return f"{_module(module)}.{name}" if module and is_there else None
