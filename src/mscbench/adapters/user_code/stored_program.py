"""What a results folder stores of a user's code: its files, and a program from which `verify` remakes it.

For a solver or suite that was made in a script or a notebook, the program has only the statements that it
depends on, and none that start a campaign.
"""

import ast
import functools
import sys
import types
from typing import Any, NamedTuple

from mscbench.adapters.user_code.identifying.script import script_tree, settings_in
from mscbench.adapters.user_code.identifying.source_text import is_library_script, users_script
from mscbench.adapters.user_code.inspecting import statements
from mscbench.adapters.user_code.inspecting.libraries import library_of
from mscbench.adapters.user_code.loading import MODULE_NAME, FileText
from mscbench.adapters.user_code.snapshots import Snapshot

RESULT = "_mscbench_result"  # the name that a written program gives to the solver or suite
MAX_LITERAL_LENGTH = 10_000


class RemakingProgram(NamedTuple):
    """A Python program that makes a user's solver or suite again."""

    path: str
    text: str
    name: str  # of the solver or suite in it


def stored_files(snapshot: Snapshot) -> list[FileText]:
    """Return the user's files behind a snapshot. A script, or a notebook's cells, are among them."""
    paths = [file.path for file in snapshot.sources.texts.values()]
    paths += [function.__code__.co_filename for function in snapshot.reach.functions]
    if _depends_on_the_script(snapshot):
        paths.append(users_script().get("__file__", ""))
    files = [FileText(path, snapshot.sources.text_at(path)) for path in dict.fromkeys(paths) if path]
    return [file for file in files if file.text]


def _depends_on_the_script(snapshot: Snapshot) -> bool:
    if snapshot.file or is_library_script():
        return False
    return not snapshot.module or bool(_names_of_changed_objects(snapshot))


def program_of(snapshot: Snapshot) -> RemakingProgram | None:
    """Return a program that makes the solver or suite, or None if that has no name in any file."""
    if snapshot.file:
        file = snapshot.sources.texts[MODULE_NAME]
        return RemakingProgram(file.path, file.text, snapshot.name)
    expression: str | None
    if snapshot.module:
        expression = f"{_importing(snapshot.module)}.{snapshot.name}"
    else:
        expression = _expression_for(snapshot.whole, snapshot)
    if expression is None:
        return None
    needed = statements.names_mentioned(ast.parse(expression)) | _names_of_changed_objects(snapshot)
    text = "\n".join([*_lines_that_make(needed, snapshot), f"{RESULT} = {expression}\n"])
    if "argv" in text or "parse_" in text:  # the program gets the arguments that the script had
        patch = f"{_importing('unittest.mock')}.patch('sys.argv', {sys.argv!r})"
        text = f"with {patch}:\n    exec({text!r})\n"
    path = vars(sys.modules["__main__"]).get("__file__") or "notebook.py"
    return RemakingProgram(path, text, RESULT)


def unstored_setting(snapshot: Snapshot) -> str:
    """Return a setting that the script makes and the stored program may lack, or "" if there is none.

    An assignment within a function is one example.
    """
    stored = statements.ids_within(_stored_assignments(snapshot))
    not_yet_made = statements.ids_within(_statements_after_the_running_line(snapshot))
    for node in settings_in(snapshot.sources):
        if id(node) in not_yet_made:
            continue
        if id(node) in stored and "environ" not in ast.unparse(node):
            continue
        if isinstance(node, ast.Call):
            return ast.unparse(node.func)
        return ast.unparse(node)
    return ""


def _stored_assignments(snapshot: Snapshot) -> list[ast.stmt]:
    """Return the script's assignments that a program can have. A file is its own program, so it has none."""
    top_level = snapshot.sources.top_level(users_script())
    if snapshot.file:
        return []
    return [node for node in statements.flattened(top_level) if isinstance(node, ast.Assign | ast.AugAssign)]


def _statements_after_the_running_line(snapshot: Snapshot) -> list[ast.stmt]:
    running_line = snapshot.sources.script_line or 0
    nodes = statements.flattened(script_tree(snapshot.sources).body)
    later = [node for node in nodes if node.lineno > running_line]
    return [node for node in later if not isinstance(node, statements.DEFINITIONS)]


def literal(value: Any) -> str | None:
    """Return Python source text that evaluates to the value, or None if there is no such literal."""
    try:
        text = repr(value)
        if len(text) < MAX_LITERAL_LENGTH and ast.literal_eval(text) == value:
            return text
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        pass
    return None


def _importing(module: str) -> str:
    """Return an expression that imports the module, and needs no name of the user's."""
    return f"__import__('importlib').import_module({module!r})"


def _names_of_changed_objects(snapshot: Snapshot) -> set[str]:
    """Return the script's names for the modules, classes and values in use that the script may change."""
    script = users_script()
    patched_libraries = {library_of(each.owner) for each in snapshot.replacements}
    ids_in_use = {*map(id, snapshot.sources.modules.values()), *snapshot.reach.values}
    ids_in_use |= {id(value) for value in script.values() if library_of(value) in patched_libraries}
    changed = set()
    for node in statements.flattened(snapshot.sources.top_level(script)):
        if isinstance(node, statements.SETTINGS):
            changed |= statements.names_set(node, script)
    return {name for name in changed if id(script.get(name)) in ids_in_use}


def _expression_for(value: Any, snapshot: Snapshot) -> str | None:
    """Return an expression that gives the value by its name in a module or the script, if it has one."""
    for module_name, module in snapshot.sources.modules.items():
        name = _name_in(module, value)
        if name:
            return f"{_importing(module_name)}.{name}"
    if isinstance(value, functools.partial):
        function = _expression_for(value.func, snapshot)
        if function:
            return _expression_for_partial(function, value)
    if is_library_script():
        return None
    return _name_in(sys.modules["__main__"], value)


def _expression_for_partial(function: str, partial: functools.partial[Any]) -> str | None:
    if literal((partial.args, partial.keywords)) is None:
        return None
    return f"{_importing('functools')}.partial({function}, *{partial.args!r}, **{partial.keywords!r})"


def _name_in(module: types.ModuleType, value: Any) -> str | None:
    """Return a public name that the module has for the value, and by preference the value's own."""
    names = [name for name, each in vars(module).items() if each is value and not name.startswith("_")]
    own_name = getattr(value, "__name__", None)
    if own_name in names:
        return str(own_name)
    return next(iter(names), None)


def _lines_that_make(names: set[str], snapshot: Snapshot) -> list[str]:
    """Return the script's statements that set these names, and those on which they depend, in their order."""
    script = users_script()
    # A number is written as it was, wherever it came from: the command line, a loop or another cell.
    numbers = _numbers_in(script)
    chosen = _statements_that_set(names, _statements_of_the_script(snapshot), known=set(numbers))
    needed = set(names)
    provided = set()
    for node in chosen:
        needed |= statements.names_mentioned(node)
        provided |= _names_set_within(node)
    imports = []
    for name in sorted((needed - provided) & script.keys()):
        expression = _expression_that_imports(script[name])
        if expression:
            imports.append(f"{name} = {expression}")
    number_lines = [f"{name} = {numbers[name]}" for name in sorted(needed & numbers.keys())]
    # The numbers come again at the end, since a chosen statement may set them otherwise.
    return [*imports, *number_lines, *map(ast.unparse, chosen), *number_lines]


def _numbers_in(script: dict[str, Any]) -> dict[str, str]:
    """Return the literal of each number among the script's globals."""
    numbers = {}
    for name, value in script.items():
        if type(value) in (int, float, bool):
            text = literal(value)
            if text:
                numbers[name] = text
    return numbers


def _statements_that_set(names: set[str], nodes: list[ast.stmt], known: set[str]) -> list[ast.stmt]:
    """Return the statements that set the names or, in turn, what those mention. `known` names need none."""
    names_set = [_names_set_within(node) for node in nodes]
    wanted = names - known
    chosen: set[int] = set()
    while True:
        further = {position for position, each in enumerate(names_set) if each & wanted} - chosen
        if not further:
            return [nodes[position] for position in sorted(chosen)]
        chosen |= further
        for position in further:
            wanted |= statements.names_mentioned(nodes[position]) - known


def _names_set_within(node: ast.stmt) -> set[str]:
    """Return the script's globals that a statement sets, or any statement in its block."""
    script = users_script()
    names = set()
    for inner in statements.flattened([node]):
        names |= statements.names_set(inner, script)
    return names


def _statements_of_the_script(snapshot: Snapshot) -> list[ast.stmt]:
    """Return the top-level statements of the script or notebook, with one name in each import."""
    script = users_script()
    if "__file__" in script:
        nodes = snapshot.sources.top_level(script)
    else:
        nodes = _statements_of_a_notebook(snapshot)
    split = []
    for node in nodes:
        split += _split_if_import(node)
    return split


def _split_if_import(node: ast.stmt) -> list[ast.stmt]:
    """Return an import as one statement for each name, so that only the needed modules are imported."""
    if isinstance(node, ast.Import):
        return [ast.Import([alias]) for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return [node]
    aliases = node.names
    if aliases[0].name == "*":
        module = sys.modules.get(node.module or "")
        aliases = [ast.alias(name) for name in getattr(module, "__dict__", {})]
    return [ast.ImportFrom(node.module, [alias], node.level) for alias in aliases]


def _expression_that_imports(value: Any) -> str | None:
    """Return an expression that imports a module, or a value that its module has under its own name."""
    if isinstance(value, types.ModuleType):
        return _importing(value.__name__)
    module = getattr(value, "__module__", None)
    name = getattr(value, "__name__", "")
    if not isinstance(module, str) or module in ("", "__main__"):
        return None
    if getattr(sys.modules.get(module), str(name), None) is not value:
        return None
    return f"{_importing(module)}.{name}"


def _statements_of_a_notebook(snapshot: Snapshot) -> list[ast.stmt]:
    """Return the cells that define the functions in use, and the latest assignment to each other name."""
    script = users_script()
    history = [_without_timing(cell.strip()) for cell in script.get("_ih", ())]  # IPython's list of cells run
    defining_cells = _cells_that_define_functions(snapshot, history)
    cells = [cell for cell in defining_cells if cell not in history] + history
    kept = []
    assigned_later: set[str] = set()
    for cell in dict.fromkeys(reversed(cells)):
        nodes = statements.without_campaigns(statements.parsed(cell).body, None)
        for node in reversed(nodes):
            names = set()
            if isinstance(node, statements.SETTINGS):
                names = statements.names_set(node, script)
            if cell in defining_cells or names - assigned_later:
                kept.append(node)
            if isinstance(node, ast.Assign) and all(isinstance(each, ast.Name) for each in node.targets):
                assigned_later |= names - statements.names_mentioned(node.value)
    return kept[::-1]


def _without_timing(cell: str) -> str:
    """Return the text of a cell under `%%time`, which IPython keeps as a call. Other cells stay."""
    match statements.parsed(cell).body:
        case [ast.Expr(ast.Call(ast.Attribute(attr="run_cell_magic"), [ast.Constant("time"), _, text]))]:
            return str(ast.literal_eval(text)).strip()
    return cell


def _cells_that_define_functions(snapshot: Snapshot, history: list[str]) -> list[str]:
    """Return the cells that define the notebook's functions in use, with a callee's before its caller's."""
    script = users_script()
    functions = [function for function in snapshot.reach.functions if function.__globals__ is script]
    cells = [_cell_that_defines(function.__code__, snapshot, history) for function in functions]
    return list(reversed(dict.fromkeys(cells)))


def _cell_that_defines(code: types.CodeType, snapshot: Snapshot, history: list[str]) -> str:
    if code.co_filename != "<timed exec>":
        return snapshot.sources.text_at(code.co_filename).strip()
    # All timed cells share that file name, and IPython keeps no text under it.
    for cell in reversed(history):
        if statements.definition_of(code, statements.parsed(cell)):
            return cell
    return ""
