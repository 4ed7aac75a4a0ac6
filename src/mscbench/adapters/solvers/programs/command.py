"""A program's command: its words, and the files of code that they name."""

import importlib.util
import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from mscbench.arguments.notation import PROGRAM
from mscbench.errors import InputError, require

SCRIPTS = (".m", ".py", ".jl", ".r", ".sh", ".js", ".java", ".pl", ".rb", ".lua")
COMPILED = (".jar", ".exe")
CLIENTS = Path(__file__).parents[3] / "clients"  # the files that we ship for programs to use


class Command(NamedTuple):
    """A command line, and the folder in which it is started."""

    text: str
    folder: Path

    @property
    def words(self) -> list[str]:
        """The command's words. Quotes group them, and no other character is special, not even a backslash."""
        lexer = shlex.shlex(self.text, posix=True)
        lexer.whitespace_split = True
        lexer.commenters = ""
        lexer.escape = ""
        try:
            words = list(lexer)
        except ValueError:
            raise InputError(f"a quote is not closed in {PROGRAM}{self.text}") from None
        require(bool(words and words[0]), f"write a command after {PROGRAM}, as in {PROGRAM}./my_solver")
        is_batch_file = sys.platform == "win32" and words[0].lower().endswith((".bat", ".cmd"))
        require(not is_batch_file, f"Windows would give {words[0]} to a shell; write cmd /c before it")
        return words

    @property
    def name(self) -> str:
        """The name of its script, or else of its executable."""
        named_after, *arguments = self.words
        scripts = [word for word in arguments if word.lower().endswith((*SCRIPTS, *COMPILED))]
        if scripts:
            named_after = scripts[0]
        return Path(named_after).stem or "program"

    def executable(self) -> str | None:
        """Return the file that the first word names, or None if there is none."""
        first = self.words[0]
        if not is_a_path(first):
            return shutil.which(first)
        path = self.folder / first
        for candidate in (path, Path(f"{path}.exe")):
            if is_file(candidate):
                return str(candidate)
        return None

    def absence(self) -> str:
        """Return the message for an executable that was not found."""
        first = self.words[0]
        if is_a_path(first):
            return f"there is no program {first} in {self.folder}"
        if is_file(self.folder / first):
            return f"there is no program {first} on the PATH; for the one in this folder write ./{first}"
        return f"there is no program {first} on the PATH"

    def files(self) -> dict[str, Path]:
        """Return the files of code that the words name, by word, and the .m files that those mention.

        An executable on the PATH, such as Octave, counts as a library. Other files may be output.
        """
        first, *others = self.words
        executable = self.executable()
        found = {}
        if executable and is_a_path(first):
            found[first] = Path(executable)
        for word in others:
            path = self.folder / word
            if not is_file(path):
                path = self.folder / f"{word}.m"
            if is_code(path) and path.suffix != ".class":
                found[word] = path
        m_files = [path for path in found.values() if path.suffix == ".m"]
        return found | _called_by(m_files)


def is_file(path: Path) -> bool:
    """Whether the path is a file. Unlike `Path.is_file`, this takes any word, however long."""
    return os.path.isfile(path)  # noqa: PTH113


def is_code(path: Path) -> bool:
    """Whether the path is a script or a compiled program."""
    if not is_file(path):
        return False
    if not path.suffix:
        return os.name == "posix" and os.access(path, os.X_OK)
    return path.suffix.lower() in (*SCRIPTS, *COMPILED, ".class")


def command_in(wanted: str) -> Command | None:
    """Return the command in `program:COMMAND`, or None if the text names a user's module called program."""
    if not wanted.lower().startswith(PROGRAM):
        return None
    text = wanted[len(PROGRAM) :].strip()
    if wanted.startswith(PROGRAM) and text.isidentifier() and _has_module("program"):
        return None
    return Command(text, Path(getattr(wanted, "folder", "")).absolute())


def _has_module(name: str) -> bool:
    if name in sys.modules or Path(f"{name}.py").is_file() or Path(name, "__init__.py").is_file():
        return True
    found = importlib.util.find_spec(name)
    return bool(found and found.origin)


def is_a_path(word: str) -> bool:
    """Whether a command's word names a folder too, so that it is not looked for on the PATH."""
    return "/" in word or os.sep in word


def _called_by(scripts: list[Path]) -> dict[str, Path]:
    """Return the .m files beside these scripts that they mention, and those that these mention in turn."""
    found: dict[str, Path] = {}
    waiting = list(scripts)
    while waiting:
        script = waiting.pop()
        words = set(re.findall(r"\w+", script.read_text(encoding="latin-1")))
        for path in sorted(script.parent.glob("*.m")):
            if path.stem in words and path not in scripts and str(path) not in found:
                found[str(path)] = path
                waiting.append(path)
    return found
