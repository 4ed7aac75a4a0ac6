"""The source text of a user's solver or problem: the files that it is in, and the digest that names it."""

import ast
import contextlib
import importlib.util
import linecache
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mscbench.adapters.user_code import statements
from mscbench.adapters.user_code.files import MODULE_NAME, Text, compiled, read_source
from mscbench.adapters.user_code.libraries import is_library_file, place_of
from mscbench.adapters.user_code.reach import Namespace, Reach, codes_in
from mscbench.adapters.user_code.reference import UserObject
from mscbench.adapters.user_code.sending import is_lost_by_name
from mscbench.adapters.user_code.values import digest_of
from mscbench.errors import warn_caveat


class Sources:
    """The user's files behind a `Reach`, each read once. Make this within the source's `in_use`."""

    def __init__(self, reach: Reach, source: UserObject) -> None:
        file, self._is_own = source.file, reach.is_own
        private = file.texts() if file else {}
        self.by_path: dict[str, str] = dict(private.values())
        self.modules: dict[str, types.ModuleType] = {}  # the user's modules that a worker can import
        self.texts: dict[str, Text] = {
            name: (path, self.text_at(path)) for name, path in reach.module_files.items()
        }
        self.named = MODULE_NAME if file else source.module
        self.script_line = _line_of_the_script()
        names = [namespace.get("__name__") for namespace, _ in reach.names.values()]
        for name in (waiting := [self.named, *names, *private]):
            module, path = sys.modules.get(name or ""), place_of(sys.modules.get(name or "")) or ""
            if not (name and module and path.endswith(".py")) or name in (*self.modules, "__main__"):
                continue
            if (name in private or (self._is_own(name) and not is_lost_by_name(module))) and self.text_at(
                path
            ):
                self.modules[name], self.texts[name] = module, (path, self.text_at(path))
                waiting += [name.rpartition(".")[0], *self._imported_by(vars(module))]

    def text_at(self, path: str) -> str:
        """Return the text of a file or a notebook cell, or "" if there is none."""
        if path not in self.by_path:
            try:
                self.by_path[path] = read_source(path)
            except (OSError, SyntaxError, ValueError):
                self.by_path[path] = "".join(linecache.getlines(path))
        return self.by_path[path]

    def top_level(self, namespace: Namespace) -> list[ast.stmt]:
        """Return a module's top-level statements; for the script, only those before the running line."""
        tree = statements.parsed(self.text_at(namespace["__file__"]) if namespace.get("__file__") else "")
        return statements.without_campaigns(tree.body, self.script_line if _is_script(namespace) else None)

    def _imported_by(self, namespace: Namespace) -> Iterator[str]:
        for node in ast.walk(statements.parsed(self.text_at(namespace["__file__"]))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = _absolute(node, namespace)
                yield from (module, *(f"{module}.{alias.name}" for alias in node.names))

    def pieces(self, reach: Reach, is_whole: bool) -> set[str]:
        """Return the definitions that are reached and the lines that set what they read, without comments.

        With `is_whole`, and for a module that is held as a whole, every line of the file counts.
        """
        found = {piece for function in reach.functions for piece in self._of_a_function(function)}
        files = {
            namespace.get("__name__"): namespace.get("__file__") for namespace, _ in reach.names.values()
        }
        for kind in reach.classes:
            text = self.text_at(files.get(kind.__module__) or "")
            found.update(
                map(ast.unparse, statements.classes_called(kind.__qualname__, statements.parsed(text)))
            )
        wholes = [vars(module) for module in reach.modules if module.__name__ != "__main__"]
        wholes += [vars(self.modules[self.named])] if is_whole and self.named in self.modules else []
        wholes += [{"__file__": path} for path in reach.module_files.values()]
        for namespace in wholes:
            found.add("\n".join(map(ast.unparse, self.top_level(namespace))))
        for namespace, names in self._names_read(reach):
            found.update(self._setting(namespace, names, set()))
        return found

    def _names_read(self, reach: Reach) -> Iterator[tuple[Namespace, set[str]]]:
        """Yield the globals of each module and of the script, with the names in them that matter.

        A name matters if it is read, or if it is another name for a value that is reached.
        """
        script = users_script()
        for namespace, names in [*reach.names.values(), (script, set())]:
            yield namespace, names | {name for name, value in namespace.items() if _is_reached(value, reach)}

    def _setting(self, namespace: Namespace, names: set[str], seen: set[str]) -> Iterator[str]:
        for node in statements.simple(self.top_level(namespace)):
            if isinstance(node, ast.ImportFrom):
                module = _absolute(node, namespace)
                wanted = {each.name for each in node.names if (each.asname or each.name) in names}
                wanted = names if node.names[0].name == "*" else wanted
                if wanted and module in self.modules and module not in seen:
                    yield from self._setting(vars(self.modules[module]), wanted, {*seen, module})
            elif isinstance(node, statements.SETTINGS) and statements.names_set(node, namespace) & names:
                yield ast.unparse(node)

    def _of_a_function(self, function: types.FunctionType) -> list[str]:
        code, path = function.__code__, function.__code__.co_filename
        is_in_a_file = "__file__" in function.__globals__
        if path == "<string>" and is_in_a_file:  # generated, as a dataclass's methods are
            return []
        text = self.text_at(path)
        if text and is_in_a_file and not _is_compiled_from(code, text, path):
            warn_caveat(
                f"{path} was edited after Python loaded it. The runs use the code as it was loaded, and the "
                "folder stores the file as it is now; reload it, or start Python again"
            )
        elif node := statements.function_of(code, statements.parsed(text)):
            return [ast.unparse(node)]
        return [digest_of(code)]  # typed in at a prompt; this changes with Python's version


def is_library_script() -> bool:
    """Whether Python was started on a library's program, such as our command, and not on a user's."""
    script = vars(sys.modules["__main__"]).get("__file__")
    return script is not None and (is_library_file(script) or Path(script).stem == "mscbench")


def users_script() -> Namespace:
    """Return the globals of the user's script or notebook, or {} where a library's program is running."""
    return {} if is_library_script() else vars(sys.modules["__main__"])


def _is_reached(value: Any, reach: Reach) -> bool:
    if isinstance(value, types.ModuleType):
        return id(vars(value)) in reach.names
    return id(value) in reach.values


def _is_script(namespace: Namespace) -> bool:
    return namespace.get("__name__") == "__main__"


def _line_of_the_script() -> int | None:
    frame: types.FrameType | None = sys._getframe()
    while frame and not (_is_script(frame.f_globals) and frame.f_code.co_name == "<module>"):
        frame = frame.f_back
    return frame and frame.f_lineno


def _absolute(node: ast.ImportFrom, namespace: Namespace) -> str:
    with contextlib.suppress(ImportError):
        return importlib.util.resolve_name(
            "." * node.level + (node.module or ""), namespace.get("__package__")
        )
    return ""


def _is_compiled_from(code: types.CodeType, text: str, path: str) -> bool:
    """Whether the code is what this text compiles to, apart from line numbers, which a comment may move.

    Code that pytest or another tool has rewritten is taken to match.
    """

    def essence(each: types.CodeType) -> str:
        return each.co_qualname + digest_of(each)

    try:
        candidates = [each for each in codes_in(compiled(text, path)) if each.co_qualname == code.co_qualname]
    except (SyntaxError, ValueError):
        return False
    is_rewritten = any(name.startswith("@") for each in codes_in(code) for name in each.co_names)
    return is_rewritten or code in candidates or essence(code) in map(essence, candidates)
