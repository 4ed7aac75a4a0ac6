"""What the text of a user's file says, where its objects cannot."""

import ast
import functools
import re
import tokenize
from collections.abc import Iterable
from pathlib import Path

# What these give differs from one start of a program to the next.
_PASSING = re.compile(
    r"\b(?:time|time_ns|perf_counter\w*|monotonic\w*|process_time\w*|default_timer|strftime|[a-z]*ctime|now|utcnow"
    r"|today|uuid[147]|getpid|gethostname|node|getuser|getcwd|cwd|mkdtemp|gettempdir)\(|\b__file__\b"
)


def read_source(path: str | Path) -> str:
    with tokenize.open(path) as file:
        return file.read()


def passing_values(file: object) -> dict[str, str]:
    """The globals that a file takes from the clock, the process or its own place; each with its formula."""
    try:
        return _passing_in(read_source(str(file)))
    except (OSError, SyntaxError, ValueError):
        return {}


@functools.lru_cache(maxsize=64)
def _passing_in(text: str) -> dict[str, str]:
    found: dict[str, str] = {}
    waiting: list[ast.AST] = [ast.parse(text)]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            formula = ast.unparse(node.value)
            if _PASSING.search(formula) or not found.keys().isdisjoint(_names(node.value)):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                found |= {name: formula for target in targets for name in _names(target)}
        elif not isinstance(node, ast.FunctionDef | ast.ClassDef):
            waiting += list(ast.iter_child_nodes(node))[::-1]
    return found


def _names(node: ast.AST) -> list[str]:
    return [each.id for each in ast.walk(node) if isinstance(each, ast.Name)]


def files_named(texts: Iterable[str], folders: Iterable[Path]) -> list[Path]:
    """The Python files in these folders whose names begin with one of the texts, and what they import."""
    homes, found = sorted(set(folders)), set[Path]()
    beginnings = {
        match[0] for text in texts for match in re.finditer(r"\w{2,}", text[:200]) if " " not in text
    }
    waiting = [
        entry for home in homes for entry in home.iterdir() if entry.name.startswith(tuple(beginnings))
    ]
    while waiting:
        entry = waiting.pop()
        if entry.is_dir():
            waiting += entry.glob("*.py")
        elif entry.suffix == ".py" and entry.is_file() and entry not in found:
            found.add(entry)
            imports = " ".join(re.findall(r"(?m)^\s*(?:from|import) .*", entry.read_text(errors="replace")))
            names = re.findall(r"\w+", imports)
            waiting += [
                home / f"{name}{end}"
                for home in (*homes, entry.parent)
                for name in names
                for end in ("", ".py")
            ]
    return sorted(found)
